"""What is printed beside the ends of the traces, where the calibration pulse stands."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, CELLS_PER_MM, Ink, cells_of
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.recording import SQUARE_PX

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

OUTSIDE_PX = 4 * SQUARE_PX  # a margin reaches this far from the square in which the traces end,
INSIDE_PX = SQUARE_PX  # and this far into them
SAMPLE_WIDTH_PX = 7 * SQUARE_PX  # of the traces' start, which shows how dark the grid and the pen are
INKED_LEVEL = 128  # of 255
# Darkness counts from the greatest of these three on.
MIN_PEN_SHARE = 0.2  # of the traces' darkness: upright strokes are fainter than level ones
PAPER_PERCENTILE, OVER_PAPER = 70, 1.5  # times the darkness that noise gives bare paper
MIN_DARKNESS = 4  # of 255
# Blank cells above and below, and left and right, so that the largest pulse fits from any corner.
PADDING_CELLS = (4 * CELLS_PER_MM, 28 * CELLS_PER_MM), (1, 11 * CELLS_PER_MM)

_ONE_MORE = np.ones((2, 2), np.uint8)  # a line may lie one pixel or one cell off


class Margins(NamedTuple):
    """For each cell of both margins, side by side, from 0 to 1."""

    marks: Array
    """How surely the network takes it for a pulse."""
    darkness: Array
    """Without the grid."""


def find_margins(flat: Array, ink: Ink, rows: Rows) -> Margins:
    first, last = (_square_start(column) for column in rows.extent_px)
    top, bottom = _square_start(rows.baselines_px.min()), _square_start(rows.baselines_px.max())
    sample_rows = slice(max(top - SQUARE_PX, 0), bottom + 2 * SQUARE_PX)
    sample = sample_rows, slice(first + SQUARE_PX, first + SQUARE_PX + SAMPLE_WIDTH_PX)
    grid = _bare_square(flat[sample])
    floor = _least_darkness(_darkness(flat[sample], grid), ink.stroke[sample])

    left = slice(max(first - OUTSIDE_PX, 0), first + SQUARE_PX + INSIDE_PX)
    right = slice(last - INSIDE_PX, last + SQUARE_PX + OUTSIDE_PX)
    marks = [ink.pulse(cells_of(side)) for side in (left, right)]
    times_floor = [_darkness(flat[:, side], grid) / np.float32(floor) for side in (left, right)]
    darkness = [np.clip(ratio - 1, 0, 1) for ratio in times_floor]
    return Margins(_side_by_side(marks), _side_by_side(darkness))


def _square_start(place_px: float) -> int:
    return int(place_px) // SQUARE_PX * SQUARE_PX


def _bare_square(part: Array) -> Array:
    """The median of the part's squares, which is the grid without a trace."""
    squares = _by_square(part).swapaxes(1, 2).reshape(-1, SQUARE_PX, SQUARE_PX)
    ranked = np.sort(squares, axis=0, kind="stable")  # which for bytes is the quick radix sort
    return cv2.erode(ranked[len(squares) // 2], _ONE_MORE)


def _least_darkness(darkness: Array, stroke: Array) -> float:
    inked_share = np.mean(stroke[::2, ::2] > INKED_LEVEL)
    pen = np.percentile(darkness, 100 - 50 * inked_share)  # the median of the darkest cells, as many as are inked
    paper = np.percentile(darkness, PAPER_PERCENTILE)
    return max(MIN_PEN_SHARE * pen, OVER_PAPER * paper, MIN_DARKNESS)


def _darkness(part: Array, grid: Array) -> Array:
    """For each cell, how much darker than a bare square of the grid its darkest pixel is."""
    bare = grid[:, None]
    darker = bare - np.minimum(_by_square(part), bare)
    cell = np.ones((CELL_PX, CELL_PX), np.uint8)
    darkest = cv2.dilate(darker.reshape(part.shape[:2]), cell, anchor=(0, 0))
    return darkest[::CELL_PX, ::CELL_PX]


def _by_square(part: Array) -> Array:
    """Greys, as rows of squares by their rows by columns of squares by their columns."""
    grey = cv2.cvtColor(part, cv2.COLOR_RGB2GRAY)
    return grey.reshape(len(part) // SQUARE_PX, SQUARE_PX, -1, SQUARE_PX)


def _side_by_side(margins: list[Array]) -> Array:
    padded = [np.pad(margin, PADDING_CELLS) for margin in margins]
    return cv2.dilate(np.hstack(padded), _ONE_MORE)
