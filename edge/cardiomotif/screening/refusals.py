"""The result of an input that was not judged."""

from collections.abc import Iterable

from cardiomotif.core.errors import CardiomotifError, InconclusiveError, PossiblyAbnormalError, UnrepeatableError
from cardiomotif.core.results import Reason, Result
from cardiomotif.screening.triage import triage_unjudged, without_repeating


class PossiblyAbnormalResult(Result):
    """An inconclusive result that the patient's other recordings cannot make up for."""


def refusal(name: str, model: str | None, error: CardiomotifError, reasons: Iterable[Reason] = ()) -> Result:
    """`reasons` are what was found in spite of the error."""
    if not isinstance(error, InconclusiveError):
        return Result(name, model, "error", str(error))
    triage = triage_unjudged(str(error), reasons)
    if isinstance(error, UnrepeatableError):
        triage = without_repeating(triage)
    may_be_abnormal = isinstance(error, PossiblyAbnormalError) or triage.level != "repeat"
    kind = PossiblyAbnormalResult if may_be_abnormal else Result
    return kind(name, model, "inconclusive", str(error), triage=triage)
