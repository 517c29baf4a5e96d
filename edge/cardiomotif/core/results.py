"""What a screening returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

NOTICE = "A screening aid, not a diagnosis or a medical device. A normal result does not rule out heart disease."

Status = Literal["ok", "inconclusive", "error"]
Measurements = dict[str, float | str | None]  # by names that end in their unit


@dataclass(frozen=True)
class Finding:
    label: str
    probabilities: Mapping[str, float]


@dataclass(frozen=True)
class Result:
    """`status` is `ok`, `inconclusive` (read, but not fit to judge) or `error` (not readable).

    Only `ok` has findings. The other two have a `reason`, which says why and what to do.
    """

    input: str
    model: str | None
    status: Status
    reason: str | None = None
    findings: Mapping[str, Finding] = field(default_factory=dict)
    measurements: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was left out or assumed
    recordings: tuple["Result", ...] = ()  # of a patient: the result of each recording alone

    def to_dict(self) -> dict[str, Any]:
        """The fields of `screen --json`. `notes` and `recordings` are there only if there are any."""
        entries = asdict(self)
        entries["notes"] = list(self.notes)
        entries["recordings"] = [result.to_dict() for result in self.recordings]
        return {name: value for name, value in entries.items() if value or name not in ("notes", "recordings")}
