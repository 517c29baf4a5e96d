"""Putting each beat in step across the rows.

A crease or a printer moves a stretch of paper by a tenth of a millimetre, which is a quarter of a QRS complex's
upstroke. The rows of a column show each beat at one moment, so a row whose beat lies later than usual, beside the
other rows', was moved there.
"""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

QRS_REACH_S = 0.07
BLUR_PX, BLUR_KERNEL = 0.8, (7, 1)
LAG_ROUNDS, SOLVING_ROUNDS = 3, 12
MOST_LAG_PX = 4.0  # more is no crease, but another beat
MOVED_PX = 0.5  # how far paper is usually moved
CORRELATED_PX = 3  # errors of height are alike over about so many columns
MOST_UNLIKENESS = 0.15  # of a beat's power; one that differs more from the lead's others is not compared


class Stretch(NamedTuple):
    row: int
    shown: slice


def beat_shifts_px(heights_px: Array, stretches: list[Stretch], beats_px: Array, px_per_s: float) -> list[Array]:
    """For each stretch: the columns of its beats, and how far to the right each was moved."""
    smooth_px = cv2.GaussianBlur(heights_px, BLUR_KERNEL, BLUR_PX)
    offsets_px = np.arange(-round(QRS_REACH_S * px_per_s), round(QRS_REACH_S * px_per_s) + 1)
    lags_px, variances = np.zeros((len(stretches), len(beats_px))), np.full((len(stretches), len(beats_px)), np.inf)
    for number, (row, shown) in enumerate(stretches):
        is_whole = (beats_px + offsets_px[0] > shown.start) & (beats_px + offsets_px[-1] < shown.stop)
        if is_whole.sum() > 1:
            places_px = beats_px[is_whole, None] + offsets_px
            lags_px[number, is_whole], variances[number, is_whole] = _lags_px(smooth_px[row], places_px)
    weights = MOVED_PX**2 / (MOVED_PX**2 + variances)
    shifts_px = weights * _unexplained_px(lags_px, weights)
    return [np.array([beats_px[own > 0], shifts[own > 0]]) for own, shifts in zip(weights, shifts_px, strict=True)]


def _lags_px(row_px: Array, places_px: Array) -> tuple[Array, Array]:
    """How late each beat lies beside the typical one, and the variance of that."""
    lags_px = np.zeros(len(places_px))
    for _ in range(LAG_ROUNDS):
        beats = np.interp(places_px + lags_px[:, None], np.arange(len(row_px)), row_px)
        beats -= beats.mean(axis=1, keepdims=True)
        typical = np.median(beats, axis=0)
        slope = np.gradient(typical)
        lags_px -= (beats - typical) @ slope / (slope @ slope + 1e-6)
        lags_px = lags_px.clip(-MOST_LAG_PX, MOST_LAG_PX)
    gains = beats @ typical / (typical @ typical + 1e-6)
    errors = np.mean((beats - gains[:, None] * typical) ** 2, axis=1)
    is_alike = (errors < MOST_UNLIKENESS * typical.var()) & (np.abs(lags_px) < MOST_LAG_PX)
    variances = CORRELATED_PX * np.maximum(errors, errors.mean()) / (slope @ slope + 1e-6)
    return lags_px, np.where(is_alike, variances, np.inf)


def _unexplained_px(lags_px: Array, weights: Array) -> Array:
    """What is left of each lag, beside one for each beat and one for each lead."""
    left_px = lags_px.copy()
    for _ in range(SOLVING_ROUNDS):
        for axis in (0, 1):
            left_px -= (weights * left_px).sum(axis, keepdims=True) / (weights.sum(axis, keepdims=True) + 1e-9)
    return left_px
