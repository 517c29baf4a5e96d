"""The two-pattern search for R peaks, shared across leads (Ishihara, Fujii and Imai, section 2.2)."""

from collections.abc import Iterator

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ

# The publication gives no numbers. For each pattern: how far to either side a peak must be the highest, and the rates
# at which it is believed. The short window finds beats of a tachycardia, and the long one steps over tall T waves.
PATTERNS = {"tachycardia": (0.2, (100, 280)), "normal": (0.45, (25, 130))}
_LEAST_HEIGHT = 0.4  # of the usual R peak; below it, a summit in a long pause is a T or a P wave
_SHARP_S = 0.05  # a QRS complex stands out from the signal this far to either side, and a T wave does not
_LATEST_T_S, _HIGHEST_T = 0.35, 0.75  # after its R peak, and as a share of that
_LONGEST_CYCLE_S = 2.0
_RATE_TOLERANCE = 0.25


def find_r_peaks(leads_mv: Array) -> Array:
    """The sample numbers of the most regular pattern in any lead, to be used in all. Leads are at the working rate."""
    found = [peaks for lead_mv in leads_mv for peaks in _patterns(lead_mv)]
    if not found:
        return np.empty(0, int)
    # Every second beat of a fast or alternating rhythm is more regular than all of them, hence the publication's range.
    usual = np.percentile([len(peaks) for peaks in found], 50, method="higher")
    believed = [peaks for peaks in found if abs(len(peaks) - usual) <= max(1, _RATE_TOLERANCE * usual)]
    return min(believed, key=lambda peaks: np.diff(peaks).std() if len(peaks) > 2 else np.inf)


def summits(heights: Array, reach: int) -> Array:
    """The samples that are the highest within `reach` to either side. Of equals, the first."""
    padded = np.pad(heights, reach, constant_values=-np.inf)
    rises = np.flatnonzero(
        (heights > padded[reach - 1 : -reach - 1]) & (heights >= padded[reach + 1 :][: len(heights)])
    )
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    return rises[windows[rises].argmax(axis=1) == reach]


def _patterns(lead_mv: Array) -> Iterator[Array]:
    recorded_s = np.isfinite(lead_mv).sum() / WORKING_RATE_HZ
    if recorded_s < _LONGEST_CYCLE_S:
        return
    side = round(_SHARP_S * WORKING_RATE_HZ)
    padded = np.pad(lead_mv, side, mode="edge")
    sharp_mv = np.nan_to_num(lead_mv - (padded[: -2 * side] + padded[2 * side :]) / 2)
    cycles = np.array_split(sharp_mv, int(len(sharp_mv) / WORKING_RATE_HZ / _LONGEST_CYCLE_S))
    up_mv, down_mv = np.median([(cycle.max(), -cycle.min()) for cycle in cycles], axis=0)
    heights = sharp_mv if up_mv >= down_mv else -sharp_mv
    for reach_s, (slowest_bpm, fastest_bpm) in PATTERNS.values():
        peaks = summits(heights, round(reach_s * WORKING_RATE_HZ))
        peaks = peaks[heights[peaks] > _LEAST_HEIGHT * max(up_mv, down_mv)]
        is_in_range = len(peaks) > 1 and slowest_bpm <= 60 * len(peaks) / recorded_s <= fastest_bpm
        if is_in_range and not _has_t_waves(heights, peaks):
            yield peaks


def _has_t_waves(heights: Array, peaks: Array) -> bool:
    """Whether every second peak is a lower one that follows closely, which would pass for a tachycardia."""
    close = np.flatnonzero(np.diff(peaks) < _LATEST_T_S * WORKING_RATE_HZ)
    followers = np.sum(heights[peaks[close + 1]] < _HIGHEST_T * heights[peaks[close]])
    return bool(followers >= max(2, len(peaks) // 2 - 1))
