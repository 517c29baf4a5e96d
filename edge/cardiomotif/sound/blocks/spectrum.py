"""Statistics of each band's level: what can be told without motifs."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BAND_EDGES_HZ, quantile

SHARES = np.array([0.1, 0.25, 0.75, 0.9])


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumMatcher(Matcher[Phonogram]):
    def feature_names(self) -> list[str]:
        statistics = ["median", *(f"percentile {100 * share:.0f} over median" for share in SHARES)]
        return [f"{statistic} at {centre:.0f} Hz" for statistic in statistics for centre in BAND_EDGES_HZ[1:-1]]

    def match(self, prepared: Phonogram) -> Array:
        ranked = quantile(prepared.levels, np.array([0.5, *SHARES]))
        return np.concatenate([ranked[0], (ranked[1:] - ranked[0]).ravel()])
