"""The length of the cardiac cycle, from how the low bands repeat."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.sound.processing.frames import HOP_S, frames_in, running_max, running_mean

BEAT_BANDS = 5  # up to about 200 Hz: S1 and S2 are strong there, and breathing and voices are not
BACKGROUND_REACH = frames_in(0.45)  # about a cycle in all
HIGHEST_RISE = 3.0  # in log power; a knock counts for no more than a heart sound
LAGS = np.arange(frames_in(60 / 210), frames_in(60 / 35) + 1)  # 210 down to 35 beats a minute
SMOOTHING = np.array([0.06, 0.24, 0.4, 0.24, 0.06], np.float32)  # cycles differ by a frame or two
# A true cycle repeats at twice its lag as well, and holds a shorter lag, from S1 to S2. That tells it from its half;
# a slight cost on each doubling tells it from its double.
DOUBLE_WEIGHT, SYSTOLE_WEIGHT, OCTAVE_COST = 0.3, 0.5, 0.04
# A lag whose half or thirds repeat nearly as well is several cycles: a loud murmur merges S1 and S2, and then there
# is no other sign of that.
HALF_SHARE, HALF_COSTS = 0.5, 0.5 * (LAGS[0] <= LAGS // 2)
THIRDS = (np.outer(LAGS, [1, 2]) + 1) // 3
THIRD_COSTS = 1.0 * (LAGS[0] <= THIRDS[:, 0])
# For each lag, where systole may end: from 30 % of it or a quarter second, to half of it or 0.45 s.
_STARTS = np.clip((0.3 * LAGS).astype(int), frames_in(0.135), frames_in(0.255))
_ENDS = np.minimum(LAGS // 2 + 1, frames_in(0.435))
SYSTOLE_LAGS = np.minimum(_STARTS[:, np.newaxis] + np.arange((_ENDS - _STARTS).max() + 1), _ENDS[:, np.newaxis])
LONGEST_LAG = 2 * int(LAGS[-1]) + 1


@dataclass(frozen=True, eq=False)
class Cycle:
    lag: int  # in frames
    pulses: Array  # for each frame, how far the low bands rise above their surroundings
    likeness: Array  # the autocorrelation of the pulses, from lag 0 to LONGEST_LAG

    @property
    def rate_bpm(self) -> float:
        """Between frames, by the parabola through the peak."""
        before, peak, after = self.likeness[self.lag - 1 : self.lag + 2].tolist()
        bend = 2 * peak - before - after
        offset = min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0
        return 60 / ((self.lag + offset) * HOP_S)


def find_cycle(levels: Array) -> Cycle:
    low = levels[:, :BEAT_BANDS]
    pulses = np.clip(low - running_mean(low, BACKGROUND_REACH), 0, HIGHEST_RISE).mean(axis=1)
    centred, margin = pulses - pulses.mean(), len(SMOOTHING) // 2
    products = np.correlate(np.pad(centred, (margin, LONGEST_LAG + margin)), centred)
    likeness = np.correlate(products, SMOOTHING) / max(products[margin], np.float32(1e-9))

    nearby = running_max(likeness, 1, 1)
    scores = (
        likeness[LAGS]
        + DOUBLE_WEIGHT * nearby[2 * LAGS]
        + SYSTOLE_WEIGHT * likeness[SYSTOLE_LAGS].max(axis=1)
        - OCTAVE_COST * np.log2(LAGS)
        - HALF_COSTS * np.maximum(nearby[LAGS // 2] - HALF_SHARE * likeness[LAGS], 0)
        - THIRD_COSTS * np.maximum(nearby[THIRDS].min(axis=1) - HALF_SHARE * likeness[LAGS], 0)
    )
    at_peak = likeness[LAGS] >= nearby[LAGS]
    return Cycle(int(LAGS[np.argmax(scores + 10 * at_peak)]), pulses, likeness)
