"""Finding where on a flat page a word of the vocabulary may stand, either way up."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.networks import shipped_network
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SPOTTER_NAME = "word-spotter"
REDUCTION = 2  # a word is seen to be one at half the resolution at which it is read
SPOT_CELL_PX = 16  # of the flat page, for each answer
USUAL_CAPITAL_PX = 2.5 * PX_PER_MM
LEAST_LOG_ODDS, READ_FROM_LOG_ODDS = -2.5, -1.5  # the reader learns from fainter spots than it is given on a page
MOST_SPOTS = 64
_AROUND = np.ones((3, 3), np.uint8)


def spot_words(grey: Array, backend: str) -> Array:
    """Rows of x, y, a capital's height and log odds. A spot is a name's middle, or where a number meets its unit."""
    (answers,) = shipped_network(SPOTTER_NAME, backend)(spotter_input(grey)[None, None])[0]
    spots = spots_of(answers)
    return spots[spots[:, -1] > READ_FROM_LOG_ODDS]


def spotter_input(grey: Array) -> Array:
    """How much darker than paper the reduced page is, padded with paper to whole cells."""
    below, beside = (-side % SPOT_CELL_PX for side in grey.shape)
    whole = cv2.copyMakeBorder(grey, 0, below, 0, beside, cv2.BORDER_CONSTANT, value=(PAPER_LEVEL,))
    reduced = cv2.resize(whole, None, fx=1 / REDUCTION, fy=1 / REDUCTION, interpolation=cv2.INTER_AREA)
    return np.subtract(PAPER_LEVEL, reduced, dtype=np.float32)


def spots_of(answers: Array) -> Array:
    """The likeliest first. For each cell, the answers are log odds, the way to the word in cells, and its log size."""
    log_odds = np.ascontiguousarray(answers[0])
    is_peak = (log_odds > LEAST_LOG_ODDS) & (log_odds == cv2.dilate(log_odds, _AROUND))
    row, column = np.nonzero(is_peak)
    likeliest = np.argsort(-log_odds[is_peak], kind="stable")[:MOST_SPOTS]
    right, down, log_size = answers[1:, row, column].clip(-1.5, 1.5)
    x_px, y_px = (column + 0.5 + right) * SPOT_CELL_PX, (row + 0.5 + down) * SPOT_CELL_PX
    return np.column_stack([x_px, y_px, USUAL_CAPITAL_PX * np.exp(log_size), log_odds[is_peak]])[likeliest]
