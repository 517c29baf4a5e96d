"""How many rows of trace a page has, and the height at which each runs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array, finite
from cardiomotif.paper.digitiser.tracing.candidates import Candidates, densest_stretch
from cardiomotif.paper.recording import PX_PER_MM

MIN_TRACED_PX = 20 * PX_PER_MM  # columns with a sure candidate; fewer are specks or words
MIN_ROW_SHARE = 0.3  # of the traced columns must show all the rows
STRAIGHT_PX = 0.7  # a line that bends less within 2 mm is a frame or the paper's edge
STRAIGHT_PERCENTILE = 90  # of its bends; the others are corners and crossing print
INNER_STRAIGHT_PERCENTILE = 98  # within the grid, it is more likely a quiet lead, whose beats are all that bends
FRAME_REACH_PX = 2 * PX_PER_MM
BORDER_PX = 8 * PX_PER_MM  # beyond the outer rows; also the length along which a border is looked for
MIN_BORDER_SHARE = 0.25  # of that length, a line must keep to one band of heights
BAND_STRIDE = 1e5  # more than any page is wide, so that bands of height can be laid end to end
END_SLACK_PX = PX_PER_MM // 2
LEVEL_STEP, LEVEL_SPAN = 8, 21  # a level is the median of every eighth column over 21 mm, which is about a beat


def find_baselines(candidates: Candidates, grid_rows_px: range) -> tuple[Array, Candidates]:
    """The usual height of each row of trace, from the top down, and the candidates that may belong to those rows.

    Rows are counted in each column, not looked for as peaks of ink, which wander and tall waves would smear.
    """
    while True:
        sure = candidates.sure()
        counts = np.bincount(sure.column)
        rows = _count_rows(counts)
        if not rows:
            return np.empty(0), candidates
        heights_px = sure.in_columns_of(rows).height_px.reshape(-1, rows)
        baselines_px = np.median(heights_px, axis=0)
        # Between the outer rows, a flat line is a lead that has come off, and keeps its place.
        frames_px = [height_px for height_px in baselines_px[[0, -1]] if _is_straight(sure, height_px, grid_rows_px)]
        if not frames_px:
            break
        from_frames_px = np.abs(candidates.height_px[:, None] - frames_px).min(axis=1)
        candidates = candidates[from_frames_px > FRAME_REACH_PX]

    first, end = densest_stretch(np.minimum(counts / rows, 1))
    is_inside = (candidates.column >= first - END_SLACK_PX) & (candidates.column < end + END_SLACK_PX)
    return baselines_px, candidates[is_inside & ~_is_border(candidates, baselines_px, grid_rows_px)]


def local_levels_px(candidates: Candidates, baselines_px: Array, width_px: int) -> Array:
    """Columns by rows: each row's level, as it wanders and steps, from the columns that show all the rows in order."""
    rows = len(baselines_px)
    whole = candidates.sure().in_columns_of(rows)
    columns = whole.column[::rows][::LEVEL_STEP]
    heights_px = whole.height_px.reshape(-1, rows)[::LEVEL_STEP]
    if len(columns) < LEVEL_SPAN:
        return np.tile(baselines_px, (width_px, 1))
    middle = LEVEL_SPAN // 2
    padded_px = np.pad(heights_px, ((middle, middle), (0, 0)), mode="reflect")
    medians_px = np.sort(sliding_window_view(padded_px, LEVEL_SPAN, axis=0))[..., middle]
    return np.column_stack([np.interp(np.arange(width_px), columns, row_px) for row_px in medians_px.T])


def _count_rows(counts: Array) -> int:
    """From the number of sure candidates in each column. 0 if too few columns have any."""
    columns_with_just = np.bincount(counts)
    columns_with_at_least = columns_with_just[::-1].cumsum()[::-1]
    traced = columns_with_just[1:].sum()
    if traced < MIN_TRACED_PX:
        return 0
    return int(np.flatnonzero(columns_with_at_least >= MIN_ROW_SHARE * traced)[-1])


def _is_straight(sure: Candidates, height_px: float, grid_rows_px: range) -> bool:
    near = sure[np.abs(sure.height_px - height_px) <= FRAME_REACH_PX]
    heights_px = np.full(sure.column[-1] + 1, np.nan)
    heights_px[near.column] = near.height_px
    before, here, after = heights_px[: -2 * PX_PER_MM], heights_px[PX_PER_MM:-PX_PER_MM], heights_px[2 * PX_PER_MM :]
    bends_px = finite(np.abs(after + before - 2 * here))
    is_well_inside = grid_rows_px.start + FRAME_REACH_PX < height_px < grid_rows_px.stop - FRAME_REACH_PX
    percentile = INNER_STRAIGHT_PERCENTILE if is_well_inside else STRAIGHT_PERCENTILE
    # With no heights near it, the row is no line, and dropping those heights would change nothing.
    return len(bends_px) > 0 and bool(np.percentile(bends_px, percentile) < STRAIGHT_PX)


def _is_border(candidates: Candidates, baselines_px: Array, grid_rows_px: range) -> Array:
    """Level lines at the grid's edge and beyond, far from every row. The peaks of waves may reach there too."""
    top_px = min(grid_rows_px.start, baselines_px[0] - BORDER_PX)
    bottom_px = max(grid_rows_px.stop, baselines_px[-1] + BORDER_PX)
    is_outer = (candidates.height_px < top_px) | (candidates.height_px > bottom_px)
    is_border = np.zeros(len(candidates), bool)
    is_border[is_outer] = _level_neighbours(candidates[is_outer]) > MIN_BORDER_SHARE * BORDER_PX
    return is_border


def _level_neighbours(candidates: Candidates) -> Array:
    """For each, how many lie in its band of heights, along `BORDER_PX` around it."""
    band = candidates.height_px // FRAME_REACH_PX
    places = band * BAND_STRIDE + candidates.column
    first, end = np.searchsorted(np.sort(places), [places - BORDER_PX / 2, places + BORDER_PX / 2])
    return end - first
