"""The six features of the gaps between S1 and S2 peaks, from section 4.2 of Gomes, Jorge and Azevedo 2013."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher
from cardiomotif.sound.prepared import Phonogram

_FEWEST_GAPS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class PeaksMatcher(Matcher[Phonogram]):
    delta: float  # how far the envelope must fall on each side of a peak, in standard deviations

    def feature_names(self) -> list[str]:
        ratios = [f"{what} of {which} gaps" for what in ("deviation", "mean") for which in ("short", "long")]
        return [*ratios, "longest gaps", "linearity of sorted gaps"]

    def match(self, prepared: Phonogram) -> Array:
        return gap_features(np.diff(find_peaks(prepared.shannon_envelope, self.delta)))


def find_peaks(series: Array, delta: float) -> list[int]:
    """The maxima that stand more than `delta` above the series on both sides."""
    peaks: list[int] = []
    rising, extreme, extreme_at = False, np.inf, 0
    for at, value in enumerate(series.tolist()):
        if value > extreme if rising else value < extreme:
            extreme, extreme_at = value, at
        elif abs(value - extreme) > delta:
            peaks += [extreme_at] * rising
            rising, extreme, extreme_at = not rising, value, at
    return peaks


def gap_features(gaps: Array) -> Array:
    """Gaps below the mean are taken for systoles, and the others for diastoles."""
    if len(gaps) < _FEWEST_GAPS or gaps.std() == 0:
        return np.full(6, np.nan)
    ordered, mean, deviation = np.sort(gaps), gaps.mean(), gaps.std()
    short, long = gaps[gaps < mean], gaps[gaps >= mean]
    linearity = np.corrcoef(np.arange(len(gaps)), ordered)[0, 1] ** 2
    return np.array(
        [
            short.std() / deviation,
            long.std() / deviation,
            short.mean() / mean,
            long.mean() / mean,
            ordered[-2] / mean,
            linearity,
        ]
    )
