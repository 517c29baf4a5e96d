"""The gate: `cardiomotif.sound.quality`."""

import numpy as np

from cardiomotif.sound.processing.cycle import LAGS, SYSTOLE_LAGS
from cardiomotif.sound.processing.frames import RATE_HZ
from cardiomotif.sound.quality import gate
from cardiomotif.sound.quality.heart_detector import (
    GROUPS,
    HELD,
    LEVEL_SHARES,
    RIPPLE_REACH,
    SHORT_LAGS,
    SPAN,
    shipped_detector,
)
from cardiomotif_export.standalone.phonogram import Phonogram
from cardiomotif_export.standalone.series import first_that_holds, windows
from cardiomotif_export.standalone.tensors import Tensor, concatenate

# The graph gives an index into these, so they keep their order. The first three are the heart detector's classes.
QUALITIES = {
    "good": None,
    "voice or music": "Voices, music or a tone cover any heart sound. Make the room quiet, and record again.",
    "noise": "No steady heartbeat can be heard above the noise. Hold the stethoscope still, and record again.",
    "too short": "The recording is too short. Record for 10 seconds or more.",
    "silent": "The recording is silent. Check that the stethoscope is on and connected, and record again.",
    "clipped": "The recording is clipped: it was too loud. Turn the gain down, and record again.",
}


def quality_of(sound: Phonogram, shortest_s: float) -> Tensor:
    count, magnitudes = sound.extent.count, abs(sound.samples)
    last = (count - 1).at_least(0)
    loudest = magnitudes.greatest(round((1 - gate.PEAK_SHARE) * len(magnitudes)) + 2)
    peak = loudest.take(last - (gate.PEAK_SHARE * last).floor())
    top = (magnitudes > gate.CLIPPED_ABOVE * peak).sum()
    shoulder = (magnitudes > gate.SHOULDER_ABOVE * peak).sum() - top
    faults = [
        (count < 1, "silent"),
        (count < shortest_s * RATE_HZ, "too short"),
        (peak < gate.SILENCE, "silent"),
        (top - gate.SHOULDER_WEIGHT * shoulder > gate.MOST_CLIPPED * count, "clipped"),
    ]
    detector = shipped_detector()
    scores = (
        detector_features(sound) @ detector.hidden_weights + detector.hidden_bias
    ).tanh() @ detector.weights + detector.bias
    return first_that_holds([(holds, list(QUALITIES).index(name)) for holds, name in faults], scores.argmax())


def detector_features(sound: Phonogram) -> Tensor:
    levels, pairs = sound.levels @ GROUPS, sound.frames.windows(HELD + 1)
    ranked = sound.frames.quantile(levels, LEVEL_SHARES)
    low, middle, high = ranked[0], ranked[1], ranked[2]
    changes = levels[HELD:] - levels[:-HELD]
    sizes = (pairs.mean(changes.square()) + 1e-6).sqrt()
    together = pairs.mean(changes[:, 1:] * changes[:, :-1]) / (sizes[1:] * sizes[:-1])
    skews = pairs.mean(changes.square() * changes) / (sizes.square() * sizes)
    shape = [middle[1:] - middle[0], high - middle, middle - low, sizes, together, skews]
    return concatenate([*shape, *_repetition(sound), *_steadiness(sound), *_pitch(sound)])


def _repetition(sound: Phonogram) -> list[Tensor]:
    lag, likeness = sound.lag, sound.likeness
    cycles = sound.frames.count / lag
    return [
        lag.log(),
        cycles.log(),
        likeness.take(lag),
        likeness.take(lag) * cycles.sqrt(),
        likeness.take(2 * lag + np.array([-1, 0, 1])).max(),
        likeness.take(SYSTOLE_LAGS).take(lag - LAGS[0]).max(),
        -(-likeness[: LAGS[0]]).max(),
        likeness.take(SHORT_LAGS),
    ]


def _steadiness(sound: Phonogram) -> list[Tensor]:
    pulses, frames, spans = sound.pulses, sound.frames, sound.frames.windows(SPAN, SPAN)
    tallest = windows(pulses, SPAN, SPAN).max(axis=1)
    loudest = windows(sound.power.sum(axis=1), SPAN, SPAN).max(axis=1).log()
    peaks = (pulses >= frames.running_max(pulses, 5, 5)) * (pulses > 0.5 * spans.mean(tallest))
    by_span = [spans.mean(tallest), spans.std(tallest), spans.std(loudest)]
    return [frames.mean(pulses), frames.std(pulses), *by_span, 20 * frames.mean(peaks)]


def _pitch(sound: Phonogram) -> list[Tensor]:
    spectra, frames = sound.spectra[::HELD], sound.frames.windows(1, HELD)
    logs = (spectra + 1e-6 * frames.mean(spectra).mean() + 1e-30).log()
    ripple = logs[:, RIPPLE_REACH:-RIPPLE_REACH] - (logs[:, : -2 * RIPPLE_REACH] + logs[:, 2 * RIPPLE_REACH :]) / 2
    held, pairs = (ripple[1:] * ripple[:-1]).clip(-4, 4), frames.windows(2)
    by_register = [held.take(part, axis=1).mean(axis=1) for part in np.array_split(np.arange(held.shape[1]), 3)]
    loudness = spectra.sum(axis=1).sqrt()
    weights = loudness[1:].at_most(loudness[:-1]) + 1e-30
    return [mean for part in by_register for mean in (pairs.mean(part), pairs.sum(part * weights) / pairs.sum(weights))]
