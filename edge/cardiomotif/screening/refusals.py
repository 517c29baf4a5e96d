"""The result of an input that was not judged."""

from cardiomotif.core.errors import CardiomotifError, InconclusiveError, PossiblyAbnormalError
from cardiomotif.core.results import Result


class PossiblyAbnormalResult(Result):
    """An inconclusive result that the patient's other recordings cannot make up for."""


def refusal(name: str, model: str | None, error: CardiomotifError) -> Result:
    if isinstance(error, PossiblyAbnormalError):
        return PossiblyAbnormalResult(name, model, "inconclusive", str(error))
    if isinstance(error, InconclusiveError):
        return Result(name, model, "inconclusive", str(error))
    return Result(name, model, "error", str(error))
