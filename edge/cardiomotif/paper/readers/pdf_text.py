"""The text of a PDF's page, as phrases with their places."""

import ctypes
import math
import sys
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.readers.words import Phrase

with needs_extra("photo", "Reading PDF files"):
    import pypdfium2
    import pypdfium2.raw as pdfium

MAX_CHARACTERS = 100_000  # a report has a few thousand, and a grid that is printed with a font some more
_APART_EMS = 2.0  # from one letter's origin to the next; the widest letter and two spaces take less
_OFF_LINE_EMS = 0.6  # a subscript, as in V1, drops less


def phrases(page: pypdfium2.PdfPage, to_mm: Array) -> Iterator[Phrase]:
    """A phrase ends where the next letter is far off. The file's own spaces and line ends may mean anything."""
    with closing(page.get_textpage()) as text:
        letters: list[str] = []
        origins: list[complex] = []
        em = 0j
        for index in range(min(text.count_chars(), MAX_CHARACTERS)):
            letter = chr(min(pdfium.FPDFText_GetUnicode(text.raw, index), sys.maxunicode))
            if letter.isspace():
                letters += " " * bool(letters)
                continue
            origin = _origin(text, index)
            if origins and not _follows(origin - origins[-1], em):
                yield _phrase(letters, origins, em, to_mm)
                letters, origins = [], []
            if not origins:
                em = _em(text, index)
            letters.append(letter)
            origins.append(origin)
        if origins:
            yield _phrase(letters, origins, em, to_mm)


def _origin(text: pypdfium2.PdfTextPage, index: int) -> complex:
    """Places are complex, so that one division turns and scales a step to the letters' own frame."""
    x, y = ctypes.c_double(), ctypes.c_double()
    pdfium.FPDFText_GetCharOrigin(text.raw, index, x, y)
    return complex(x.value, y.value)


def _em(text: pypdfium2.PdfTextPage, index: int) -> complex:
    """A step along the line that is as long as the font is high."""
    matrix = pdfium.FS_MATRIX(1, 0, 0, 1, 0, 0)
    pdfium.FPDFText_GetMatrix(text.raw, index, matrix)
    em = complex(matrix.a, matrix.b) * pdfium.FPDFText_GetFontSize(text.raw, index)
    return em if 0 < abs(em) < math.inf else 1


def _follows(step: complex, em: complex) -> bool:
    step_ems = step / em
    return 0 <= step_ems.real < _APART_EMS and abs(step_ems.imag) < _OFF_LINE_EMS


def _phrase(letters: list[str], origins: list[complex], em: complex, to_mm: Array) -> Phrase:
    x_mm, y_mm, _ = np.array([origins[0].real, origins[0].imag, 1]) @ to_mm
    heading = np.array([em.real, em.imag]) @ to_mm[:2, :2]
    across, down = heading / np.linalg.norm(heading)
    return Phrase("".join(letters).strip(), float(x_mm), float(y_mm), (float(across), float(down)))
