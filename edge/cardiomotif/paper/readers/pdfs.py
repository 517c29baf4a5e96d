"""The pages of a PDF, each as a picture and as a drawing."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import BinaryIO

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.readers.drawings import Drawing, Words
from cardiomotif.paper.readers.limits import check_sheets, decoding, reduction
from cardiomotif.paper.readers.pdf_paths import stroked_paths
from cardiomotif.paper.readers.pdf_text import phrases
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif.paper.readers.words import relevant_words

with needs_extra("photo", "Reading PDF files"):
    import pypdfium2

PDF_PX_PER_MM = 10.0
MM_PER_PT = 25.4 / 72
_A4_LENGTH_MM, _A4_LENGTH_PT = 297, 842
_FEWEST_POINTS = 100  # a page whose paths have fewer shows no trace, and its text is not looked at
_PDFIUM = threading.Lock()  # PDFium is not thread-safe


@dataclass(frozen=True, eq=False)
class PdfFile:
    """It is opened anew for each picture and drawing, so that a sheet holds no file, lock or memory of PDFium's."""

    open_file: Callable[[], AbstractContextManager[BinaryIO]]
    name: str
    working_megapixels: float

    def sheets(self) -> list[Sheet]:
        with self._document() as document:
            count = len(document)
        check_sheets(count, self.name)
        return [Sheet("pdf", partial(self._picture, number), partial(self._drawing, number)) for number in range(count)]

    def _picture(self, number: int) -> Array:
        with self._document() as document, closing(document[number]) as page:
            width_pt, height_pt = page.get_size()
            scale = _px_per_pt(width_pt, height_pt, self.working_megapixels)
            with closing(page.render(scale=scale, rev_byteorder=True)) as bitmap:
                return bitmap.to_numpy()[..., :3].copy()

    def _drawing(self, number: int) -> Drawing | None:
        with self._document() as document, closing(document[number]) as page:
            paths = stroked_paths(page, _to_shown_mm(page))
            if paths is None or len(paths.points_mm) < _FEWEST_POINTS:
                return None
            width_pt, height_pt = page.get_size()
            words = _words(page)
        return Drawing((width_pt * MM_PER_PT, height_pt * MM_PER_PT), paths, self._completed(words))

    def _completed(self, words: Words) -> Words:
        """With the speed, gain or lead that the file states on other pages only."""
        settings = list(words.settings)
        for unit in ("speed", "gain"):
            if not any(setting.quantity.endswith(unit) for setting in words.settings):
                elsewhere = [each for page in self._all_words for each in page.settings if each.quantity.endswith(unit)]
                settings += [setting._replace(x_mm=math.nan, y_mm=math.nan) for setting in elsewhere]
        mentioned = words.mentioned_leads
        if not (words.labels or mentioned):
            mentioned = frozenset(lead for page in self._all_words for lead in page.mentioned_leads)
        return replace(words, settings=tuple(settings), mentioned_leads=mentioned)

    @cached_property
    def _all_words(self) -> list[Words]:
        found = []
        with self._document() as document:
            for number in range(len(document)):
                with closing(document[number]) as page:
                    found.append(_words(page))
        return found

    @contextmanager
    def _document(self) -> Iterator[pypdfium2.PdfDocument]:
        with self.open_file() as file, decoding(self.name), _PDFIUM, closing(pypdfium2.PdfDocument(file)) as document:
            yield document


def _words(page: pypdfium2.PdfPage) -> Words:
    return relevant_words(phrases(page, _to_shown_mm(page)))


def _to_shown_mm(page: pypdfium2.PdfPage) -> Array:
    """The matrix that takes a row (x, y, 1) in the page's own points to its place once cropped and rotated."""
    left, bottom, right, top = page.get_bbox()
    matrix = {
        0: [[1, 0, 0], [0, -1, 0], [-left, top, 1]],
        90: [[0, 1, 0], [1, 0, 0], [-bottom, -left, 1]],
        180: [[-1, 0, 0], [0, 1, 0], [right, -bottom, 1]],
        270: [[0, -1, 0], [-1, 0, 0], [top, right, 1]],
    }[page.get_rotation()]
    return np.array(matrix) * (MM_PER_PT, MM_PER_PT, 1)


def _px_per_pt(width_pt: float, height_pt: float, working_megapixels: float) -> float:
    """Scanning apps give a page any size in points, so each is drawn as if it were at least A4."""
    length_pt = max(width_pt, height_pt)
    px_per_pt = PDF_PX_PER_MM * _A4_LENGTH_MM / min(length_pt, _A4_LENGTH_PT)
    return px_per_pt * reduction(width_pt * px_per_pt, height_pt * px_per_pt, working_megapixels)
