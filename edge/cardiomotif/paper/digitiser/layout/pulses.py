"""Measuring the calibration pulse, which is 1 mV high."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.warp import SQUARE_PX
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, CELLS_PER_MM, Ink
from cardiomotif.paper.digitiser.tracing.lattice import Rows

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HEIGHTS_MM = ((5.0, 5.0), (10.0, 10.0), (20.0, 20.0), (10.0, 5.0), (20.0, 10.0))
WIDTHS_MM = (1.5, 2.0, 2.5, 3.0, 4.0, 4.5, 5.0, 5.5, 9.5, 10.0, 10.5)  # 0.06 to 0.2 s, at either speed
ROOM_PX = 4 * SQUARE_PX  # from a trace's end
MIN_FIT = 0.8  # real pulses fit above 0.9; squares of a dark grid and letters up to 0.7
MARKED_SHARE = 0.25  # of its outline, the network has to mark; bare darkness may be any box or letter
MIN_PEN_SHARE = 0.2  # of the traces' darkness: upright strokes are fainter than level ones


class Pulse(NamedTuple):
    fit: float
    height_mm: float
    second_height_mm: float
    """Lower than the first on a stepped pulse, by which recorders say that the chest leads have half the gain."""
    width_mm: float


_SHAPES_MM = np.array(
    [(*pair, width) for pair in HEIGHTS_MM for width in WIDTHS_MM if pair[0] == pair[1] or width >= 4]
)


def find_pulse(flat: np.ndarray, ink: Ink, rows: Rows) -> Pulse | None:
    """The upright pulse that best fits what lies beside the traces' ends.

    The network sees too little at once to mark all of a tall pulse, so whatever is darker than the grid counts too.
    """
    marks, darkness = _beside_traces(flat, ink, rows)
    drawn = np.maximum(marks, darkness)
    is_near_marks = cv2.dilate(marks, np.ones((24 * CELLS_PER_MM, 1), np.uint8)) > 0.3
    is_corner = (drawn[3:-3] > 0.3) & (drawn[6:] > 0.15) & (drawn[:-6] < 0.6 * drawn[3:-3]) & is_near_marks[3:-3]
    is_corner[:, :-2] &= drawn[3:-3, 2:] > 0.15
    corners = np.argwhere(is_corner) + np.array([3, 0])
    if not len(corners):
        return None
    (lines, legs_below), (marked_lines, marked_below) = _outlines(drawn, corners), _outlines(marks, corners)
    # Legs that go on make it a part of a taller pulse. Below one of them, the darkness may be the lead's name.
    marked, beyond = marked_lines.mean(axis=0), np.maximum(legs_below.min(axis=0), marked_below.max(axis=0))
    fits = ((lines.mean(axis=0) + lines.min(axis=0)) / 2 - beyond) * np.minimum(marked / MARKED_SHARE, 1)
    fits = (0.9 * fits + 0.1 * marked).max(axis=0)
    return Pulse(float(fits.max()), *_SHAPES_MM[fits.argmax()].tolist()) if fits.max() > MIN_FIT else None


def _beside_traces(flat: np.ndarray, ink: Ink, rows: Rows) -> list[np.ndarray]:
    """For each cell of both margins, from 0 to 1: the network's mark, and the darkness without the grid."""
    first, end = (column // SQUARE_PX * SQUARE_PX for column in rows.extent_px)
    top, bottom = (int(height_px) // SQUARE_PX * SQUARE_PX for height_px in np.sort(rows.baselines_px)[[0, -1]])
    sample = np.s_[max(top - SQUARE_PX, 0) : bottom + 2 * SQUARE_PX, first + SQUARE_PX : first + 8 * SQUARE_PX]
    squares = _by_square(flat[sample]).swapaxes(1, 2).reshape(-1, SQUARE_PX, SQUARE_PX)
    grid = cv2.erode(np.sort(squares, axis=0, kind="stable")[len(squares) // 2], np.ones((2, 2), np.uint8))
    usual = _darkness(flat[sample], grid)
    pen = np.percentile(usual, 100 - 50 * np.mean(ink.stroke[sample][::2, ::2] > 128))
    floor = max(MIN_PEN_SHARE * pen, 1.5 * np.percentile(usual, 70), 4)

    sides = np.s_[max(first - ROOM_PX, 0) : first + 2 * SQUARE_PX], np.s_[end - SQUARE_PX : end + SQUARE_PX + ROOM_PX]
    marks = [ink.pulse(slice(side.start // CELL_PX, side.stop // CELL_PX)) for side in sides]
    darkness = [np.clip(_darkness(flat[:, side], grid) / np.float32(floor) - 1, 0, 1) for side in sides]
    room = (8, 28 * CELLS_PER_MM), (1, 11 * CELLS_PER_MM)  # for the largest pulse from any corner
    return [
        cv2.dilate(np.hstack([np.pad(part, room) for part in parts]), np.ones((2, 2), np.uint8))
        for parts in (marks, darkness)
    ]


def _by_square(part: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(part, cv2.COLOR_RGB2GRAY).reshape(len(part) // SQUARE_PX, SQUARE_PX, -1, SQUARE_PX)


def _darkness(part: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """For each cell, how much darker than a bare square of the grid its darkest pixel is."""
    darker = (grid[:, None] - np.minimum(_by_square(part), grid[:, None])).reshape(part.shape[:2])
    return cv2.dilate(darker, np.ones((CELL_PX, CELL_PX), np.uint8), anchor=(0, 0))[::CELL_PX, ::CELL_PX]


def _outlines(drawn: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each upper left corner and shape: how much of each of its lines is drawn, and of legs that go on below."""
    y, x = corners.T[..., None]
    height, second_height, width = (_SHAPES_MM * CELLS_PER_MM).round().astype(int).T
    down, across = drawn.cumsum(axis=0), drawn.cumsum(axis=1)

    def upright(left: np.ndarray | int, top: np.ndarray | int, bottom: np.ndarray) -> np.ndarray:
        return (down[y + bottom - 1, x + left] - down[y + top - 1, x + left]) / (bottom - top)

    def level(top: np.ndarray | int, left: np.ndarray | int, right: np.ndarray) -> np.ndarray:
        return (across[y + top, x + right - 1] - across[y + top, x + left - 1]) / (right - left)

    step, half = height - second_height, (width + 1) // 2
    lines = [upright(0, 0, height), level(0, 0, half), level(step, half, width + 1), upright(width, step, height)]
    lines.append(np.maximum(upright(0, height - 4, height), upright(width, height - 4, height)))
    return np.array(lines), np.array([upright(left, height + 3, height + 8) for left in (0, width)])
