"""A model's findings, and whether a reader could take them for "normal"."""

from collections.abc import Mapping, Sequence

from cardiomotif.core.arrays import Array
from cardiomotif.core.results import Finding
from cardiomotif.screening.decisions import Decision

OVERALL = "abnormal"  # a finding of this name speaks for the whole recording

Findings = Mapping[str, Finding]


def decide(decisions: Sequence[Decision], by_finding: Sequence[Array], rule: str) -> Findings:
    """`by_finding` has a row of probabilities for each window or recording, and `rule` combines the rows."""
    findings = {}
    for decision, rows in zip(decisions, by_finding, strict=True):
        chosen, probabilities = decision.combine(rows, rule)
        by_label = dict(zip(decision.labels, probabilities.tolist(), strict=True))
        findings[decision.name] = Finding(decision.labels[chosen], by_label)
    return findings


def is_normal(finding: Finding) -> bool:
    normal_label = next(iter(finding.probabilities))
    return finding.label == normal_label


def flagged(findings: Findings) -> list[str]:
    return [name for name, finding in findings.items() if not is_normal(finding)]


def reassures(findings: Findings) -> bool:
    if OVERALL in findings:
        return is_normal(findings[OVERALL])
    return not flagged(findings)


def cautions(findings: Findings, is_doubted: bool) -> list[str]:
    """Notes against reading too much comfort into the findings."""
    notes = []
    flags = flagged(findings)
    if is_doubted and len(flags) < len(findings):
        notes.append("Do not rely on the findings that are normal.")
    if flags and reassures(findings):
        notes.append(f"Do not take this for normal: the model flags {', '.join(flags)}.")
    return notes
