"""Placing each line of the grid finely, from those of its pieces that no ink is near.

The mesh matters most beside a QRS complex, and that is just where the trace pulls a line's mean darkness aside.
A cut is a few samples across a line, and a profile is the mean of one crossing's cuts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.crossings import DOWN, FLAT_ENERGY, PLACE, RIGHT, peak_between
from cardiomotif.paper.digitiser.flattening.pixels import sampled

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SAMPLE_STEP = 0.035  # in squares
LINE_REACH, MAX_SHIFT = 3, 2  # in samples: half of a line's pattern, and how far it may lie from where it was found
CUTS = np.array([0.13, 0.23, 0.33, 0.43])  # in squares, either way along the line; clear of the other line
LEVEL_WINDOW = 5  # crossings; light and focus hardly change within this many
INK_SCATTERS = 2.2  # a cut that is this much darker than usual holds ink
LEAST_SCATTER = 0.1  # of a cut's usual darkness
CROSSINGS_SAMPLED = 400  # enough to say what is usual
MIN_FIT = 0.5
PERFECT_FIT = 1.02  # a little more than any line has, so that no misfit is 0

_ACROSS = SAMPLE_STEP * np.arange(-LINE_REACH - MAX_SHIFT, LINE_REACH + MAX_SHIFT + 1)
_ALONG = np.concatenate([-CUTS[::-1], CUTS])


def refined(darkness: Array, frames: Array, is_known: Array) -> tuple[Array, Array]:
    """The crossings' places, and from 0 to 1 how far to trust each across its upright line and its level one.

    `darkness` still has its ink. The frames, and both results, are rows by columns of crossings.
    """
    known = frames[is_known]
    places, trust = frames[:, :, PLACE].copy(), np.zeros((*is_known.shape, 2))
    for axis, (across, along) in enumerate([(RIGHT, DOWN), (DOWN, RIGHT)]):
        cuts = _cuts(darkness, known[:, PLACE], known[:, across], known[:, along])
        is_clean = _without_ink(cuts.sum(axis=0), is_known)
        clean_cuts = is_clean.sum(axis=0)
        profiles = (cuts * is_clean).sum(axis=1) / np.maximum(clean_cuts, 1)
        shifts, fits = _shifts_and_fits(profiles)
        places[is_known] += (shifts * (fits > MIN_FIT))[:, None] * known[:, across]
        trust[is_known, axis] = clean_cuts / len(_ALONG) * _trust(fits)
    return places, trust


def _cuts(darkness: Array, places: Array, across: Array, along: Array) -> Array:
    """Samples by cuts by crossings."""
    on_line = places.T[:, None] + _ALONG[:, None] * along.T[:, None]
    beside = _ACROSS[:, None] * across.T[:, None]
    return sampled(darkness, on_line[:, None], beside[:, :, None])


def _without_ink(sums: Array, is_known: Array) -> Array:
    """Cuts by crossings. Each cut is set against the same one of other squares, which has the same 1 mm lines."""
    levels = np.sort(sums, axis=0)[len(_ALONG) // 2]
    by_node = np.full(is_known.shape, _usual(levels), np.float32)
    by_node[is_known] = levels
    shares = sums / (cv2.medianBlur(by_node, LEVEL_WINDOW)[is_known] + 1)
    excess = shares - _usual(shares)[:, None]
    scatter = _usual(np.abs(excess))[:, None] + LEAST_SCATTER
    is_clean = excess < INK_SCATTERS * scatter
    # A stroke's faint edge reaches the next cut too.
    return cv2.erode(is_clean.astype(np.uint8), np.ones((3, 1), np.uint8))


def _shifts_and_fits(profiles: Array) -> tuple[Array, Array]:
    """Where the usual line fits each profile best, in squares, and how well, as a correlation."""
    pattern = _usual(profiles[MAX_SHIFT:-MAX_SHIFT]).astype(float)
    pattern -= pattern.mean()
    pattern /= np.linalg.norm(pattern) + 1e-6
    windows = sliding_window_view(profiles.astype(float), len(pattern), axis=0).swapaxes(1, 2)
    energy = np.square(windows).sum(axis=1) - np.square(windows.sum(axis=1)) / len(pattern)
    fits = (pattern @ windows / np.sqrt(energy + FLAT_ENERGY)).T
    best_fits, best_shifts = peak_between(fits, fits)
    return SAMPLE_STEP * (best_shifts - MAX_SHIFT), best_fits


def _trust(fits: Array) -> Array:
    misfits = PERFECT_FIT - fits
    return np.minimum(_usual(misfits) / misfits, 1) * (fits > MIN_FIT)


def _usual(by_crossing: Array) -> Array:
    """The median along the last axis."""
    sample = by_crossing[..., :: by_crossing.shape[-1] // CROSSINGS_SAMPLED + 1]
    return np.sort(sample)[..., sample.shape[-1] // 2]
