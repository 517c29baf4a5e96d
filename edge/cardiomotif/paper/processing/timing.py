"""Putting a page's leads in step. Unlike the channels of a file, its rows need not show one moment at one place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif.ecg.processing.typical_beat import SAME_SHAPE, around, summarise_beats
from cardiomotif.paper.processing.column_lags import in_step
from cardiomotif.paper.recording import RATE_HZ, Lead, Page

_SAME_BEAT_S = 0.08  # between the places of one beat in a column and in the strip
_LEAST_SHARED = 0.7  # of the columns' beats; a strip of other seconds shares up to half by chance
_REPEATED = 0.85  # of the later columns' beats; a rate that fits the columns passes too, and loses little by it
_WAVE = round(0.06 * RATE_HZ)  # changes over this many samples show waves, and neither wander nor the pen's jitter
_SAME_WAVES = 0.7  # as a correlation of those
GAP_S = 0.2  # enough that no interval is measured across it
_NEARLY_A_GAP_S = 0.95 * GAP_S
_MOST_LAG = round(0.025 * WORKING_RATE_HZ)  # what a crease leaves after flattening: 0.6 mm at 25 mm/s
_LAGS = np.arange(-_MOST_LAG, _MOST_LAG + 1)
_QRS_REACH = round(0.08 * WORKING_RATE_HZ)  # beats are compared this far to either side, which holds the QRS complex
_QRS_OFFSETS = np.arange(-_QRS_REACH, _QRS_REACH + 1)


def with_true_times(page: Page) -> Page:
    """Some recorders print the same seconds in every column, or other seconds in the strip. Those are set apart.

    Columns that are only a little out of step with the strip are put in step with it.
    """
    leads: list[Lead] = []
    delay_s = 0.0  # what the parts so far have grown by
    for part in _parts(page.leads):
        timed = _timed(page, part)
        leads += [lead.later(delay_s) for lead in timed] if delay_s else timed
        delay_s += max(lead.end_s for lead in timed) - max(lead.end_s for lead in part)
    return page if set(leads) == set(page.leads) else replace(page, leads=tuple(leads))


def _parts(leads: Sequence[Lead]) -> list[list[Lead]]:
    """The leads of each stretch of time between gaps, such as lie between sheets of different leads."""
    starts_s, end_s = [], -np.inf
    for lead in sorted(leads, key=lambda lead: lead.start_s):
        if lead.start_s > end_s + _NEARLY_A_GAP_S:
            starts_s.append(lead.start_s)
        end_s = max(end_s, lead.end_s)
    return [[lead for lead in leads if first <= lead.start_s < end] for first, end in pairwise([*starts_s, np.inf])]


def _timed(page: Page, leads: list[Lead]) -> list[Lead]:
    columns = [lead for lead in leads if not lead.is_strip]
    strips = [lead for lead in leads if lead.is_strip]
    starts_s = sorted({lead.start_s for lead in columns})
    runs_on = {lead.name for lead in columns} == {lead.name for lead in columns if lead.start_s == starts_s[0]}
    if runs_on and not (strips and len(starts_s) == 1):  # over bands or sheets, which only a steady pulse makes alike
        return leads
    stepped = in_step(columns, strips) or leads
    if strips and _share_beats(page, stepped):
        return stepped
    # A strip may be too flat to show its beats, and still be of the same seconds.
    columns_differ = _columns_differ(_beats_s(page, columns), starts_s)
    if columns_differ and all(_repeats_a_column(strip, columns) for strip in strips):
        return stepped
    return _set_apart(columns, strips, starts_s)


def _share_beats(page: Page, leads: list[Lead]) -> bool:
    """Whether the columns show the beats of the strips."""
    columns_s = _beats_s(page, [lead for lead in leads if not lead.is_strip])
    strips_s = _beats_s(page, [lead for lead in leads if lead.is_strip])
    return _shared(columns_s, strips_s) >= _LEAST_SHARED


def _beats_s(page: Page, leads: list[Lead]) -> Array:
    ecg = replace(page, leads=tuple(leads)).ecg()
    return find_beats(ecg.samples_mv, RATE_HZ) / RATE_HZ


def _columns_differ(beats_s: Array, starts_s: list[float]) -> bool:
    """Whether the later columns have their beats at other places than the first has."""
    column = np.searchsorted(starts_s[1:], beats_s)
    into_column_s = beats_s - np.take(starts_s, column)
    return _shared(into_column_s[column > 0], into_column_s[column == 0]) < _REPEATED


def _repeats_a_column(strip: Lead, columns: list[Lead]) -> bool:
    """Whether the strip has the same waves, at the same time, as its lead among the columns."""
    lead = next((lead for lead in columns if lead.name == strip.name), None)
    if lead is None:
        return False
    start = round((lead.start_s - strip.start_s) * RATE_HZ)
    in_strip_mv = strip.samples_mv[start:]
    length = min(len(in_strip_mv), len(lead.samples_mv))
    pair_mv = np.array([in_strip_mv[:length], lead.samples_mv[:length]])
    ours, theirs = np.nan_to_num(pair_mv[:, _WAVE:] - pair_mv[:, :-_WAVE])
    return bool(ours @ theirs > _SAME_WAVES * np.linalg.norm(ours) * np.linalg.norm(theirs))


def _set_apart(columns: list[Lead], strips: list[Lead], starts_s: list[float]) -> list[Lead]:
    """The columns one after another and then the strips, with a gap after each column."""
    columns = [lead.later(GAP_S * starts_s.index(lead.start_s)) for lead in columns]
    end_s = max(lead.end_s for lead in columns)
    return [*columns, *(replace(lead, start_s=end_s + GAP_S) for lead in strips)]


def _shared(beats_s: Array, others_s: Array) -> float:
    """The share of the beats that are among the others."""
    is_shared = np.abs(beats_s[:, None] - others_s).min(axis=1, initial=np.inf) < _SAME_BEAT_S
    return float(is_shared.sum() / max(len(beats_s), 1))


def without_jitter(ecg: PreparedEcg) -> PreparedEcg:
    """Each lead with its beats shifted onto one another. Two that are 10 ms apart would halve their mean's R wave."""
    indices, times = ecg.beats.indices, np.arange(ecg.clean_mv.shape[1])
    clean_mv = ecg.clean_mv.copy()
    for lead_mv in clean_mv:
        complexes_mv = around(lead_mv[None], indices, _QRS_OFFSETS)[0]
        whole = indices[np.isfinite(complexes_mv).all(axis=1)]
        if len(whole) > 1:
            lags = np.rint(np.interp(times, whole, _lags(lead_mv, whole))).astype(np.intp)
            shifted_mv = lead_mv.take(times + lags, mode="clip")
            lead_mv[:] = np.where(np.isnan(shifted_mv) | np.isnan(lead_mv), lead_mv, shifted_mv)
    beats = summarise_beats(clean_mv, indices) if len(indices) else ecg.beats
    return PreparedEcg(ecg.recording, clean_mv, beats)


def _lags(lead_mv: Array, indices: Array) -> Array:
    """How late each beat lies beside the one that most resembles the others. One of another shape stays put."""
    shapes = _lagged_shapes(lead_mv, indices)
    likeness = shapes @ shapes[:, _MOST_LAG].T  # beats by lags by the beats that they are laid on
    reference = likeness.max(axis=1).sum(axis=0).argmax()
    to_reference = likeness[..., reference]
    lags = _LAGS[to_reference.argmax(axis=1)]
    alike = to_reference.max(axis=1) >= SAME_SHAPE
    usual_lag = round(np.median(lags[alike])) if alike.any() else 0
    return np.where(alike, lags - usual_lag, 0)


def _lagged_shapes(lead_mv: Array, indices: Array) -> Array:
    """Beats by lags by times: each QRS complex, centred and of length 1, so that a product is a correlation."""
    middles = (indices[:, None] + _LAGS).ravel()
    shapes = around(lead_mv[None], middles, _QRS_OFFSETS)[0]
    shapes = np.nan_to_num(shapes - shapes.mean(axis=1, keepdims=True))
    shapes = shapes.reshape(len(indices), len(_LAGS), -1)
    shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-9
    return shapes
