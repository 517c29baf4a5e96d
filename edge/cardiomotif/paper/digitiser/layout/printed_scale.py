"""The speed and the gain that a page states in print."""

from typing import NamedTuple

import numpy as np

from cardiomotif.paper.digitiser.words import vocabulary
from cardiomotif.paper.digitiser.words.reading import Words
from cardiomotif.paper.recording import PX_PER_MM

SURE = 0.85  # as a probability
SAME_LINE_PX, NEXT_LINE_PX = 2 * PX_PER_MM, 8 * PX_PER_MM

Gains = tuple[float, float]
"""Of the limb leads and of the chest leads, in mm/mV."""


class PrintedScale(NamedTuple):
    """Each value once. A page may state several, as for its strip."""

    speeds_mm_per_s: tuple[float, ...] = ()
    gains: tuple[Gains, ...] = ()


def find_scale(words: Words) -> PrintedScale:
    _, speeds = np.nonzero(words.probabilities[:, vocabulary.OF_SPEEDS] > SURE)
    return PrintedScale(tuple({vocabulary.SPEEDS_MM_PER_S[speed]: None for speed in speeds}), _gains(words))


def _gains(words: Words) -> tuple[Gains, ...]:
    found, meanings = np.nonzero(words.probabilities[:, vocabulary.OF_GAINS] > SURE)
    apart_px = np.ptp(words.y_px[found]) if len(found) else 0
    in_reading_order = np.argsort((words.x_px if apart_px < SAME_LINE_PX else words.y_px)[found])
    gains = [vocabulary.GAINS_MM_PER_MV[meaning] for meaning in meanings[in_reading_order]]
    if len(gains) == 2 and apart_px < NEXT_LINE_PX:  # as in "Limb: 10 mm/mV  Chest: 5 mm/mV"
        (limb, _), (chest, _) = gains
        if chest == limb / 2:
            return ((limb, chest),)
    return tuple(dict.fromkeys(gains))
