"""Telling a heartbeat from voices, music and noise: a few features, and a very small network on them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.paths import MODELS_FOLDER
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
LEVEL_SHARES = np.array([0.1, 0.5, 0.9])  # the quantiles that stand for a low, a middle and a high level
PEAK_REACH = 5  # in frames; a peak is the tallest pulse this far to either side,
LOWEST_PEAK = 0.5  # and is taller than this share of the mean of the spans' tallest
PEAK_SCALE = 20  # the feature counts the peaks in this many frames
SPECTRUM_FLOOR = 1e-6  # of the mean power, so that empty frequencies have no ripple
MOST_HELD_RIPPLE = 4  # as a product of two log powers; it limits what one frequency can add
REGISTERS = 3  # pitch is measured apart in the low, the middle and the high frequencies


def detector_features(sound: Phonogram) -> Array:
    """What sets a heart apart: short, low, pitchless pulses that come in pairs, repeat, and never pause for long."""
    parts = [_dynamics(sound), _repetition(sound), _steadiness(sound), _pitch(sound)]
    return np.concatenate(parts).astype(np.float32)


def _dynamics(sound: Phonogram) -> Array:
    """For each group of bands, how its level is spread and how it changes."""
    levels = sound.levels @ GROUPS
    low, middle, high = quantile(levels, LEVEL_SHARES)
    changes = levels[HELD:] - levels[:-HELD]
    sizes = np.sqrt(np.square(changes).mean(axis=0) + 1e-6)
    together = (changes[:, 1:] * changes[:, :-1]).mean(axis=0) / (sizes[1:] * sizes[:-1])  # of neighbouring groups
    skews = (np.square(changes) * changes).mean(axis=0) / sizes**3  # struck notes rise fast and die slowly
    return np.concatenate([middle[1:] - middle[0], high - middle, middle - low, sizes, together, skews])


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
    tallest = _span_maxima(pulses)
    loudest = np.log(_span_maxima(sound.power.sum(axis=1)))
    is_highest = pulses == running_max(pulses, PEAK_REACH, PEAK_REACH)
    is_peak = is_highest & (pulses > LOWEST_PEAK * tallest.mean())
    by_span = [tallest.mean(), tallest.std(), loudest.std()]
    return np.array([pulses.mean(), pulses.std(), *by_span, PEAK_SCALE * is_peak.mean()])


def _span_maxima(values: Array) -> Array:
    """The greatest value in each whole span."""
    spans = len(values) // SPAN
    return values[: spans * SPAN].reshape(spans, SPAN).max(axis=1)


def _pitch(sound: Phonogram) -> Array:
    """For each register, how much of the spectrum's ripple is held: the plain mean, and one weighted by loudness."""
    spectra = sound.spectra(HELD)
    logs = np.log(spectra + SPECTRUM_FLOOR * spectra.mean() + np.float32(1e-30))
    either_side = (logs[:, : -2 * RIPPLE_REACH] + logs[:, 2 * RIPPLE_REACH :]) / 2
    ripple = logs[:, RIPPLE_REACH:-RIPPLE_REACH] - either_side
    held = np.clip(ripple[1:] * ripple[:-1], -MOST_HELD_RIPPLE, MOST_HELD_RIPPLE)
    by_register = [part.mean(axis=1) for part in np.array_split(held, REGISTERS, axis=1)]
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
        hidden = np.tanh(features @ self.hidden_weights + self.hidden_bias)
        return hidden @ self.weights + self.bias

    def classify(self, sound: Phonogram) -> str:
        return SOUND_CLASSES[int(self.scores(detector_features(sound)).argmax())]


@cache
def shipped_detector() -> HeartDetector:
    with np.load(DETECTOR_FILE) as arrays:
        return HeartDetector(**arrays)
