"""How sharp a flat page is, from the width of its grid's lines."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_PX

SQUARES_SAMPLED = 60
ALONG_PX = np.arange(-10, 10)  # the middle half of a square's side, clear of the level lines
STEPS_PER_PX = 10
GREY_OF_RGB = np.full(3, 1 / 3)


def line_width_mm(flat: Array, seen: Array) -> float:
    """Of the upright 5 mm lines at half their darkness, beside the crossings that were `seen`. Blur widens them."""
    greys = _across_a_line(flat, seen)
    steps_px = np.arange(0, SQUARE_PX, 1 / STEPS_PER_PX)
    darkness = np.interp(steps_px, np.arange(SQUARE_PX), greys.max() - greys)
    middle = darkness.argmax()
    is_light = darkness <= (darkness.max() + np.median(darkness)) / 2
    steps_right, steps_left = is_light[middle:].argmax(), is_light[middle::-1].argmax()
    return float(steps_right + steps_left) / STEPS_PER_PX / PX_PER_MM


def _across_a_line(flat: Array, seen: Array) -> Array:
    """The usual greys from the middle of one square to the middle of the next."""
    squares = np.argwhere(seen[:-1, 1:-1])
    sample = squares[:: len(squares) // SQUARES_SAMPLED + 1]
    middles_y, middles_x = (sample * SQUARE_PX + SQUARE_PX // 2).T
    rows = ALONG_PX[:, None, None] + middles_y[:, None]
    columns = middles_x[:, None] + np.arange(SQUARE_PX)
    colours = flat[rows, columns].mean(axis=0)
    return np.median(colours @ GREY_OF_RGB, axis=0)
