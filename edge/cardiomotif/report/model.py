"""A model as HTML: its card, and its dictionary."""

from collections.abc import Iterator
from html import escape
from itertools import groupby

from cardiomotif.report.card import describe_card
from cardiomotif.report.page import figure, gallery, table
from cardiomotif.screening.bundle import Bundle


def model_sections(bundle: Bundle) -> Iterator[str]:
    yield table(("Model card", ""), describe_card(bundle))
    motifs = sorted(bundle.features().motifs(), key=lambda motif: (motif.label, -motif.score))
    for label, group in groupby(motifs, key=lambda motif: motif.label):
        figures = (
            figure(motif.matcher.draw(motif.index), f"Motif {motif.number}, AUC {motif.score:.2f}") for motif in group
        )
        yield f"<section><h2>Motifs for {escape(label)}</h2>{gallery(figures)}</section>"
