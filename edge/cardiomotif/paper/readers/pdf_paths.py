"""Gathering the stroked paths of a PDF's page from PDFium, through its nested forms."""

import ctypes
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.readers.drawings import Paths

with needs_extra("photo", "Reading PDF files"):
    import pypdfium2
    import pypdfium2.raw as pdfium

# Twelve leads of ten seconds, drawn as separate segments at 1 kHz, have 120,000 objects and 240,000 points.
MAX_OBJECTS = 200_000
MAX_POINTS = 600_000
MAX_DEPTH = 16  # of forms within forms; each program that passes a page on adds one or two
_MOST_CLIP_POINTS = 64  # a box with round corners has 17; a more intricate shape is no window for a trace
_FURTHEST_MM = 10_000  # twice the largest page that PDF allows
_CURVE_STEPS = 6
_LONGEST_SAMPLE_MM = 0.5
_SAMPLED_SHARE = 0.9  # of a page's curves are that short, if they run from each sample to the next
_SHARES = np.arange(1, _CURVE_STEPS + 1)[:, None] / _CURVE_STEPS
_CURVE_WEIGHTS = np.array([1, 3, 3, 1]) * _SHARES ** np.arange(4) * (1 - _SHARES) ** np.arange(3, -1, -1)

Handle = Any  # a pointer of PDFium's
Box = tuple[float, float, float, float]  # the least x and y, then the greatest
Matrix = tuple[float, float, float, float, float, float]  # as PDF writes it


class _TooLargeError(Exception):
    pass


def stroked_paths(page: pypdfium2.PdfPage, to_mm: Array) -> Paths | None:
    """None if there are none, or too many to gather."""
    collector = _Collector()
    objects = (pdfium.FPDFPage_GetObject(page.raw, index) for index in range(pdfium.FPDFPage_CountObjects(page.raw)))
    matrix = tuple(to_mm[:, :2].ravel().tolist())
    left, bottom, right, top = page.get_bbox()
    try:
        collector.add_objects(objects, matrix, _box_around([(left, bottom), (right, top)], matrix), depth=0)
    except _TooLargeError:
        return None
    return collector.paths()


class _Collector:
    def __init__(self) -> None:
        self._places, self._kinds = array("d"), array("b")  # of each point, as its path gives them
        self._counts, self._pens = array("q"), array("q")  # of each path
        self._matrices, self._windows = array("d"), array("d")
        self._pen_numbers: dict[tuple[float, ...], int] = {}
        self._objects_seen = 0

    def add_objects(self, objects: Iterable[Handle], outer: Matrix, window: Box, depth: int) -> None:
        for handle in objects:
            self._objects_seen += 1
            if self._objects_seen > MAX_OBJECTS or depth > MAX_DEPTH:
                raise _TooLargeError
            kind = pdfium.FPDFPageObj_GetType(handle)
            if kind == pdfium.FPDF_PAGEOBJ_FORM:
                count = pdfium.FPDFFormObj_CountObjects(handle)
                inner = (pdfium.FPDFFormObj_GetObject(handle, index) for index in range(count))
                self.add_objects(inner, _matrix(handle, outer), _clipped(window, handle, outer), depth + 1)
            elif kind == pdfium.FPDF_PAGEOBJ_PATH and (pen := _pen(handle)):
                self._add_points(handle)
                self._pens.append(self._pen_numbers.setdefault(pen, len(self._pen_numbers)))
                self._matrices.extend(_matrix(handle, outer))
                self._windows.extend(_clipped(window, handle, outer))

    def _add_points(self, path: Handle) -> None:
        count = max(pdfium.FPDFPath_CountSegments(path), 0)
        if len(self._kinds) + count > MAX_POINTS:
            raise _TooLargeError
        x, y = ctypes.c_float(), ctypes.c_float()
        for index in range(count):
            segment = pdfium.FPDFPath_GetPathSegment(path, index)
            pdfium.FPDFPathSegment_GetPoint(segment, x, y)
            self._places.extend((x.value, y.value))
            self._kinds.append(pdfium.FPDFPathSegment_GetType(segment) if index else pdfium.FPDF_SEGMENT_MOVETO)
        self._counts.append(count)

    def paths(self) -> Paths | None:
        if not self._kinds:
            return None
        owners = np.repeat(np.arange(len(self._counts)), self._counts)
        places, matrices = np.reshape(self._places, (-1, 2)), np.reshape(self._matrices, (-1, 3, 2))
        points_mm = matrices[owners, 2] + places[:, :1] * matrices[owners, 0] + places[:, 1:] * matrices[owners, 1]
        if not np.isfinite(points_mm).all():
            return None
        points_mm, kinds = points_mm.clip(-_FURTHEST_MM, _FURTHEST_MM), np.array(self._kinds)
        points_mm, sources = _without_curves(points_mm, kinds == pdfium.FPDF_SEGMENT_BEZIERTO)
        starts = np.flatnonzero(kinds[sources] == pdfium.FPDF_SEGMENT_MOVETO)
        owners = owners[sources[starts]]
        return Paths(points_mm, starts, np.array(self._pens)[owners], np.reshape(self._windows, (-1, 2, 2))[owners])


def _without_curves(points: Array, is_curved: Array) -> tuple[Array, Array]:
    """Each curve's three points give way to points along it. Also the index that each new point comes from.

    Of curves that run from sample to sample only the ends are kept, which are the samples.
    """
    ends = np.flatnonzero(is_curved)[2::3]
    is_short = np.abs(points[ends] - points[ends - 3]) <= _LONGEST_SAMPLE_MM
    are_sampled = is_short.sum(axis=0).max() >= _SAMPLED_SHARE * len(ends)
    weights = _CURVE_WEIGHTS[-1:] if are_sampled else _CURVE_WEIGHTS
    repeats = (~is_curved).astype(int)
    repeats[ends] = len(weights)
    sources = np.repeat(np.arange(len(points)), repeats)
    flattened = points[sources]
    flattened[is_curved[sources]] = (weights @ points[ends[:, None] + np.arange(-3, 1)]).reshape(-1, 2)
    return flattened, sources


def _pen(path: Handle) -> tuple[float, ...] | None:
    """The colour and width of a path that is stroked and not transparent."""
    fill_mode, is_stroked = ctypes.c_int(), ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(path, fill_mode, is_stroked)
    if not is_stroked.value:
        return None
    red, green, blue, alpha = ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint(255)
    width = ctypes.c_float()
    pdfium.FPDFPageObj_GetStrokeColor(path, red, green, blue, alpha)
    pdfium.FPDFPageObj_GetStrokeWidth(path, width)
    return (red.value, green.value, blue.value, width.value) if alpha.value else None


def _matrix(handle: Handle, outer: Matrix) -> Matrix:
    """The object's own matrix, followed by the outer one."""
    own = pdfium.FS_MATRIX(1, 0, 0, 1, 0, 0)
    pdfium.FPDFPageObj_GetMatrix(handle, own)
    linear = (*outer[:4], 0.0, 0.0)
    return (*_moved(own.a, own.b, linear), *_moved(own.c, own.d, linear), *_moved(own.e, own.f, outer))


def _moved(x: float, y: float, matrix: Matrix) -> tuple[float, float]:
    a, b, c, d, e, f = matrix
    return a * x + c * y + e, b * x + d * y + f


def _clipped(window: Box, handle: Handle, outer: Matrix) -> Box:
    """What the boxes around the object's clipping paths leave of the window."""
    clip = pdfium.FPDFPageObj_GetClipPath(handle)
    for number in range(min(pdfium.FPDFClipPath_CountPaths(clip), MAX_DEPTH) if clip else 0):
        count = pdfium.FPDFClipPath_CountPathSegments(clip, number)
        if 0 < count <= _MOST_CLIP_POINTS:
            corners = [_point(pdfium.FPDFClipPath_GetPathSegment(clip, number, index)) for index in range(count)]
            left, top, right, bottom = _box_around(corners, outer)
            window = max(window[0], left), max(window[1], top), min(window[2], right), min(window[3], bottom)
    return window[0], window[1], max(window[0], window[2]), max(window[1], window[3])


def _point(segment: Handle) -> tuple[float, float]:
    x, y = ctypes.c_float(), ctypes.c_float()
    pdfium.FPDFPathSegment_GetPoint(segment, x, y)
    return x.value, y.value


def _box_around(points: list[tuple[float, float]], matrix: Matrix) -> Box:
    xs, ys = zip(*(_moved(x, y, matrix) for x, y in points), strict=True)
    return min(xs), min(ys), max(xs), max(ys)
