"""Why a sheet is not read. `diagnosis` adds what to do about it."""

from enum import Enum

from cardiomotif.core.errors import InconclusiveError


class Reason(Enum):
    """From the vaguest to the most telling. Of several attempts, the most telling refusal is reported."""

    NO_GRID = "No ECG grid was found: this is not an ECG on grid paper, or its grid does not show."
    NO_TRACE = "A grid was found, but no ECG trace on it, or only a faint one."
    ODD_ROWS = "{rows} rows of trace were found, which is no known layout."
    OTHER_ROWS = "{rows} rows of trace were found, but the layout {layout} has {expected}."
    UNRELATED = "The page could not be read: its traces do not relate as the limb leads of any known layout do."
    CUT_OFF = "The page could not be read: part of a row of leads was not found."
    NO_BEATS = "The trace shows no heartbeats."
    DOUBTFUL = "The trace of {leads} could not be followed: it is faint, hidden or tangled with others."
    BLURRED = "The picture is too blurred."
    TOO_SMALL = "The page is too small in the picture, at {px_per_mm:.1f} pixels per millimetre."


class Refusal(InconclusiveError):
    def __init__(self, reason: Reason, **facts: object) -> None:
        super().__init__(reason.value.format(**facts))
        self.reason = reason

    @property
    def shows_traces(self) -> bool:
        """A cover or a page of text does not."""
        return self.reason not in (Reason.NO_GRID, Reason.NO_TRACE)


def most_telling(refusals: list[Refusal]) -> Refusal:
    reasons = list(Reason)
    return max(refusals, key=lambda refusal: reasons.index(refusal.reason))
