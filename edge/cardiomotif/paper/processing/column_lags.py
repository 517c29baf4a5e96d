"""Columns that are a little out of step with the rhythm strip, by whose beats they are averaged.

A recorder that prints each column half a millimetre too wide leaves the last 60 ms late. Its ST segment would be read
in its QRS complex.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.filters import moving_mean
from cardiomotif.paper.recording import RATE_HZ, Lead

_MOST_LAG = round(0.1 * RATE_HZ)  # under half of the shortest interval between beats
_HARMLESS_LAG = round(0.015 * RATE_HZ)  # leads that are in step seem up to 10 ms apart, since their shapes differ
_SLOPE_REACH = round(0.005 * RATE_HZ)  # to either side, which evens out the pen's jitter
_ENVELOPE_WIDTH = 13  # 25 ms, which fills the dip at the tip of each wave
_FULL_SLOPE = 0.3  # of the steepest; cut off there, a complex is a block whose place depends little on its shape
_ALIKE = 0.6  # as a correlation; a column and a strip that agree less show other beats, or none


def in_step(columns: Sequence[Lead], strips: Sequence[Lead]) -> list[Lead] | None:
    """The columns and the strips, with each column moved onto the strips' beats. None if none has to be."""
    guide = _envelope([strip for strip in strips if strip.is_good])
    lags = {}
    for start_s in {lead.start_s for lead in columns}:
        column = [lead for lead in columns if lead.start_s == start_s and lead.is_good]
        lags[start_s] = _lag(_envelope(column), guide, round(start_s * RATE_HZ))
    if max(map(abs, lags.values())) <= _HARMLESS_LAG:
        return None
    moved = [lead.later(-lags[lead.start_s] / RATE_HZ) for lead in columns]
    overhang_s = max(-min(lead.start_s for lead in moved), 0)
    return [lead.later(overhang_s) for lead in (*moved, *strips)]


def _envelope(leads: Sequence[Lead]) -> Array:
    """From the page's first sample on: 1 in each QRS complex of these leads, and little elsewhere."""
    power = np.zeros(max((lead.span.stop for lead in leads), default=0))
    for lead in leads:
        slopes_mv = lead.samples_mv[2 * _SLOPE_REACH :] - lead.samples_mv[: -2 * _SLOPE_REACH]
        first = lead.span.start + _SLOPE_REACH
        power[first : first + len(slopes_mv)] += np.nan_to_num(slopes_mv) ** 2
    if not power.any():
        return power
    speed = moving_mean(np.sqrt(power), _ENVELOPE_WIDTH)
    return np.minimum(speed / (_FULL_SLOPE * speed.max()), 1)


def _lag(envelope: Array, guide: Array, first: int) -> int:
    """How many samples late a column is that starts at `first`, or 0 if that cannot be told."""
    own = envelope[first:]
    if not own.any():
        return 0
    own = own - own.mean()
    padded = np.pad(guide, (_MOST_LAG, _MOST_LAG + len(envelope)))
    shifted = sliding_window_view(padded[first : len(envelope) + 2 * _MOST_LAG], len(own))
    likeness = shifted @ own / (len(own) * shifted.std(axis=1) * own.std() + 1e-9)
    best = int(likeness.argmax())
    is_a_peak = 0 < best < 2 * _MOST_LAG and likeness[best] >= _ALIKE
    return _MOST_LAG - best if is_a_peak else 0
