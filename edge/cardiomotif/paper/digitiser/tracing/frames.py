"""Telling rows of trace from what runs beside them: frames, the paper's edges, the table, and handwriting."""

import numpy as np

from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.recording import PX_PER_MM

MIN_TRACE_MM = 50  # two seconds
FRAME_PX = 0.8  # a line that waves less is a frame or the paper's edge
MIN_SEEN_SHARE = 0.55  # of a row's length; words leave more gaps
# At the edge of the grid and beyond, a row has to be whole, and has to beat all along.
MIN_SEEN_SHARE_AT_EDGE = 0.8
MAX_LEAPS_AT_EDGE = 0.012  # for each column
BEAT_PX = 50 * PX_PER_MM  # holds a beat even at 30 a minute
MIN_BEAT_HEIGHT_PX = 4.0


def without_frames(rows: Rows | None, grid_rows_px: range) -> Rows:
    """Drops what is no trace from the top and the bottom. In between, it is a lead that has come off."""
    if rows is not None and np.diff(rows.extent_px) >= MIN_TRACE_MM * PX_PER_MM:
        kept = np.flatnonzero(_is_trace(rows, grid_rows_px))
        if len(kept):
            return rows if kept[-1] - kept[0] + 1 == len(rows) else rows[np.arange(kept[0], kept[-1] + 1)]
    raise Refusal(Reason.NO_TRACE)


def _is_trace(rows: Rows, grid_rows_px: range) -> np.ndarray:
    shown = slice(*rows.extent_px)
    waves_px, seen_share = rows.waves_px(shown), np.minimum(rows.weight[:, shown] / 0.6, 1).mean(axis=1)
    is_likely = (np.percentile(np.abs(waves_px), 98, axis=1) > FRAME_PX) & (seen_share > MIN_SEEN_SHARE)
    slopes_px = waves_px[:, PX_PER_MM:] - waves_px[:, :-PX_PER_MM]
    stretches = np.array_split(slopes_px, max(slopes_px.shape[1] // BEAT_PX, 1), axis=1)
    is_sure = (
        (np.min([np.ptp(stretch, axis=1) for stretch in stretches], axis=0) > MIN_BEAT_HEIGHT_PX)
        & (seen_share > MIN_SEEN_SHARE_AT_EDGE)
        & ((rows.leap_px[:, shown] > 2).mean(axis=1) < MAX_LEAPS_AT_EDGE)
    )
    is_inside = (rows.baselines_px > grid_rows_px.start) & (rows.baselines_px < grid_rows_px.stop)
    return is_likely & (is_inside | is_sure)
