"""Rhythm: how the intervals between beats vary, and whether a P wave leads each beat.

No feature depends on the number of beats or of leads, so one model serves 10 s and 60 s, a page and a file.
"""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array, finite, median
from cardiomotif.core.matcher import Matcher
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.processing.typical_beat import BEAT_TIMES_S, SAME_SHAPE, around

_INTERVAL_FEATURES = (
    *("interval", "spread", "median deviation", "small change", "median change", "large change"),
    *("changes over 3 %", "changes over 8 %", "change at the best lag", "share near one interval"),
    *("share near a pattern", "correlation with the next", "short then long", "steadiest run"),
)
_ATRIAL_FEATURES = ("P constancy", "P constancy in the middling lead", "P likeness", "P size", "atrial unrest")
_JITTER = 0.01  # intervals are timed to about 1 %; a floor of that size keeps logarithms off rounding errors
_NEAR = 0.04  # sinus rhythm stays within this share from one beat to the next
_P_WINDOW_S = (-0.25, -0.02)  # from the onset of the QRS complex
_RUN = 5  # early beats leave steady runs of this many intervals between them; fibrillation does not
# At the working rate: the mean over 35 ms, less the means over 30 ms on either side.
_HUMP = np.concatenate([np.full(6, -1 / 12), np.zeros(4), np.full(7, 1 / 7), np.zeros(4), np.full(6, -1 / 12)])
_QUIET_MV = 0.003  # finer than any recorder or printer resolves


@dataclass(frozen=True, eq=False, kw_only=True)
class EcgRhythmMatcher(Matcher[PreparedEcg]):
    def feature_names(self) -> list[str]:
        among_typical = [f"{name}, among typical beats" for name in _INTERVAL_FEATURES[1:]]
        return [*_INTERVAL_FEATURES, *among_typical, "share of odd beats", *_ATRIAL_FEATURES, "P hump"]

    def match(self, prepared: PreparedEcg) -> Array:
        """Intervals are never corrected. They are measured twice: all of them, and those away from odd beats."""
        intervals_s, typical = prepared.intervals_s, prepared.beats.likeness >= SAME_SHAPE
        overall = among_typical = _interval_features(intervals_s)
        if not typical.all():
            among_typical = _interval_features(np.where(typical[1:] & typical[:-1], intervals_s, np.nan))
            among_typical = np.where(np.isnan(among_typical), overall, among_typical)
        odd_share = np.sqrt(1 - typical.mean()) if typical.size else np.nan
        return np.concatenate(
            [overall, among_typical[1:], [odd_share], _atrial_features(prepared), [_p_hump(prepared)]]
        )


def _interval_features(intervals_s: Array) -> Array:
    series = np.log(np.maximum(intervals_s, 0.1))
    logs, steps = finite(series), np.diff(series)
    changes = np.sort(np.abs(finite(steps)))
    if changes.size < 2:
        return np.full(len(_INTERVAL_FEATURES), np.nan)
    middle = median(logs)
    deviations = series - middle
    quartiles = np.interp([0.25, 0.5, 0.8], np.linspace(0, 1, changes.size), changes)
    # Bigeminy and trigeminy are irregular from one beat to the next, and regular two or three beats apart.
    by_lag = [median(apart) for lag in (2, 3) if (apart := finite(np.abs(series[lag:] - series[:-lag]))).size > 2]
    near = np.exp(-(((series[:, None] - series) / _NEAR) ** 2))
    np.fill_diagonal(near, np.nan)
    near_one = np.nansum(near, axis=1).max() / (logs.size - 1)
    near_pattern = finite(near[1:, 1:] * near[:-1, :-1])
    products = finite(deviations[1:] * deviations[:-1])
    turns = finite(steps[1:] * steps[:-1])
    run_means = np.sort(finite(np.convolve(np.abs(steps), np.full(_RUN, 1 / _RUN), "valid")))
    steadiest = run_means[run_means.size // 10] if steps.size >= _RUN and run_means.size else changes.mean()
    return np.array(
        [
            middle,
            *np.log(_JITTER + np.array([logs.std(), median(np.abs(logs - middle)), *quartiles])),
            *(np.mean(1 / (1 + (share / (changes + 1e-6)) ** 4)) for share in (0.03, 0.08)),
            np.log(_JITTER + min([quartiles[1], *by_lag])),
            np.sqrt(near_one),
            np.sqrt(near_pattern.mean()),
            products.mean() / (np.mean((logs - middle) ** 2) + _JITTER**2),
            turns.mean() / (np.mean(changes**2) + _JITTER**2) if turns.size else 0,
            np.log(_JITTER + steadiest),
        ]
    )


def _atrial_features(prepared: PreparedEcg) -> Array:
    """P waves repeat before every beat. Fibrillation waves are as large, but out of step with the beats."""
    beats, absent = prepared.beats, np.full(len(_ATRIAL_FEATURES), np.nan)
    if len(beats.indices) < 3:
        return absent
    offsets = np.arange(*(round((beats.qrs_onset_s + edge_s) * WORKING_RATE_HZ) for edge_s in _P_WINDOW_S))
    typical = beats.indices[beats.typical]
    windows = around(prepared.clean_mv, typical, offsets)
    # The slope over 30 ms stresses P waves over the tail of the last T wave, and over muscle noise.
    smooth = windows[..., 2:] + windows[..., 1:-1] + windows[..., :-2]
    slopes = (smooth[..., 6:] - smooth[..., :-6]) / 3
    slopes -= slopes.mean(axis=2, keepdims=True)
    whole = np.isfinite(slopes[..., 0])
    slopes[~whole] = 0
    products = slopes @ slopes.swapaxes(1, 2) / slopes.shape[2]
    power = np.einsum("lii->li", products) + _QUIET_MV**2
    pairs = whole[:, :, None] & whole[:, None, :] & ~np.eye(len(typical), dtype=bool)
    counts = pairs.sum(axis=(1, 2))
    if not counts.any():
        return absent
    # A lead of a page has too few beats to say much, so leads weigh by their pairs of beats.
    leads = counts >= 0.5 * counts.max()
    products, power, pairs, whole = products[leads], power[leads], pairs[leads], whole[leads]
    likeness = np.where(pairs, products / np.sqrt(power[:, :, None] * power[:, None, :]), np.nan).reshape(
        len(pairs), -1
    )
    shared = np.maximum(median(np.where(pairs, products, np.nan).reshape(len(pairs), -1)), 0)
    total = median(np.where(whole, power, np.nan))
    by_lead = median(likeness)
    return np.array(
        [
            shared.sum() / total.sum(),
            median(by_lead),
            np.nanmean(likeness),
            np.log(np.sqrt(shared.mean()) + _QUIET_MV),
            np.log(np.sqrt(np.maximum(total - shared, 0).mean()) + _QUIET_MV),
        ]
    )


def _p_hump(prepared: PreparedEcg) -> float:
    """The tallest hump of a P wave's width before the typical QRS complex, pointing as that does in a lone lead."""
    row = prepared.leads.index("II") if "II" in prepared.leads else 0  # where P waves show best, and pages too
    onset = np.searchsorted(BEAT_TIMES_S, prepared.beats.qrs_onset_s)
    # When the heart is fast, the last T wave comes close.
    reach = round((np.clip(prepared.usual_interval_s / 3, 0.12, 0.26) + 0.055) * WORKING_RATE_HZ)
    before_mv = prepared.usable_beat_mv[row, max(onset - reach, 0) : onset]
    polarity = prepared.polarities[0] if len(prepared.leads) == 1 else 1
    return np.log(_QUIET_MV + np.convolve(polarity * before_mv, _HUMP, "valid").max(initial=0))
