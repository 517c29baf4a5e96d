"""Measuring the calibration pulse, which is 1 mV high."""

from itertools import product
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.layout.margins import find_margins
from cardiomotif.paper.digitiser.tracing.ink import CELLS_PER_MM, Ink
from cardiomotif.paper.digitiser.tracing.rows import Rows

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HEIGHTS_MM = ((5.0, 5.0), (10.0, 10.0), (20.0, 20.0), (10.0, 5.0), (20.0, 10.0))
WIDTHS_MM = (1.5, 2.0, 2.5, 3.0, 4.0, 4.5, 5.0, 5.5, 9.5, 10.0, 10.5)  # 0.06 to 0.2 s, at either speed
NARROWEST_STEPPED_MM = 4
MIN_FIT = 0.8  # real pulses fit above 0.9; squares of a dark grid and letters up to 0.7
SURE_FIT, ROWS_APART_CELLS = 0.9, 12 * CELLS_PER_MM  # of two pulses of another height; one may be a part of a tall one
MARKED_SHARE = 0.25  # of its outline, the network has to mark; bare darkness may be any box or letter
DRAWN_WEIGHT, MARKED_WEIGHT = 0.9, 0.1  # in a fit
# An upper left corner is drawn, has lines below it and to its right but none above, and lies near the network's marks.
CLEARLY_DRAWN, FAINTLY_DRAWN = 0.3, 0.15
CORNER_DOWN_CELLS, CORNER_ACROSS_CELLS = 3, 2
MAX_ABOVE_CORNER = 0.6  # of how strongly the corner itself is drawn
NEAR_MARKS = np.ones((24 * CELLS_PER_MM, 1), np.uint8)  # a mark may lie half of this above or below
FOOT_CELLS = 4  # the lowest part of a leg
BELOW_FOOT_CELLS = (3, 8)  # where a leg that goes on would show

_SHAPES_MM = np.array(
    [
        (height, second_height, width)
        for (height, second_height), width in product(HEIGHTS_MM, WIDTHS_MM)
        if height == second_height or width >= NARROWEST_STEPPED_MM
    ]
)
_HEIGHTS, _SECOND_HEIGHTS, _WIDTHS = (_SHAPES_MM * CELLS_PER_MM).round().astype(int).T


class Pulse(NamedTuple):
    fit: float
    height_mm: float
    second_height_mm: float
    """Lower than the first on a stepped pulse, by which recorders say that the chest leads have half the gain."""
    width_mm: float
    is_like_the_others: bool = True
    """False where some rows have pulses of another height."""


def find_pulse(flat: Array, ink: Ink, rows: Rows) -> Pulse | None:
    """The upright pulse that best fits what lies beside the traces' ends.

    The network sees too little at once to mark all of a tall pulse, so whatever is darker than the grid counts too.
    """
    margins = find_margins(flat, ink, rows)
    drawn = np.maximum(margins.marks, margins.darkness)
    corners = _upper_left_corners(drawn, margins.marks)
    if not len(corners):
        return None
    fits = _fits(_Outlines(drawn, corners), _Outlines(margins.marks, corners))
    best = fits.max(axis=0).argmax()
    if (fit := float(fits[:, best].max())) <= MIN_FIT:
        return None
    height_mm, second_height_mm, width_mm = _SHAPES_MM[best].tolist()
    is_unlike = fits[:, _HEIGHTS[best] != _HEIGHTS].max(axis=1) > SURE_FIT
    is_like_the_others = not is_unlike.any() or np.ptp(corners[is_unlike, 0]) < ROWS_APART_CELLS
    return Pulse(fit, height_mm, second_height_mm, width_mm, bool(is_like_the_others))


def _upper_left_corners(drawn: Array, marks: Array) -> Array:
    """As rows of (y, x)."""
    reach = CORNER_DOWN_CELLS
    above, here, below = drawn[: -2 * reach], drawn[reach:-reach], drawn[2 * reach :]
    is_top_of_leg = (here > CLEARLY_DRAWN) & (below > FAINTLY_DRAWN) & (above < MAX_ABOVE_CORNER * here)
    is_near_marks = cv2.dilate(marks, NEAR_MARKS)[reach:-reach] > CLEARLY_DRAWN
    is_corner = is_top_of_leg & is_near_marks
    is_corner[:, :-CORNER_ACROSS_CELLS] &= here[:, CORNER_ACROSS_CELLS:] > FAINTLY_DRAWN
    return np.argwhere(is_corner) + np.array([reach, 0])


class _Outlines:
    """How much is drawn of each line of each shape, when it is laid at each corner. Arrays end in corners by shapes."""

    def __init__(self, drawn: Array, corners: Array) -> None:
        self._y, self._x = corners.T[..., None]
        self._sums_down, self._sums_across = drawn.cumsum(axis=0), drawn.cumsum(axis=1)

    def lines(self) -> Array:
        step, middle = _HEIGHTS - _SECOND_HEIGHTS, (_WIDTHS + 1) // 2
        left_leg, right_leg = self._upright(0, 0, _HEIGHTS), self._upright(_WIDTHS, step, _HEIGHTS)
        left_top, right_top = self._level(0, 0, middle), self._level(step, middle, _WIDTHS + 1)
        better_foot = self._both_legs(_HEIGHTS - FOOT_CELLS, _HEIGHTS).max(axis=0)
        return np.array([left_leg, left_top, right_top, right_leg, better_foot])

    def below_feet(self) -> Array:
        nearest, furthest = BELOW_FOOT_CELLS
        return self._both_legs(_HEIGHTS + nearest, _HEIGHTS + furthest)

    def _both_legs(self, top: Array, bottom: Array) -> Array:
        return np.array([self._upright(0, top, bottom), self._upright(_WIDTHS, top, bottom)])

    def _upright(self, left: Array | int, top: Array | int, bottom: Array) -> Array:
        x = self._x + left
        total = self._sums_down[self._y + bottom - 1, x] - self._sums_down[self._y + top - 1, x]
        return total / (bottom - top)

    def _level(self, top: Array | int, left: Array | int, right: Array) -> Array:
        y = self._y + top
        total = self._sums_across[y, self._x + right - 1] - self._sums_across[y, self._x + left - 1]
        return total / (right - left)


def _fits(drawn: _Outlines, marked: _Outlines) -> Array:
    """Corners by shapes."""
    lines = drawn.lines()
    wholeness = (lines.mean(axis=0) + lines.min(axis=0)) / 2
    # Legs that go on make it a part of a taller pulse. Below one of them, the darkness may be the lead's name.
    going_on = np.maximum(drawn.below_feet().min(axis=0), marked.below_feet().max(axis=0))
    marked_share = marked.lines().mean(axis=0)
    credence = np.minimum(marked_share / MARKED_SHARE, 1)
    drawn_fit = (wholeness - going_on) * credence
    return DRAWN_WEIGHT * drawn_fit + MARKED_WEIGHT * marked_share
