"""The rhythm block's features of the atria: whether a P wave leads each beat."""

import numpy as np

from cardiomotif.core.arrays import Array, median
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import in_samples
from cardiomotif.ecg.processing.typical_beat import BEAT_TIMES_S, around, pair_products

ATRIAL_FEATURES = ("P constancy", "P constancy in the middling lead", "P likeness", "P size", "atrial unrest")
_FEWEST_BEATS = 3
_P_WINDOW_S = (-0.25, -0.02)  # from the onset of the QRS complex
_SLOPE_LAG = in_samples(0.03)  # this slope stresses P waves over the tail of the last T wave, and over muscle noise
_LEAST_PAIRS = 0.5  # of the most pairs of beats in any lead; a lead of a page has too few beats to say much
_QUIET_MV = 0.003  # finer than any recorder or printer resolves

# At the working rate: the mean over 35 ms, less the means over 30 ms on either side.
_HUMP = np.concatenate([np.full(6, -1 / 12), np.zeros(4), np.full(7, 1 / 7), np.zeros(4), np.full(6, -1 / 12)])
# A hump is sought over a third of the interval, within these bounds: when the heart is fast, the last T comes close.
_HUMP_SEARCH_S = (0.12, 0.26)
_HUMP_MARGIN_S = 0.055  # added to that span, whose ends are taken up by the sides of `_HUMP`


def atrial_features(prepared: PreparedEcg) -> Array:
    """P waves repeat before every beat. Fibrillation waves are as large, but out of step with the beats."""
    absent = np.full(len(ATRIAL_FEATURES), np.nan)
    if len(prepared.beats.indices) < _FEWEST_BEATS:
        return absent
    slopes = _slopes_before_qrs(prepared)
    whole = np.isfinite(slopes[..., 0])
    products, pairs = pair_products(slopes, whole)
    counts = pairs.sum(axis=(1, 2))
    if not counts.any():
        return absent
    leads = counts >= _LEAST_PAIRS * counts.max()
    features = _compare_beats(products[leads], pairs[leads], whole[leads])
    return np.array([features[name] for name in ATRIAL_FEATURES])


def _slopes_before_qrs(prepared: PreparedEcg) -> Array:
    """Leads by typical beats by times, each about its own mean. All NaN for a window that has a gap."""
    beats = prepared.beats
    start, end = (in_samples(beats.qrs_onset_s + edge_s) for edge_s in _P_WINDOW_S)
    windows = around(prepared.clean_mv, beats.indices[beats.typical], np.arange(start, end))
    sums_of_three = windows[..., 2:] + windows[..., 1:-1] + windows[..., :-2]
    slopes = (sums_of_three[..., _SLOPE_LAG:] - sums_of_three[..., :-_SLOPE_LAG]) / 3
    slopes -= slopes.mean(axis=2, keepdims=True)
    return slopes


def _compare_beats(products: Array, pairs: Array, whole: Array) -> dict[str, float | Array]:
    """The power that two beats share is the P wave's, and the rest is unrest."""

    def of_pairs(values: Array) -> Array:
        return np.where(pairs, values, np.nan).reshape(len(pairs), -1)

    power = np.einsum("lii->li", products) + _QUIET_MV**2
    correlations = of_pairs(products / np.sqrt(power[:, :, None] * power[:, None, :]))
    total = median(np.where(whole, power, np.nan))
    shared = np.maximum(median(of_pairs(products)), 0)
    unshared = np.maximum(total - shared, 0)
    return {
        "P constancy": shared.sum() / total.sum(),
        "P constancy in the middling lead": median(median(correlations)),
        "P likeness": np.nanmean(correlations),
        "P size": np.log(np.sqrt(shared.mean()) + _QUIET_MV),
        "atrial unrest": np.log(np.sqrt(unshared.mean()) + _QUIET_MV),
    }


def p_hump(prepared: PreparedEcg) -> float:
    """The tallest hump of a P wave's width before the typical QRS complex, pointing as that does in a lone lead."""
    row = prepared.leads.index("II") if "II" in prepared.leads else 0  # where P waves show best, and pages too
    onset = np.searchsorted(BEAT_TIMES_S, prepared.beats.qrs_onset_s)
    search_s = np.clip(prepared.usual_interval_s / 3, *_HUMP_SEARCH_S)
    start = max(onset - in_samples(search_s + _HUMP_MARGIN_S), 0)
    before_mv = prepared.usable_beat_mv[row, start:onset]
    polarity = prepared.polarities[0] if len(prepared.leads) == 1 else 1
    humps_mv = np.convolve(polarity * before_mv, _HUMP, "valid")
    return np.log(_QUIET_MV + humps_mv.max(initial=0))
