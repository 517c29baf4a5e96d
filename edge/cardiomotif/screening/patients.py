"""One result for a patient, from those of their recordings."""

from collections.abc import Sequence

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.results import Measurements, Result
from cardiomotif.screening.findings import decide, reassures
from cardiomotif.screening.refusals import PossiblyAbnormalResult
from cardiomotif.screening.screener import Screener


def patient_result(screener: Screener, results: Sequence[Result]) -> Result:
    """`results` are the oldest first."""
    judged = [result for result in results if result.status == "ok"]
    if not judged:
        return unusable_patient(results)
    by_finding = [_probabilities(judged, decision.name) for decision in screener.decisions]
    findings = decide(screener.decisions, by_finding, screener.patient_rule)

    needed = _needed_but_unjudged(results, screener.patient_rule)
    if needed and reassures(findings):
        reason = f"{needed.input} could not be judged, so the patient is not called normal. {needed.reason}"
        return Result(_name(results), screener.name, "inconclusive", reason, recordings=tuple(results))

    left_out = [f"{result.input} was left out. {result.reason}" for result in results if result.status != "ok"]
    distinct_notes = dict.fromkeys(note for result in judged for note in result.notes)
    return Result(
        _name(results),
        screener.name,
        "ok",
        findings=findings,
        measurements=_median_measurements(judged),
        notes=(*left_out, *distinct_notes),
        recordings=tuple(results),
    )


def unusable_patient(results: Sequence[Result]) -> Result:
    """The result for a patient none of whose recordings could be judged. The one that says most gives the reason."""
    readable = [result for result in results if result.status != "error"]
    main = (_possibly_abnormal(results) or readable or results)[0]
    return Result(_name(results), main.model, main.status, main.reason, recordings=tuple(results))


def _name(results: Sequence[Result]) -> str:
    return ", ".join(result.input for result in results)


def _probabilities(results: Sequence[Result], finding: str) -> Array:
    return np.array([list(result.findings[finding].probabilities.values()) for result in results])


def _possibly_abnormal(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if isinstance(result, PossiblyAbnormalResult)]


def _needed_but_unjudged(results: Sequence[Result], rule: str) -> Result | None:
    """A recording without which the patient is not to be called normal."""
    if possibly_abnormal := _possibly_abnormal(results):
        return possibly_abnormal[0]
    if rule == "latest" and results[-1].status != "ok":
        return results[-1]
    return None


def _median_measurements(results: Sequence[Result]) -> Measurements:
    """Of an even count, the higher of the middle two, so that each value is one that was measured."""
    numbers: dict[str, list[float]] = {}
    for result in results:
        for name, value in result.measurements.items():
            if isinstance(value, int | float):
                numbers.setdefault(name, []).append(value)
    return {name: sorted(values)[len(values) // 2] for name, values in numbers.items()}
