"""One lead in several bands, as watches and hand-held devices print half a minute."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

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


def band_verdict(rows_px: Sequence[Array]) -> Literal["bands", "doubtful", "leads"]:
    """Bands show one kind of beat at other times. `rows_px` are heights, with NaN where a row has no trace.

    Leads that were recorded together show their beats below one another. So do bands at a steady rate, by chance, and
    then only their likeness speaks for them; but neighbouring chest leads can be as alike.
    """
    pairs = _neighbours(rows_px)
    unlikeness = np.array([upper.unlikeness(lower) for upper, lower in pairs])
    are_together = np.array([upper.is_with(lower) for upper, lower in pairs], bool)
    if not pairs or are_together.all():
        return "doubtful" if pairs and unlikeness.max() < IDENTICAL else "leads"
    # The first seconds are often spoilt by the hand that is still settling.
    is_most = np.mean(unlikeness < ALIKE) >= 0.5 and (unlikeness[~are_together] < ALIKE).any()
    return "bands" if is_most else "leads"


def share_their_beats(rows_px: Sequence[Array]) -> bool:
    """Rows that do not may be bands however unlike they are, as when the rhythm changes."""
    pairs = _neighbours(rows_px)
    return bool(pairs) and all(upper.is_with(lower) for upper, lower in pairs)


def verdict_on(rows: Rows) -> Literal["bands", "doubtful", "leads"]:
    if len(rows) > MOST_BANDS or np.ptp(rows.extent_px) < SHORTEST_BAND_PX:
        return "leads"
    traced_px = np.full(rows.height_px.shape, np.nan)
    for row in range(len(rows)):
        own = slice(*rows.row_extent_px(row))
        traced_px[row, own] = rows.bridged_px[row, own]
    return band_verdict(list(traced_px))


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


class _Beats(NamedTuple):
    heights_px: Array
    beats_px: Array

    @classmethod
    def of(cls, heights_px: Array) -> "_Beats":
        beats_px = find_beats(heights_px, NOMINAL_RATE_HZ)
        seen = np.flatnonzero(np.isfinite(heights_px))
        bridged_px = np.interp(np.arange(len(heights_px)), seen, heights_px[seen]) if len(seen) else heights_px
        return cls(bridged_px, beats_px)

    def is_with(self, other: "_Beats") -> bool:
        is_shared = np.abs(self.beats_px[:, None] - other.beats_px).min(axis=1) < TOGETHER_PX
        return bool(is_shared.sum() >= TOGETHER_SHARE * min(len(self.beats_px), len(other.beats_px)))

    def unlikeness(self, other: "_Beats") -> float:
        one = self._typical_px(0)
        others = np.array([other._typical_px(shift_px) for shift_px in SHIFTS_PX.tolist()])
        return float(np.min(np.var(others - one, axis=1) / (np.var(others, axis=1) + np.var(one) + 1e-6)))

    def _typical_px(self, shift_px: int) -> Array:
        beats = self.heights_px.take(self.beats_px[:, None] + shift_px + SHAPE_OFFSETS_PX, mode="clip")
        return np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)


def _neighbours(rows_px: Sequence[Array]) -> list[tuple[_Beats, _Beats]]:
    return list(pairwise(row for row in map(_Beats.of, rows_px) if len(row.beats_px) >= FEWEST_BEATS))
