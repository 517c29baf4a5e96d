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
HALF_SHARE = 0.5  # of the lag's own likeness; what its half or its thirds have beyond that counts against it
THIRDS = (np.outer(LAGS, [1, 2]) + 1) // 3  # for each lag, a third and two thirds of it, rounded
HALF_COSTS = 0.5 * (LAGS[0] <= LAGS // 2)  # by lag; 0 where the part is too short to be a cycle
THIRD_COSTS = 1.0 * (LAGS[0] <= THIRDS[:, 0])
PEAK_BONUS = 10  # more than scores differ, so a lag at a peak of likeness beats every lag that is not
# For each lag, where systole may end: from 30 % of it or a quarter second, to half of it or 0.45 s.
_STARTS = np.clip((0.3 * LAGS).astype(int), frames_in(0.135), frames_in(0.255))
_ENDS = np.minimum(LAGS // 2 + 1, frames_in(0.435))
_STEPS = np.arange((_ENDS - _STARTS).max() + 1)
SYSTOLE_LAGS = np.minimum(_STARTS[:, np.newaxis] + _STEPS, _ENDS[:, np.newaxis])  # a shorter range repeats its end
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
    rises = low - running_mean(low, BACKGROUND_REACH)
    pulses = np.clip(rises, 0, HIGHEST_RISE).mean(axis=1)
    likeness = _autocorrelation(pulses)
    return Cycle(_best_lag(likeness), pulses, likeness)


def _autocorrelation(pulses: Array) -> Array:
    """Smoothed, from lag 0 to LONGEST_LAG."""
    centred = pulses - pulses.mean()
    margin = len(SMOOTHING) // 2
    products = np.correlate(np.pad(centred, (margin, LONGEST_LAG + margin)), centred)
    energy = max(products[margin], np.float32(1e-9))
    return np.correlate(products, SMOOTHING) / energy


def _best_lag(likeness: Array) -> int:
    own = likeness[LAGS]
    nearby = running_max(likeness, 1, 1)  # a multiple or a part of a lag may be a frame off
    half_excess = np.maximum(nearby[LAGS // 2] - HALF_SHARE * own, 0)
    thirds_excess = np.maximum(nearby[THIRDS].min(axis=1) - HALF_SHARE * own, 0)
    scores = (
        own
        + DOUBLE_WEIGHT * nearby[2 * LAGS]
        + SYSTOLE_WEIGHT * likeness[SYSTOLE_LAGS].max(axis=1)
        - OCTAVE_COST * np.log2(LAGS)
        - HALF_COSTS * half_excess
        - THIRD_COSTS * thirds_excess
    )
    at_peak = own >= nearby[LAGS]
    return int(LAGS[np.argmax(scores + PEAK_BONUS * at_peak)])
