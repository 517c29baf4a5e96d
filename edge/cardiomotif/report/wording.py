"""Results in words, for the terminal and for pages."""

from collections.abc import Mapping
from typing import Any

from cardiomotif.core.results import Result

_UNITS = {"bpm": "bpm", "s": "s", "ms": "ms", "hz": "Hz", "mv": "mV", "mm": "mm"}


def percent(probability: float) -> str:
    """Never 0 % or 100 %, which no screening can claim."""
    if probability < 0.005:
        return "under 1 %"
    return "over 99 %" if probability >= 0.995 else f"{100 * probability:.0f} %"


def describe_measurements(measurements: Mapping[str, Any]) -> list[str]:
    """`heart_rate_bpm: 96` becomes `heart rate 96 bpm`."""
    phrases = []
    for name, value in measurements.items():
        if value is not None:
            *words, last = name.split("_")
            phrases.append(
                " ".join([*words, str(value), _UNITS[last]] if last in _UNITS else [*words, last, str(value)])
            )
    return phrases


def describe_result(result: Result) -> str:
    if result.status != "ok":
        reason = (result.reason or "").removeprefix(f"{result.input}: ")
        return f"{result.input}: {result.status}: {reason}"
    lines = [f"{result.input} ({result.model})"]
    for name, finding in result.findings.items():
        chances = ", ".join(f"{label} {percent(chance)}" for label, chance in finding.probabilities.items())
        lines.append(f"{name}: {finding.label}  (probability: {chances})")
    return "\n  ".join([*lines, *describe_measurements(result.measurements), *result.notes])
