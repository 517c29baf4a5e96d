"""How noisy each lead is."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.processing.typical_beat import Beats, around

_LAG = round(0.02 * WORKING_RATE_HZ)  # the change over 20 ms shows what hides waves, and little of slow wander
_OFFSETS = np.arange(round(-0.2 * WORKING_RATE_HZ), round(0.3 * WORKING_RATE_HZ) + _LAG)
_QUANTILE = 0.75  # a quarter of the beats may be spoilt, or be one of a kind
_FEW_BEATS = 6  # among fewer, as in a lead of a page, an ectopic beat is unlikely to have a twin


def lead_noise_mv(clean_mv: Array, beats: Beats) -> Array:
    """How far beats lie from their nearest twin. NaN for a lead with under two beats.

    Each beat is compared with the one most like it and not with the typical beat, so bigeminy is not noise.
    """
    if len(beats.indices) < 2:
        return np.full(len(clean_mv), np.nan)
    windows = around(clean_mv, beats.indices, _OFFSETS)
    changes = windows[..., _LAG:] - windows[..., :-_LAG]
    changes -= changes.mean(axis=2, keepdims=True)
    whole = np.isfinite(changes[..., 0])
    whole &= beats.typical | (whole.sum(axis=1, keepdims=True) >= _FEW_BEATS)
    changes[~whole] = 0
    products = changes @ changes.swapaxes(1, 2) / changes.shape[2]
    power = np.einsum("lii->li", products)
    pairs = whole[:, :, None] & whole[:, None, :] & ~np.eye(len(beats.indices), dtype=bool)
    nearest = np.sort(np.where(pairs, power[:, :, None] + power[:, None, :] - 2 * products, np.inf).min(axis=2))
    counts = np.isfinite(nearest).sum(axis=1)
    noise_mv = np.sqrt(np.abs(nearest[np.arange(len(nearest)), (_QUANTILE * np.maximum(counts - 1, 0)).astype(int)]))
    return np.where(counts > 0, noise_mv, np.nan)
