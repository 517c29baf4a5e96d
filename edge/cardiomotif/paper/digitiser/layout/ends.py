"""The ends of a lead, where a separator, a pulse or the step to the next lead hides the trace."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.layout.columns import END_TOLERANCE_PX
from cardiomotif.paper.digitiser.layout.lead_quality import LEVEL_PX
from cardiomotif.paper.digitiser.tracing.rows import Rows

SHARED_END_PX = 2  # this near a change of lead, a column of pixels may show either
STEP_PX = 4  # smaller steps between leads are not told from waves
LEAP_PX = 6
HIDDEN_PX = 4  # by a thick separator, on each side
BEYOND_PX = 3  # samples fall this far outside a lead's columns once its beats are put in step
BEAT_REACH_PX = 100  # an end that is further from any beat is level enough to be held
CONTEXT_PX = 24
SLACK_PX = np.arange(-5, 6)  # in the place of a beat
MOST_MISMATCH, NOISE_PX2 = 0.35, 1.0  # as a share of the context's power, and beside it

_LEVEL_OFFSETS_PX = np.arange(END_TOLERANCE_PX, LEVEL_PX)  # from a change of lead, past what may hide the trace there


@dataclass(frozen=True, eq=False)
class LeadEnds:
    rows: Rows
    beats_px: Array
    strip_rows: range
    """They run on through the changes of lead, and show which part of a beat is hidden there."""

    def heights_px(self, row: int, shown: slice) -> Array:
        """Of one lead, and `BEYOND_PX` more at each end. What is hidden is NaN, or is taken from its other beats."""
        heights_px = np.pad(self.rows.height_px[row, shown], BEYOND_PX, constant_values=np.nan)
        for from_end_px, end, inward in ((heights_px, shown.start, 1), (heights_px[::-1], shown.stop - 1, -1)):
            hidden = self._foreign_px(from_end_px[BEYOND_PX:], self.rows.bridged_px[row], end, inward)
            hidden = max(hidden, self._before_leap_px(row, end, inward))
            from_end_px[: BEYOND_PX + hidden] = np.nan
            if len(like_px := self._like_end_px(row, shown, end, inward, max(hidden, HIDDEN_PX))):
                from_end_px[: len(like_px)] = like_px
        return heights_px

    def _before_leap_px(self, row: int, end: int, inward: int) -> int:
        """A path that leaps to the trace just after its start began on a name or a separator."""
        columns = end + inward * np.arange(END_TOLERANCE_PX) + (inward > 0)
        return int(np.flatnonzero(self.rows.leap_px[row].take(columns, mode="clip") > LEAP_PX).max(initial=-1)) + 1

    @staticmethod
    def _foreign_px(from_end_px: Array, row_px: Array, end: int, inward: int) -> int:
        """Where the pen steps to another level, the step says better than the layout where the lead begins."""
        outer_px = _level_px(row_px, end - inward * _LEVEL_OFFSETS_PX)
        inner_px = _level_px(row_px, end + inward * _LEVEL_OFFSETS_PX)
        reach_px = np.abs(outer_px - inner_px) / 2 - STEP_PX
        is_foreign = np.abs(from_end_px[:END_TOLERANCE_PX] - outer_px) < reach_px
        first_own = int(np.append(is_foreign, False).argmin())
        return max(SHARED_END_PX, first_own + 1)

    def _like_end_px(self, row: int, shown: slice, end: int, inward: int, hidden: int) -> Array:
        """The same part of the lead's most similar beat, from outside in. Empty if no beat is like the hidden one."""
        shifts_px = self._shifts_to_other_beats_px(shown, end, hidden)
        if not len(shifts_px):
            return np.empty(0)
        own = end + inward * np.arange(hidden, hidden + CONTEXT_PX)
        across = end + np.arange(-CONTEXT_PX, CONTEXT_PX)
        contexts = [(row, own), *((strip, across) for strip in self.strip_rows if strip != row)]
        mismatch, power = np.zeros(len(shifts_px)), NOISE_PX2 / MOST_MISMATCH
        for context_row, columns in contexts:
            here_px = self.rows.bridged_px[context_row].take(columns, mode="clip")
            there_px = self.rows.bridged_px[context_row].take(columns + shifts_px[:, None], mode="clip")
            mismatch += np.var(there_px - here_px, axis=1)
            power += here_px.var()
        if mismatch.min() > MOST_MISMATCH * power:
            return np.empty(0)
        row_px, shift_px = self.rows.bridged_px[row], shifts_px[mismatch.argmin()]
        level_px = np.median(row_px[own] - row_px[own + shift_px])
        return row_px[end + inward * np.arange(-BEYOND_PX, hidden) + shift_px] + level_px

    def _shifts_to_other_beats_px(self, shown: slice, end: int, hidden: int) -> Array:
        """From the beat at this end to each whole one in the lead."""
        from_end_px = np.abs(self.beats_px - end)
        if from_end_px.min(initial=BEAT_REACH_PX) >= BEAT_REACH_PX:
            return np.empty(0, int)
        shifts_px = (self.beats_px[:, None] - self.beats_px[from_end_px.argmin()] + SLACK_PX).ravel()
        room_px = hidden + CONTEXT_PX + END_TOLERANCE_PX
        is_inside = (end + shifts_px > shown.start + room_px) & (end + shifts_px < shown.stop - room_px)
        return shifts_px[is_inside]


def _level_px(row_px: Array, columns: Array) -> float:
    ranked_px = np.sort(row_px.take(columns, mode="clip"))
    return ranked_px[len(columns) // 2]
