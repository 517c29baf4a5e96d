"""Telling a heartbeat from voices, music and noise: a few features, and a very small network on them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.shipped_files import MODELS_FOLDER
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.cycle import LAGS, SYSTOLE_LAGS
from cardiomotif.sound.processing.frames import frames_in, quantile, running_max

SOUND_CLASSES = ("heart", "voice or music", "noise")
DETECTOR_FILE = MODELS_FOLDER / "sound-gate.npz"

GROUPS = np.repeat(np.eye(4, dtype=np.float32), 3, axis=0) / 3  # the bands, averaged in threes
SHORT_LAGS = np.array([2, 4, 7, 10, 14])  # in frames; they show how long one pulse lasts
SPAN = frames_in(0.9)  # nearly every stretch this long holds a heart sound
HELD = 3  # frames; those this far apart share no samples, so fine detail that they share is a held pitch
RIPPLE_REACH = 3  # in frequencies; about half the gap between a low voice's harmonics
LEVEL_SHARES = np.array([0.1, 0.5, 0.9])


def detector_features(sound: Phonogram) -> Array:
    """What sets a heart apart: short, low, pitchless pulses that come in pairs, repeat, and never pause for long."""
    levels = sound.levels @ GROUPS
    low, middle, high = quantile(levels, LEVEL_SHARES)
    changes = levels[HELD:] - levels[:-HELD]
    sizes = np.sqrt(np.square(changes).mean(axis=0) + 1e-6)
    together = (changes[:, 1:] * changes[:, :-1]).mean(axis=0) / (sizes[1:] * sizes[:-1])
    skews = (np.square(changes) * changes).mean(axis=0) / sizes**3  # struck notes rise fast and die slowly
    shape = [middle[1:] - middle[0], high - middle, middle - low, sizes, together, skews]
    return np.concatenate([*shape, _repetition(sound), _steadiness(sound), _pitch(sound)]).astype(np.float32)


def _repetition(sound: Phonogram) -> Array:
    lag, likeness = sound.cycle.lag, sound.cycle.likeness
    cycles = len(sound.levels) / lag
    return np.array(
        [
            np.log(lag),
            np.log(cycles),
            likeness[lag],
            likeness[lag] * np.sqrt(cycles),  # chance likeness shrinks as the clip grows
            likeness[2 * lag - 1 : 2 * lag + 2].max(),
            likeness[SYSTOLE_LAGS[lag - LAGS[0]]].max(),
            likeness[: LAGS[0]].min(),
            *likeness[SHORT_LAGS],
        ]
    )


def _steadiness(sound: Phonogram) -> Array:
    pulses = sound.cycle.pulses
    spans = len(pulses) // SPAN
    tallest = pulses[: spans * SPAN].reshape(spans, SPAN).max(axis=1)
    loudest = np.log(sound.power[: spans * SPAN].sum(axis=1).reshape(spans, SPAN).max(axis=1))
    peaks = (pulses == running_max(pulses, 5, 5)) & (pulses > 0.5 * tallest.mean())
    return np.array([pulses.mean(), pulses.std(), tallest.mean(), tallest.std(), loudest.std(), 20 * peaks.mean()])


def _pitch(sound: Phonogram) -> Array:
    spectra = sound.spectra(HELD)
    logs = np.log(spectra + 1e-6 * spectra.mean() + np.float32(1e-30))
    ripple = logs[:, RIPPLE_REACH:-RIPPLE_REACH] - (logs[:, : -2 * RIPPLE_REACH] + logs[:, 2 * RIPPLE_REACH :]) / 2
    held = np.clip(ripple[1:] * ripple[:-1], -4, 4)
    by_register = [part.mean(axis=1) for part in np.array_split(held, 3, axis=1)]
    loudness = np.sqrt(spectra.sum(axis=1))
    weights = np.minimum(loudness[1:], loudness[:-1]) + np.float32(1e-30)
    return np.array([[frames.mean(), frames @ weights / weights.sum()] for frames in by_register]).ravel()


@dataclass(frozen=True, eq=False)
class HeartDetector:
    hidden_weights: Array
    hidden_bias: Array
    weights: Array
    bias: Array  # the heart's holds the gate's threshold

    def scores(self, features: Array) -> Array:
        return np.tanh(features @ self.hidden_weights + self.hidden_bias) @ self.weights + self.bias

    def classify(self, sound: Phonogram) -> str:
        return SOUND_CLASSES[int(self.scores(detector_features(sound)).argmax())]


@cache
def shipped_detector() -> HeartDetector:
    with np.load(DETECTOR_FILE) as arrays:
        return HeartDetector(**arrays)
