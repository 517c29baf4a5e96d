"""Finding crossings of the grid's lines near where they are expected.

A crossing is expected by its frame: three rows of (x, y), which are its place, its step to the right and its step down.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.pixels import picked

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

PLACE, RIGHT, DOWN = range(3)  # the rows of a frame
STEPS = slice(RIGHT, None)
SAMPLES = 20  # across one square
FEW_ALONG, MANY_ALONG = 7, 16  # samples along a square, out of step with the dots of any paper; more beat noise
DITHER_STRIDE = 3  # shares no factor with those
MAX_SHIFT = 5  # samples between where a crossing is expected and where it may be found
SHIFT_COST = 0.012  # times a shift's square; it keeps the mesh from slipping onto the next 1 mm line
FLAT_ENERGY = 0.5  # added to each profile's, so that bare paper fits nothing
BLURRED_FROM_PITCH_PX = 30  # from here on, thin lines would fall between the samples
BLURS_PER_PITCH = 50

_SHIFTS = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
_WIDE_SAMPLES = SAMPLES + 2 * MAX_SHIFT
_ACROSS = (np.arange(_WIDE_SAMPLES) - SAMPLES // 2 - MAX_SHIFT) / SAMPLES  # in squares


class Crossings(NamedTuple):
    places: Array
    fits: Array
    """Of each crossing's two lines, as correlations."""
    shifts: Array
    """How many samples each lies from where it was expected, across the line where that is more."""


class CrossingFinder:
    """It learns what this paper's lines look like, whether solid or dotted, and then looks for that pattern."""

    def __init__(self, darkness: Array, pitch_px: float) -> None:
        if pitch_px >= BLURRED_FROM_PITCH_PX:
            darkness = cv2.GaussianBlur(darkness, (5, 5), pitch_px / BLURS_PER_PITCH)
        self._darkness = darkness
        self._windows = _at_every_shift(np.ones(SAMPLES))

    def mean_profiles(self, frames: Array) -> Array:
        """For both directions, the mean darkness across one square around these crossings."""
        return self._profiles(frames, MANY_ALONG).mean(axis=1)[:, MAX_SHIFT:-MAX_SHIFT]

    def learn(self, frames: Array) -> None:
        patterns = self.mean_profiles(frames)
        patterns -= patterns.mean(axis=1, keepdims=True)
        patterns /= np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-6
        self._patterns = _at_every_shift(patterns)

    def find(self, frames: Array, samples_along: int = MANY_ALONG) -> Crossings:
        profiles = self._profiles(frames, samples_along)
        energy = profiles**2 @ self._windows - (profiles @ self._windows) ** 2 / SAMPLES
        norms = np.sqrt(np.maximum(energy, 0) + FLAT_ENERGY)
        fits = profiles @ self._patterns / norms
        fits, shifts = (by_direction.T for by_direction in peak_between(fits, fits - SHIFT_COST * _SHIFTS**2))
        shifts = shifts - MAX_SHIFT
        moves = (shifts[:, None] @ frames[:, STEPS])[:, 0] / SAMPLES
        return Crossings(frames[:, PLACE] + moves, fits, np.abs(shifts).max(axis=1))

    def _profiles(self, frames: Array, samples_along: int) -> Array:
        """Directions by frames by samples: the darkness across each line, averaged along one square of it."""
        # Both are (x, y) by directions by frames, which numpy is quickest to have last.
        places, steps = frames.T[:, PLACE, None], frames.T[:, STEPS]
        across = places[:, :, None] + steps[:, :, None] * _ACROSS[:, None]
        squares, dither_px = _along(samples_along)
        along = steps[:, None, ::-1] * squares[:, None, None] + dither_px[..., None, None]
        sums = picked(self._darkness, across[:, None], along[:, :, :, None]).sum(axis=0, dtype=np.uint16)
        return sums.swapaxes(1, 2).astype(float, order="C") / samples_along


@cache
def _along(count: int) -> tuple[Array, Array]:
    """Where the samples lie along a line, in squares, and the (x, y) by which each is moved within a pixel.

    The mean of whole pixels, picked so, comes near to what lies between them.
    """
    evenly = (np.arange(count) + 0.5) / count - 0.5
    return evenly, np.array([evenly, evenly[DITHER_STRIDE * np.arange(count) % count]])


def _at_every_shift(pattern: Array) -> Array:
    """Samples by shifts, so that one product lays the pattern on a profile in every place."""
    shifted = np.zeros((*pattern.shape[:-1], _WIDE_SAMPLES, len(_SHIFTS)), np.float32)
    for start in range(len(_SHIFTS)):
        shifted[..., start : start + SAMPLES, start] = pattern
    return shifted


def peak_between(fits: Array, scores: Array) -> tuple[Array, Array]:
    """Along the last axis: the fit that scores best, and its place between the samples, by a parabola."""
    best = 1 + scores[..., 1:-1].argmax(axis=-1)  # one with a neighbour on each side
    at = best + np.arange(0, fits.size, fits.shape[-1]).reshape(best.shape)
    flat = fits.ravel()
    before, peak, after = flat[at - 1], flat[at], flat[at + 1]
    bend = np.maximum(2 * peak - before - after, 1e-6)
    return peak, best + (0.5 * (after - before) / bend).clip(-1, 1)
