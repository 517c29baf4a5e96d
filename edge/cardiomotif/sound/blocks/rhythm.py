"""Rhythm features: the rate, how evenly the cycles repeat, and sounds that a cycle of two has no room for."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import frames_in, quantile, running_max

REGISTERS = {"low": slice(0, 4), "middle": slice(2, 7)}  # bands of about 25 to 150 Hz, and 65 to 290 Hz
SOUND_REACH = frames_in(0.06)  # maxima closer than this are parts of one sound
TROUGH_REACH = frames_in(0.09)
CLOSE_REACH = frames_in(0.18)  # shorter than systole at all but the fastest rates
CYCLE_SHARE = 0.75  # this much of a regular cycle holds two sounds at most
LOUD_SHARE = 0.97  # the frame at this rank is the yardstick of a heart sound


@dataclass(frozen=True, eq=False, kw_only=True)
class RhythmMatcher(Matcher[Phonogram]):
    def feature_names(self) -> list[str]:
        extras = [f"{what}, {register}" for register in REGISTERS for what in ("close sound", "third sound")]
        return ["log cycle length", "likeness of the next cycle", "likeness of the next but one", *extras]

    def match(self, prepared: Phonogram) -> Array:
        lag, likeness = prepared.cycle.lag, prepared.cycle.likeness
        frames = len(prepared.power)
        # A lag's sum has fewer terms than the clip has frames; make up for that, or short clips would look irregular.
        repeats = [likeness[at] * frames / max(frames - at, frames / 2) for at in (lag, 2 * lag)]
        features = [np.log(lag), *repeats]
        for bands in REGISTERS.values():
            sounds = sound_heights(prepared.power[:, bands])
            following = running_max(np.append(sounds[1:], 0), 0, CLOSE_REACH - 1)
            features += [np.minimum(sounds, following).max(), _third_sound(sounds, int(CYCLE_SHARE * lag))]
        return np.array(features, np.float32)


def sound_heights(power: Array) -> Array:
    """For each frame, how far a sound that peaks there stands above the troughs beside it, from 0 to 1."""
    envelope = np.sqrt(power.sum(axis=1))
    envelope /= quantile(envelope, LOUD_SHARE)
    trough = -np.minimum(running_max(-envelope, TROUGH_REACH, 0), running_max(-envelope, 0, TROUGH_REACH))
    peaks = envelope == running_max(envelope, SOUND_REACH, SOUND_REACH)
    return np.where(peaks, np.minimum(envelope - trough, 1), 0)


def _third_sound(sounds: Array, reach: int) -> float:
    """The height of the third highest sound within `reach` frames, where that is greatest."""
    spans = sliding_window_view(np.pad(sounds, (0, reach)), reach + 1)[sounds > 0]
    return float(np.sort(spans, axis=1)[:, -3].max(initial=0))
