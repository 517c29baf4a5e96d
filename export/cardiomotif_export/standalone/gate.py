"""The gate: `cardiomotif.sound.quality`."""

import numpy as np

from cardiomotif.sound.processing.cycle import LAGS, SYSTOLE_LAGS
from cardiomotif.sound.processing.frames import RATE_HZ
from cardiomotif.sound.quality import gate
from cardiomotif.sound.quality.heart_detector import (
    GROUPS,
    HELD,
    LEVEL_SHARES,
    LOWEST_PEAK,
    MOST_HELD_RIPPLE,
    PEAK_REACH,
    PEAK_SCALE,
    REGISTERS,
    RIPPLE_REACH,
    SHORT_LAGS,
    SPAN,
    SPECTRUM_FLOOR,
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
    faults = _faults(sound, shortest_s)
    detector = shipped_detector()
    hidden = (detector_features(sound) @ detector.hidden_weights + detector.hidden_bias).tanh()
    scores = hidden @ detector.weights + detector.bias
    return first_that_holds([(holds, list(QUALITIES).index(name)) for holds, name in faults], scores.argmax())


def _faults(sound: Phonogram, shortest_s: float) -> list[tuple[Tensor, str]]:
    """Whether each fault holds, and its name among the qualities."""
    count, magnitudes = sound.extent.count, abs(sound.samples)
    last = (count - 1).at_least(0)
    loudest = magnitudes.greatest(round((1 - gate.PEAK_SHARE) * len(magnitudes)) + 2)
    peak = loudest.take(last - (gate.PEAK_SHARE * last).floor())
    top = (magnitudes > gate.CLIPPED_ABOVE * peak).sum()
    shoulder = (magnitudes > gate.SHOULDER_ABOVE * peak).sum() - top
    return [
        (count < 1, "silent"),
        (count < shortest_s * RATE_HZ, "too short"),
        (peak < gate.SILENCE, "silent"),
        (top - gate.SHOULDER_WEIGHT * shoulder > gate.MOST_CLIPPED * count, "clipped"),
    ]


def detector_features(sound: Phonogram) -> Tensor:
    return concatenate([*_dynamics(sound), *_repetition(sound), *_steadiness(sound), *_pitch(sound)])


def _dynamics(sound: Phonogram) -> list[Tensor]:
    levels = sound.levels @ GROUPS
    pairs = sound.frames.windows(HELD + 1)
    ranked = sound.frames.quantile(levels, LEVEL_SHARES)
    low, middle, high = ranked[0], ranked[1], ranked[2]
    changes = levels[HELD:] - levels[:-HELD]
    sizes = (pairs.mean(changes.square()) + 1e-6).sqrt()
    together = pairs.mean(changes[:, 1:] * changes[:, :-1]) / (sizes[1:] * sizes[:-1])
    skews = pairs.mean(changes.square() * changes) / (sizes.square() * sizes)
    return [middle[1:] - middle[0], high - middle, middle - low, sizes, together, skews]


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
        -(-likeness[: LAGS[0]]).max(),  # the least
        likeness.take(SHORT_LAGS),
    ]


def _steadiness(sound: Phonogram) -> list[Tensor]:
    pulses, frames = sound.pulses, sound.frames
    spans = frames.windows(SPAN, SPAN)
    tallest = windows(pulses, SPAN, SPAN).max(axis=1)
    loudest = windows(sound.power.sum(axis=1), SPAN, SPAN).max(axis=1).log()
    is_highest = pulses >= frames.running_max(pulses, PEAK_REACH, PEAK_REACH)
    is_peak = is_highest * (pulses > LOWEST_PEAK * spans.mean(tallest))
    by_span = [spans.mean(tallest), spans.std(tallest), spans.std(loudest)]
    return [frames.mean(pulses), frames.std(pulses), *by_span, PEAK_SCALE * frames.mean(is_peak)]


def _pitch(sound: Phonogram) -> list[Tensor]:
    spectra = sound.spectra[::HELD]
    frames = sound.frames.windows(1, HELD)
    logs = (spectra + SPECTRUM_FLOOR * frames.mean(spectra).mean() + 1e-30).log()
    ripple = logs[:, RIPPLE_REACH:-RIPPLE_REACH] - (logs[:, : -2 * RIPPLE_REACH] + logs[:, 2 * RIPPLE_REACH :]) / 2
    held = (ripple[1:] * ripple[:-1]).clip(-MOST_HELD_RIPPLE, MOST_HELD_RIPPLE)
    pairs = frames.windows(2)
    registers = np.array_split(np.arange(held.shape[1]), REGISTERS)
    by_register = [held.take(register, axis=1).mean(axis=1) for register in registers]
    loudness = spectra.sum(axis=1).sqrt()
    weights = loudness[1:].at_most(loudness[:-1]) + 1e-30
    features = []
    for part in by_register:
        features += [pairs.mean(part), pairs.sum(part * weights) / pairs.sum(weights)]
    return features
