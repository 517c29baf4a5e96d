"""Where a lead runs on from one sheet to the next: no step in its level, and no interval that the heart never made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cardiomotif.core.arrays import Array, finite, median
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.processing.timing import GAP_S
from cardiomotif.paper.recording import RATE_HZ, Lead, Page

_LEVEL_LENGTH = round(1.5 * RATE_HZ)  # the median over a beat or more is the level between the waves
_END_LENGTH = round(0.04 * RATE_HZ)  # holds what the tracing loses at the end of a row, and a little more
_TIP_LENGTH = round(0.015 * RATE_HZ)
_CALM_MV = 0.1  # a trace that moves less in that time shows its level, though its very end is lost
_MOST_JUMP_MV = 0.08  # between two ends, each above its own level; wander makes less
_USUAL_INTERVAL = (0.9, 1.1)  # from this share of the shortest other interval, to this share of the longest
_LONGEST_FALSE_INTERVAL = 2.2  # of the longest other; two unrelated sheets cannot make more, so it is a true pause


def run_on(sheets: Mapping[int, Page], is_one_file: bool) -> list[Lead]:
    """The stretches of sheets of the same leads, one after another. A sheet that is missing leaves a gap."""
    (last_number, previous), *others = sheets.items()
    leads = list(previous.leads)
    for number, sheet in others:
        start_s = max(lead.span.stop for lead in leads) / RATE_HZ
        gap_s = (number - last_number - 1) * max(previous.duration_s, sheet.duration_s)
        if not gap_s and not (is_one_file and _is_seamless(previous, sheet)):
            gap_s = GAP_S
        steps_mv = {name: _step_mv(leads, sheet, name, meets=not gap_s) for name in sheet.lead_names}
        leads += [_lowered(lead, steps_mv[lead.name]).later(start_s + gap_s) for lead in sheet.leads]
        last_number, previous = number, sheet
    return _centred(leads) if others else leads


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


def _step_mv(earlier: Sequence[Lead], sheet: Page, name: str, meets: bool) -> float:
    """How much higher a lead starts on the sheet than it ended before. Each sheet has its own median for zero."""
    before_mv = next(lead for lead in reversed(earlier) if lead.name == name).samples_mv[::-1]
    after_mv = sheet.lead(name).samples_mv
    if meets:
        step_mv = _end_mv(after_mv, sheet.is_exact) - _end_mv(before_mv, sheet.is_exact)
        if np.isfinite(step_mv):
            return step_mv
    return _level_mv(after_mv) - _level_mv(before_mv)


def _end_mv(inward_mv: Array, is_exact: bool) -> float:
    """The height at the seam of a trace that is given from there on, or NaN if that is not sure."""
    seen_mv = finite(inward_mv[:_END_LENGTH])
    if len(seen_mv) < 2:
        return np.nan
    if is_exact and np.isfinite(inward_mv[0]):
        return float(1.5 * seen_mv[0] - 0.5 * seen_mv[1])  # the seam lies half a sample further
    return float(median(seen_mv[:_TIP_LENGTH])) if np.ptp(seen_mv) < _CALM_MV else np.nan


def _level_mv(inward_mv: Array) -> float:
    seen_mv = finite(inward_mv)[:_LEVEL_LENGTH]
    return float(median(seen_mv)) if len(seen_mv) else 0.0


def _centred(leads: Sequence[Lead]) -> list[Lead]:
    """Each lead with the median of all its stretches at 0 mV."""
    medians_mv = {}
    for name in {lead.name for lead in leads}:
        samples_mv = np.concatenate([lead.samples_mv for lead in leads if lead.name == name])
        medians_mv[name] = float(np.nan_to_num(median(samples_mv)))
    return [_lowered(lead, medians_mv[lead.name]) for lead in leads]


def _lowered(lead: Lead, by_mv: float) -> Lead:
    """Its baseline moves too, so that the trace keeps its place on the page."""
    rise_mm = by_mv * lead.gain_mm_per_mv * (-1 if lead.is_inverted else 1)
    return replace(lead, samples_mv=lead.samples_mv - np.float32(by_mv), baseline_mm=lead.baseline_mm - rise_mm)
