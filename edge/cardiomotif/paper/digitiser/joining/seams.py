"""Where a lead runs on from one sheet to the next: no step in its level, and no interval that the heart never made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array, finite, median
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.processing.timing import GAP_S
from cardiomotif.paper.recording import RATE_HZ, SQUARE_MM, Lead, Page

_LEVEL_LENGTH = round(1.5 * RATE_HZ)  # the median over a beat or more is the level between the waves
_END_LENGTH = round(0.04 * RATE_HZ)  # holds what the tracing loses at the end of a row, and a little more
_TIP_LENGTH = round(0.015 * RATE_HZ)
_NEIGHBOURS = 10  # to either side of a sample's change, from which it is predicted; they span a period of the mains
_CALM_MV = 0.1  # a trace that moves less in that time shows its level, though its very end is lost
_ROUNDING_MV = 0.01  # of a PDF's places, and of the recorder's samples
_SAME_HEIGHT_MV = 0.002
_MOST_JUMP_MV = 0.08  # between two ends, each above its own level; wander makes less
_USUAL_INTERVAL = (0.9, 1.1)  # from this share of the shortest other interval, to this share of the longest
_LONGEST_FALSE_INTERVAL = 2.2  # of the longest other; two unrelated sheets cannot make more, so it is a true pause


def run_on(sheets: Mapping[int, Page], is_one_file: bool) -> list[Page]:
    """Sheets of the same leads, each timed and levelled to follow the last. A sheet that is missing leaves a gap."""
    joined = [next(iter(sheets.values()))]
    for (last_number, previous), (number, sheet) in pairwise(sheets.items()):
        gap_s = (number - last_number - 1) * max(previous.duration_s, sheet.duration_s)
        if not gap_s and not (is_one_file and _is_seamless(previous, sheet)):
            gap_s = GAP_S
        steps_mv = _steps_mv(joined[-1], sheet, meets=not gap_s, is_recentred=_is_recentred(previous, sheet))
        joined.append(later(_lowered(sheet, steps_mv), joined[-1].duration_s + gap_s))
    return _centred(joined) if len(joined) > 1 else joined


def later(sheet: Page, by_s: float) -> Page:
    return replace(sheet, leads=tuple(lead.later(by_s) for lead in sheet.leads))


def _is_seamless(previous: Page, sheet: Page) -> bool:
    """An odd interval is believed if the traces meet, since a dropped beat must not be hidden in a gap."""
    before_mv, after_mv = (page.ecg(min_quality=0).samples_mv for page in (previous, sheet))
    if all(map(_ends_meet, before_mv, after_mv)):
        return True
    beats = find_beats(np.hstack([before_mv, after_mv]), RATE_HZ)
    seam = int(np.searchsorted(beats, before_mv.shape[1])) - 1
    intervals = np.diff(beats)
    if not 0 <= seam < len(intervals) or len(intervals) == 1:
        return True
    others = np.delete(intervals, seam)
    is_usual = _USUAL_INTERVAL[0] * others.min() <= intervals[seam] <= _USUAL_INTERVAL[1] * others.max()
    return bool(is_usual or intervals[seam] > _LONGEST_FALSE_INTERVAL * others.max())


def _ends_meet(before_mv: Array, after_mv: Array) -> bool:
    """Each end may lie anywhere that its last moments reach, since a steep stroke runs on fast."""
    inwards_mv = before_mv[::-1], after_mv
    ends_mv = [finite(inward_mv[:_END_LENGTH])[:_TIP_LENGTH] - _level_mv(inward_mv) for inward_mv in inwards_mv]
    if not all(map(len, ends_mv)):
        return True
    ours_mv, theirs_mv = ends_mv
    return bool(abs(ours_mv[0] - theirs_mv[0]) < _MOST_JUMP_MV + np.ptp(ours_mv) + np.ptp(theirs_mv))


def _steps_mv(previous: Page, sheet: Page, meets: bool, is_recentred: bool) -> dict[str, float]:
    """How much higher each lead starts on the sheet than it ended before. Each sheet has its own median for zero."""
    seams = {name: _Seam.between(previous, sheet, name) for name in sheet.lead_names}
    if not meets:
        return {name: seam.between_levels_mv for name, seam in seams.items()}
    if not (previous.is_exact and sheet.is_exact):
        return {name: seam.between_calm_ends_mv for name, seam in seams.items()}
    by_tips_mv = {name: seam.between_tips_mv for name, seam in seams.items()}
    by_place_mv = {name: _zero_mv(previous, name) - _zero_mv(sheet, name) for name in seams}
    agree = all(abs(by_place_mv[name] - by_tips_mv[name]) <= seam.bend_mv for name, seam in seams.items())
    return by_place_mv if agree and not is_recentred else by_tips_mv


def _is_recentred(previous: Page, sheet: Page) -> bool:
    """Most devices draw a lead's zero at one height on every sheet, so its place gives the step. Not all do."""
    return all(abs(_zero_mv(previous, name) - _zero_mv(sheet, name)) < _SAME_HEIGHT_MV for name in sheet.lead_names)


class _Seam(NamedTuple):
    """One lead's samples, from the seam outwards."""

    before_mv: Array
    after_mv: Array

    @classmethod
    def between(cls, previous: Page, sheet: Page, name: str) -> "_Seam":
        last = next(lead for lead in reversed(previous.leads) if lead.name == name)
        return cls(last.samples_mv[::-1], sheet.lead(name).samples_mv)

    @property
    def between_levels_mv(self) -> float:
        return _level_mv(self.after_mv) - _level_mv(self.before_mv)

    @property
    def between_calm_ends_mv(self) -> float:
        """Tracing loses the very end of a row, which says nothing of its level if it lies in a wave."""
        ends_mv = [finite(side_mv[:_END_LENGTH]) for side_mv in self]
        if not all(len(end_mv) and np.ptp(end_mv) < _CALM_MV for end_mv in ends_mv):
            return self.between_levels_mv
        before_mv, after_mv = (float(median(end_mv[:_TIP_LENGTH])) for end_mv in ends_mv)
        return after_mv - before_mv

    @property
    def between_tips_mv(self) -> float:
        """Of exact traces: their jump, less the change that the trace's own course predicts for that sample."""
        changes_mv = np.diff(np.concatenate([self.before_mv[:_LEVEL_LENGTH][::-1], self.after_mv[:_LEVEL_LENGTH]]))
        if min(map(len, self)) <= 2 * _NEIGHBOURS or np.isnan(changes_mv).any():
            return self.between_calm_ends_mv
        windows_mv = sliding_window_view(changes_mv.astype(float), 2 * _NEIGHBOURS + 1)
        neighbours_mv, middles_mv = np.delete(windows_mv, _NEIGHBOURS, axis=1), windows_mv[:, _NEIGHBOURS]
        at_seam = min(len(self.before_mv), _LEVEL_LENGTH) - 1 - _NEIGHBOURS
        is_clear = np.abs(np.arange(len(windows_mv)) - at_seam) > _NEIGHBOURS
        weights = np.linalg.lstsq(neighbours_mv[is_clear], middles_mv[is_clear], rcond=None)[0]
        return float(middles_mv[at_seam] - neighbours_mv[at_seam] @ weights)

    @property
    def bend_mv(self) -> float:
        """The most by which `between_tips_mv` may err."""
        bends_mv = [np.nanmax(np.abs(np.diff(side_mv[:_TIP_LENGTH], 2)), initial=0) for side_mv in self]
        return _ROUNDING_MV + float(sum(bends_mv))


def _zero_mv(sheet: Page, name: str) -> float:
    """The height of a lead's 0 mV above the top of the sheet as it was drawn, in that lead's millivolts."""
    lead, [corners_px] = sheet.lead(name), sheet.meshes.values()
    down_px = corners_px[1, 0] - corners_px[0, 0]
    top_mm = SQUARE_MM * float(corners_px[0, 0] @ down_px / (down_px @ down_px))
    return -(top_mm + lead.baseline_mm) / _rise_mm_per_mv(lead)


def _level_mv(inward_mv: Array) -> float:
    seen_mv = finite(inward_mv)[:_LEVEL_LENGTH]
    return float(median(seen_mv)) if len(seen_mv) else 0.0


def _centred(sheets: Sequence[Page]) -> list[Page]:
    """With the median of all the stretches of each lead at 0 mV."""
    medians_mv = {}
    for name in sheets[0].lead_names:
        stretches_mv = [lead.samples_mv for sheet in sheets for lead in sheet.leads if lead.name == name]
        medians_mv[name] = float(np.nan_to_num(median(np.concatenate(stretches_mv))))
    return [_lowered(sheet, medians_mv) for sheet in sheets]


def _lowered(sheet: Page, by_mv: Mapping[str, float]) -> Page:
    """The baselines move too, so that each trace keeps its place on the page."""
    leads = [
        replace(
            lead,
            samples_mv=lead.samples_mv - np.float32(by_mv[lead.name]),
            baseline_mm=lead.baseline_mm - by_mv[lead.name] * _rise_mm_per_mv(lead),
        )
        for lead in sheet.leads
    ]
    return replace(sheet, leads=tuple(leads))


def _rise_mm_per_mv(lead: Lead) -> float:
    return -lead.gain_mm_per_mv if lead.is_inverted else lead.gain_mm_per_mv
