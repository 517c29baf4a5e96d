"""Telling rows of trace from what runs beside them: frames, the paper's edges, the table, and handwriting."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.recording import PX_PER_MM

MIN_TRACE_PX = 50 * PX_PER_MM  # two seconds
FRAME_PX = 0.8  # a line that waves less is a frame or the paper's edge
WAVE_PERCENTILE = 99  # QRS complexes fill more of a row than the rest
SEEN_WEIGHT = 0.6  # a column with this much counts as wholly seen
MIN_SEEN_SHARE = 0.55  # of a row's length; words leave more gaps
SAME_START_PX = 10 * PX_PER_MM  # the first band may start with a pulse
# At the edge of the grid and beyond, a row has to be whole, and has to beat all along.
MIN_SEEN_SHARE_AT_EDGE = 0.8
LEAP_PX, MAX_LEAPS_AT_EDGE = 2, 0.012  # for each column
BEAT_PX = 50 * PX_PER_MM  # holds a beat even at 30 a minute
MIN_BEAT_HEIGHT_PX = 4.0


def without_borders(rows: Rows | None, grid_rows_px: range) -> Rows:
    """Drops what is no trace from the top and the bottom. In between, it is a lead that has come off."""
    if rows is None or np.diff(rows.extent_px) < MIN_TRACE_PX:
        raise Refusal(Reason.NO_TRACE)
    traces = np.flatnonzero(_is_trace(rows, grid_rows_px))
    if not len(traces):
        raise Refusal(Reason.NO_TRACE)
    kept = np.arange(traces[0], traces[-1] + 1)
    return rows if len(kept) == len(rows) else rows[kept]


def _is_trace(rows: Rows, grid_rows_px: range) -> Array:
    shown = slice(*rows.extent_px)
    waves_px = rows.waves_px(shown)
    has_waves = np.percentile(np.abs(waves_px), WAVE_PERCENTILE, axis=1) > FRAME_PX
    seen_share = np.array([_seen_share(rows, row) for row in range(len(rows))])
    is_likely = has_waves & (seen_share > MIN_SEEN_SHARE)

    leaps = (rows.leap_px[:, shown] > LEAP_PX).mean(axis=1)
    is_whole = (seen_share > MIN_SEEN_SHARE_AT_EDGE) & (leaps < MAX_LEAPS_AT_EDGE)
    is_on_grid = (rows.baselines_px > grid_rows_px.start) & (rows.baselines_px < grid_rows_px.stop)
    return is_likely & (is_on_grid | (is_whole & _beats_all_along(waves_px)))


def _seen_share(rows: Rows, row: int) -> float:
    """The last band of a recording starts with the others, and ends early."""
    (first, end), (own_first, own_end) = rows.extent_px, rows.row_extent_px(row)
    is_last_band = row > 0 and abs(own_first - first) < SAME_START_PX and own_end - first > MIN_TRACE_PX
    return float(np.minimum(rows.weight[row, first : own_end if is_last_band else end] / SEEN_WEIGHT, 1).mean())


def _beats_all_along(waves_px: Array) -> Array:
    slopes_px = waves_px[:, PX_PER_MM:] - waves_px[:, :-PX_PER_MM]
    stretches = np.array_split(slopes_px, max(slopes_px.shape[1] // BEAT_PX, 1), axis=1)
    swings_px = [np.ptp(stretch, axis=1) for stretch in stretches]
    return np.min(swings_px, axis=0) > MIN_BEAT_HEIGHT_PX
