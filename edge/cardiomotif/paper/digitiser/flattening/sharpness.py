"""How sharp a flat page is, from the width of its grid's lines."""

import numpy as np

from cardiomotif.paper.digitiser.flattening.warp import SQUARE_PX
from cardiomotif.paper.recording import PX_PER_MM

SQUARES_SAMPLED = 60


def line_width_mm(flat: np.ndarray, seen: np.ndarray) -> float:
    """Of the upright 5 mm lines at half their darkness, beside the crossings that were `seen`. Blur widens them."""
    crossings = np.argwhere(seen[:-1, 1:-1])
    down, across = (crossings[:: len(crossings) // SQUARES_SAMPLED + 1] * SQUARE_PX + SQUARE_PX // 2).T
    rows, columns = np.arange(-10, 10)[:, None, None] + down[:, None], across[:, None] + np.arange(SQUARE_PX)
    greys = np.median(flat[rows, columns].mean(axis=0) @ np.full(3, 1 / 3), axis=0)
    darkness = np.interp(np.arange(0, SQUARE_PX, 0.1), np.arange(SQUARE_PX), greys.max() - greys)
    middle = darkness.argmax()
    is_light = darkness <= (darkness.max() + np.median(darkness)) / 2
    return float(is_light[middle:].argmax() + is_light[middle::-1].argmax()) / 10 / PX_PER_MM
