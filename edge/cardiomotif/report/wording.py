"""Results and model cards in words, for the terminal and for pages."""

from collections.abc import Mapping
from typing import Any

from cardiomotif.core.results import Result
from cardiomotif.screening.bundle import Bundle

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


def describe_card(bundle: Bundle) -> list[tuple[str, str]]:
    """The model card, as headings and their text."""
    manifest, card, features = bundle.manifest, bundle.manifest["card"], bundle.features()
    blocks = ", ".join(block["kind"] for block in manifest["blocks"])
    rows = [
        ("Model", manifest["name"]),
        ("Recipe", f"{manifest['recipe']['name']}. {card['description']}".strip()),
        ("Input", bundle.subject().noun),
        ("Features", f"{len(features.typical)}, with {len(list(features.motifs()))} motifs; blocks: {blocks}"),
        ("Clinical data", ", ".join(column.name for column in features.clinical) or "none"),
        ("Trained on", f"{card['recordings']} recordings of {card['patients']} patients"),
        ("Several recordings", f"combined by the rule '{manifest['patient_rule']}'"),
    ]
    for decision in bundle.decisions():
        entry = card["findings"][decision.name]
        counts = ", ".join(f"{label} ({count})" for label, count in entry["counts"].items())
        threshold = "" if decision.threshold is None else f"; threshold {decision.threshold:.3f}"
        figures = ", ".join(f"{name} {value:.3f}" for name, value in entry["figures"].items())
        rows.append((f"Finding {decision.name}", f"{counts}; {entry['classifier']}{threshold}; {figures}"))
    if packages := bundle.packages():
        rows.append(("Needs", ", ".join(packages)))
    rows.append(("Figures", card["method"]))
    rows += [("Data credit", credit) for credit in card["credits"]]
    rows.append(("Size", f"{bundle.path.stat().st_size / 1000:.0f} KB, format {manifest['format_version']}"))
    return rows
