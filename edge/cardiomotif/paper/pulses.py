"""Measuring the calibration pulse, which is 1 mV high."""

from typing import NamedTuple

import numpy as np

from cardiomotif.extras import needs_extra
from cardiomotif.paper.ink import CELL_PX, CELLS_PER_MM, Ink

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HEIGHTS_MM = ((5.0, 5.0), (10.0, 10.0), (20.0, 20.0), (10.0, 5.0), (20.0, 10.0))
WIDTHS_MM = (1.5, 2.0, 2.5, 3.0, 4.0, 4.5, 5.0, 5.5, 9.5, 10.0, 10.5)  # 0.06 to 0.2 s, at either speed
ROOM_MM = 22  # from a trace's end
MIN_FIT = 0.3


class Pulse(NamedTuple):
    fit: float
    height_mm: float
    second_height_mm: float
    """Lower than the first on a stepped pulse, by which recorders say that the chest leads have half the gain."""
    width_mm: float


def find_pulse(ink: Ink, extent_px: tuple[int, int]) -> Pulse | None:
    """The upright pulse that best fits the marks beside the traces' ends."""
    room, (first, end) = ROOM_MM * CELLS_PER_MM, (column // CELL_PX for column in extent_px)
    sides = ink.pulse[:, max(first - room, 0) : first + room // 3], ink.pulse[:, max(end - room // 3, 0) : end + room]
    marks = cv2.dilate(np.pad(np.hstack(sides), (8, 28 * CELLS_PER_MM)), np.ones((2, 2), np.uint8))
    is_corner = (marks[3:-3] > 0.15) & (marks[6:] > 0.15) & (marks[:-6] < 0.5 * marks[3:-3])
    y, x = np.argwhere(is_corner).T[..., None] + np.array([3, 0])[:, None, None]
    if not len(y):
        return None
    shapes_mm = np.array(
        [(*pair, width) for pair in HEIGHTS_MM for width in WIDTHS_MM if pair[0] == pair[1] or width >= 4]
    )
    height, second_height, width = (shapes_mm * CELLS_PER_MM).round().astype(int).T
    down, across = marks.cumsum(axis=0), marks.cumsum(axis=1)

    def upright(left: np.ndarray | int, top: np.ndarray | int, bottom: np.ndarray) -> np.ndarray:
        return (down[y + bottom - 1, x + left] - down[y + top - 1, x + left]) / (bottom - top)

    def level(top: np.ndarray | int, left: np.ndarray | int, right: np.ndarray) -> np.ndarray:
        return (across[y + top, x + right - 1] - across[y + top, x + left - 1]) / (right - left)

    step, half = height - second_height, (width + 1) // 2
    lines = [upright(0, 0, height), level(0, 0, half), level(step, half, width + 1), upright(width, step, height)]
    lines.append(np.maximum(upright(0, height - 4, height), upright(width, height - 4, height)))
    # Legs that go on make it a part of a taller pulse.
    beyond = np.maximum(upright(0, height + 3, height + 8), upright(width, height + 3, height + 8))
    fits = ((np.mean(lines, axis=0) + np.min(lines, axis=0)) / 2 - beyond).max(axis=0)
    return Pulse(float(fits.max()), *shapes_mm[fits.argmax()].tolist()) if fits.max() > MIN_FIT else None
