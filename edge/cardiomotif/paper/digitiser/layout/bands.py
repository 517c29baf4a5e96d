"""One lead in several bands, as watches and hand-held devices print half a minute."""

from itertools import pairwise

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.layout.beat_shape import NOMINAL_RATE_HZ
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_PX

MOST_BANDS = 8
SHORTEST_BAND_PX = 100 * PX_PER_MM  # a shorter row is a piece of a page
FEWEST_BEATS = 3  # in a band, for their shape to be known
TOGETHER_PX = 2 * PX_PER_MM  # between the places of one beat in leads that were recorded together
TOGETHER_SHARE = 0.75  # of a row's beats
SHAPE_OFFSETS_PX = np.arange(-4 * PX_PER_MM, 9 * PX_PER_MM)  # the QRS complex and the T wave
SHIFTS_PX = np.arange(-4, 5)
# The power of the difference between two rows' typical beats, as a share of theirs.
ALIKE, IDENTICAL = 0.3, 0.03
WHOLE_SQUARES_PX = 1.5 * PX_PER_MM  # a band that is this near to whole squares long is so, with its ends hidden


def are_bands(rows: Rows) -> bool:
    """Whether the rows show one kind of beat at other times. Leads that were recorded together show the reverse.

    A steady rate may put the beats of bands below one another, and then they have to be all but identical.
    """
    if not 1 < len(rows) <= MOST_BANDS or np.ptp(rows.extent_px) < SHORTEST_BAND_PX:
        return False
    beats_px = [_beats_px(rows, row) for row in range(len(rows))]
    beating = [row for row, beats in enumerate(beats_px) if len(beats) >= FEWEST_BEATS]
    fits = []
    for upper, lower in pairwise(beating):
        unlikeness = _unlikeness(rows.bridged_px[upper], beats_px[upper], rows.bridged_px[lower], beats_px[lower])
        fits.append((unlikeness, _are_together(beats_px[upper], beats_px[lower])))
    are_one_lead = [unlikeness < (IDENTICAL if together else ALIKE) for unlikeness, together in fits]
    # The first seconds are often spoilt by the hand that is still settling.
    return sum(are_one_lead) >= max((len(rows) - 1) / 2, 1)


def band_spans_px(rows: Rows) -> Array:
    """Where each band begins and ends. All do so together, but that a pulse delays the first and the last is short."""
    extents_px = np.array([rows.row_extent_px(row) for row in range(len(rows))], float)
    left_px, right_px = np.median(extents_px[1:, 0]), np.median(extents_px[:-1, 1])
    hidden_px = SQUARE_PX * round((right_px - left_px) / SQUARE_PX) - (right_px - left_px)
    if abs(hidden_px) < WHOLE_SQUARES_PX:
        left_px, right_px = left_px - hidden_px / 2, right_px + hidden_px / 2
    extents_px[1:, 0], extents_px[:-1, 1] = left_px, right_px
    return extents_px


def end_to_end_px(rows: Rows) -> Array:
    """The heights of all the bands, as one row."""
    levelled_px = rows.bridged_px - rows.baselines_px[:, None]
    return np.concatenate([levelled_px[row, slice(*rows.row_extent_px(row))] for row in range(len(rows))])[None]


def _beats_px(rows: Rows, row: int) -> Array:
    first, end = rows.row_extent_px(row)
    return first + find_beats(rows.bridged_px[row, first:end], NOMINAL_RATE_HZ)


def _are_together(one_px: Array, other_px: Array) -> bool:
    is_shared = np.abs(one_px[:, None] - other_px).min(axis=1) < TOGETHER_PX
    return bool(is_shared.sum() >= TOGETHER_SHARE * min(len(one_px), len(other_px)))


def _unlikeness(one_px: Array, ones_beats_px: Array, other_px: Array, others_beats_px: Array) -> float:
    one = _typical_beat_px(one_px, ones_beats_px)
    others = np.array([_typical_beat_px(other_px, others_beats_px + shift_px) for shift_px in SHIFTS_PX])
    return float(np.min(np.var(others - one, axis=1) / (np.var(others, axis=1) + np.var(one) + 1e-6)))


def _typical_beat_px(heights_px: Array, beats_px: Array) -> Array:
    beats = heights_px.take(beats_px[:, None] + SHAPE_OFFSETS_PX, mode="clip")
    return np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
