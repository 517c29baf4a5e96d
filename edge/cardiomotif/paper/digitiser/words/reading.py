"""Reading the words that were spotted."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.networks import shipped_network
from cardiomotif.paper.digitiser.words.vocabulary import MEANINGS, NAMES, NO_WORD, SYMMETRIC
from cardiomotif.paper.layouts import OTHER_LEAD

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

READER_NAME = "word-reader"
CUTTING_WIDTH_PX, CUTTING_HEIGHT_PX = 128, 32  # holds "25.0 mm/s" in the widest type
CAPITAL_PX = 14  # every word is brought to this size
FAINTEST_CONTRAST = 6.0  # in grey levels; bare paper is not stretched into a pattern
# A page has more wiggles for each word than the lessons had, so what was faintly spotted is less likely a word.
PLAINLY_SPOTTED, SPOTTERS_SAY = 1.5, 1.5


@dataclass(frozen=True, eq=False)
class Words:
    x_px: Array
    y_px: Array
    capital_px: Array
    probabilities: Array
    """Words by the meanings of the vocabulary."""

    @property
    def upright(self) -> float:
        """How many were read that could not be read upside down, nor be a wave that looks like X, Y or Z."""
        telling = np.delete(self.probabilities, [*SYMMETRIC, NAMES.index(OTHER_LEAD), NO_WORD], axis=1)
        return float(telling.max(axis=1, initial=0).round().sum())


def read_words(grey: Array, spots: Array, backend: str) -> Words:
    x_px, y_px, capital_px, spotted_log_odds = spots.T
    if not len(spots):
        return Words(x_px, y_px, capital_px, np.empty((0, MEANINGS)))
    log_odds = shipped_network(READER_NAME, backend)(cuttings(grey, spots[:, :3]))[0].reshape(-1, MEANINGS)
    log_odds[:, NO_WORD] += SPOTTERS_SAY * np.maximum(PLAINLY_SPOTTED - spotted_log_odds, 0)
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return Words(x_px, y_px, capital_px, odds / odds.sum(axis=1, keepdims=True))


def cuttings(grey: Array, spots: Array) -> Array:
    """The reader's batch: the page around each spot, in one size and contrast."""
    greys = np.array([_cutting(grey, *spot) for spot in spots.tolist()], np.float32)
    greys = greys.reshape(len(spots), 1, CUTTING_HEIGHT_PX, CUTTING_WIDTH_PX)
    darkness = greys.mean(axis=(2, 3), keepdims=True) - greys
    return darkness / (darkness.std(axis=(2, 3), keepdims=True) + FAINTEST_CONTRAST)


def _cutting(grey: Array, x_px: float, y_px: float, capital_px: float) -> Array:
    width, height = (round(side * capital_px / CAPITAL_PX) for side in (CUTTING_WIDTH_PX, CUTTING_HEIGHT_PX))
    left, top = round(x_px - width / 2), round(y_px - height / 2)
    shift = np.array([[1, 0, -left], [0, 1, -top]], np.float32)
    box = cv2.warpAffine(grey, shift, (width, height), flags=cv2.INTER_NEAREST, borderValue=(PAPER_LEVEL,))
    interpolation = cv2.INTER_AREA if capital_px > CAPITAL_PX else cv2.INTER_LINEAR_EXACT
    return cv2.resize(box, (CUTTING_WIDTH_PX, CUTTING_HEIGHT_PX), interpolation=interpolation)
