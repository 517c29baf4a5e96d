"""A screening as HTML: the answer, the recording, and the matches that drove the answer."""

from html import escape
from itertools import cycle

from cardiomotif.core.results import Result
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import PALETTE
from cardiomotif.report.page import figure, gallery
from cardiomotif.report.wording import describe_measurements, percent
from cardiomotif.screening.evidence import find_evidence
from cardiomotif.screening.findings import is_normal
from cardiomotif.screening.screener import Screening


def patient_section(result: Result) -> str:
    return f"<section><h2>The patient, from {len(result.recordings)} recordings</h2>{_answer(result)}</section>"


def recording_section(screening: Screening) -> str:
    result = screening.result
    return f"<section><h2>{escape(result.input)}</h2>{_answer(result)}{evidence_html(screening)}</section>"


def _answer(result: Result) -> str:
    if result.status != "ok":
        heading = "Inconclusive" if result.status == "inconclusive" else "Not readable"
        return f'<p class="answer {result.status}"><strong>{heading}.</strong> {escape(result.reason or "")}</p>'
    parts = []
    for name, finding in result.findings.items():
        normal = is_normal(finding)
        chances = ", ".join(f"{label} {percent(chance)}" for label, chance in finding.probabilities.items())
        parts.append(
            f'<p class="answer {"normal" if normal else "abnormal"}"><strong>{escape(name)}: {escape(finding.label)}'
            f'</strong><br><span class="detail">Probability: {escape(chances)}</span></p>'
        )
    details = [*describe_measurements(result.measurements), f"model {result.model}"]
    parts.append(f"<p>{escape(' · '.join(details))}</p>")
    parts += [f'<p class="detail">{escape(note)}</p>' for note in result.notes]
    return "".join(parts)


def evidence_html(screening: Screening) -> str:
    if screening.screener is None or screening.prepared is None:
        return ""
    marks, figures = [], []
    for item, colour in zip(find_evidence(screening), cycle(PALETTE)):
        name = f"Motif {item.motif.number}, for {item.supports}"
        marks += [Mark(match, name, colour) for match in item.matches]
        times = "once" if len(item.matches) == 1 else f"{len(item.matches)} times"
        figures.append(figure(item.motif.matcher.draw(item.motif.index), f"{name}. Matched {times}.", colour))
    drawing = screening.screener.subject.draw(screening.prepared, marks)
    if figures:
        return f"{drawing}<h3>The motifs that drove the answer, the strongest first</h3>{gallery(figures)}"
    if screening.result.status == "ok":
        return f'{drawing}<p class="detail">No single matched motif drove this answer.</p>'
    return drawing
