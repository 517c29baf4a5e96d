"""Names, speed and gain on a page that has no text, since its letters are outlines or of a font without a key."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.layout.names import PrintedNames, find_names
from cardiomotif.paper.digitiser.vector.canvas import Canvas
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.digitiser.words.reading import Words, read_words
from cardiomotif.paper.digitiser.words.spotting import spot_words
from cardiomotif.paper.digitiser.words.vocabulary import NAMES
from cardiomotif.paper.layouts import LAYOUTS, Layout
from cardiomotif.paper.readers.drawings import Label
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

VERY_SURE = 0.9  # as a probability; one such name is enough to put a layout in doubt


def read_lettering(rendered: Array, size_mm: Array, to_rendered_px: Array, backend: str | None) -> Words:
    """By the networks that read the words of photos, on the whole upright page."""
    flat = even_light(Canvas.over(np.zeros(2), size_mm, to_rendered_px).picture(rendered))
    grey, backend = cv2.cvtColor(flat, cv2.COLOR_RGB2GRAY), choose_backend(backend)
    return read_words(grey, spot_words(grey, backend), backend)


def lettered_layout(words: Words, rows: list[Trace]) -> Layout | None:
    """The one that the names spell. A network may misread one, so it has to be a known layout."""
    layout = _names_beside(words, rows).spelt_layout(len(rows))
    return layout if layout and layout.name in LAYOUTS and layout.all_rows == len(rows) else None


def lettered_labels(words: Words, rows: list[Trace]) -> list[list[Label]]:
    """For each row, the names that were surely read. I is left out, since any bar looks like it."""
    names = _names_beside(words, rows)
    labels: list[list[Label]] = [[] for _ in rows]
    for row, x_px, odds in zip(names.row, names.x_px, names.probabilities, strict=True):
        if odds.max() > VERY_SURE and (lead := NAMES[odds.argmax()]) != "I":
            labels[row].append(Label(lead, x_px / PX_PER_MM, rows[row].level_mm))
    return labels


def _names_beside(words: Words, rows: list[Trace]) -> PrintedNames:
    return find_names(words, PX_PER_MM * np.array([row.level_mm for row in rows]))
