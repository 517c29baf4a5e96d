"""The places where a trace may cross each column of pixels, and the rows that they form."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

FAINTEST_LEVEL = 2  # of 255: on a steep stroke, a trace's weight is spread over dozens of pixels
MAX_GAP_PX = 3  # within one candidate
MIN_WEIGHT = 0.03
SURE_WEIGHT = 0.4
MIN_ROW_SHARE = 0.3  # of the traced columns must show all the rows
STRAIGHT_PX = 0.7  # a line that bends less within 2 mm is a frame or the paper's edge
FRAME_REACH_PX = 2 * PX_PER_MM
BORDER_PX = 8 * PX_PER_MM
END_SLACK_PX = PX_PER_MM // 2
LEVEL_STEP, LEVEL_SPAN = 8, 21  # a level is the median of every eighth column over 21 mm, which is about a beat


@dataclass(frozen=True, eq=False)
class Candidates:
    """Sorted by column, then from the top down."""

    column: np.ndarray
    height_px: np.ndarray
    weight: np.ndarray
    """About 1 where a trace surely passes, and less where it may."""
    spread_px: np.ndarray
    """The standard deviation of the height."""

    def __getitem__(self, kept: np.ndarray) -> "Candidates":
        return Candidates(self.column[kept], self.height_px[kept], self.weight[kept], self.spread_px[kept])


def find_candidates(samples: np.ndarray) -> Candidates:
    by_column = cv2.transpose(samples)
    place = np.flatnonzero(by_column >= FAINTEST_LEVEL)
    column, height = np.divmod(place, len(samples))
    weight = by_column.ravel()[place] / 255
    run = np.cumsum((np.diff(height, prepend=0) > MAX_GAP_PX + 1) | (np.diff(column, prepend=-1) > 0)) - 1

    # Where traces touch, their run holds the weight of several, and is cut into as many parts.
    total = np.bincount(run, weight)
    parts = np.maximum(np.floor(total + 0.45), 1).astype(int)
    share = (np.cumsum(weight) - weight / 2 - (np.cumsum(total) - total)[run]) / total[run]
    part = (np.cumsum(parts) - parts)[run] + (share * parts[run]).astype(int)

    total, first, second, columns = (np.bincount(part, weight * term) for term in (1, height, height**2, column))
    kept = total > MIN_WEIGHT
    mean, square, middles = (sums[kept] / total[kept] for sums in (first, second, columns))
    return Candidates(middles.round().astype(int), mean, total[kept], np.sqrt(np.maximum(square - mean**2, 0)))


def find_rows(candidates: Candidates, grid_rows_px: range) -> tuple[np.ndarray, Candidates]:
    """The usual height of each row of trace, from the top down, and the candidates that may belong to those rows.

    Rows are counted in each column, not looked for as peaks of ink, which wander and tall waves would smear.
    """
    while True:
        sure = candidates[candidates.weight > SURE_WEIGHT]
        counts = np.bincount(sure.column)
        with_at_least = np.bincount(counts)[::-1].cumsum()[::-1]
        if len(with_at_least) < 2 or with_at_least[1] < 20 * PX_PER_MM:
            return np.empty(0), candidates
        rows = np.flatnonzero(with_at_least >= MIN_ROW_SHARE * with_at_least[1])[-1]
        baselines_px = np.median(sure.height_px[counts[sure.column] == rows].reshape(-1, rows), axis=0)
        # Between the outer rows, a flat line is a lead that has come off, and keeps its place.
        frames_px = [height_px for height_px in baselines_px[[0, -1]] if _is_straight(sure, height_px)]
        if not frames_px:
            break
        candidates = candidates[np.abs(candidates.height_px[:, None] - frames_px).min(axis=1) > FRAME_REACH_PX]
    first, end = densest_stretch(np.minimum(counts / rows, 1))
    is_inside = (candidates.column >= first - END_SLACK_PX) & (candidates.column < end + END_SLACK_PX)
    return baselines_px, candidates[is_inside & ~_is_border(candidates, baselines_px, grid_rows_px)]


def local_levels_px(candidates: Candidates, baselines_px: np.ndarray, width_px: int) -> np.ndarray:
    """Columns by rows: each row's level, as it wanders and steps, from the columns that show all the rows in order."""
    sure = candidates[candidates.weight > SURE_WEIGHT]
    whole, rows = sure[np.bincount(sure.column)[sure.column] == len(baselines_px)], len(baselines_px)
    columns, heights_px = whole.column[:: LEVEL_STEP * rows], whole.height_px.reshape(-1, rows)[::LEVEL_STEP]
    if len(columns) < LEVEL_SPAN:
        return np.tile(baselines_px, (width_px, 1))
    padded_px = np.pad(heights_px, ((LEVEL_SPAN // 2,) * 2, (0, 0)), mode="reflect")
    levels_px = np.sort(np.lib.stride_tricks.sliding_window_view(padded_px, LEVEL_SPAN, axis=0))[..., LEVEL_SPAN // 2]
    return np.column_stack([np.interp(np.arange(width_px), columns, row_px) for row_px in levels_px.T])


def densest_stretch(presence: np.ndarray) -> tuple[int, int]:
    """The start and end of the stretch that is most surely traced. Neither a gap nor a speck of dirt moves them."""
    sums = np.append(0, np.cumsum(presence - SURE_WEIGHT))
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[: end + 1].argmin()), end


def _is_straight(sure: Candidates, height_px: float) -> bool:
    near = sure[np.abs(sure.height_px - height_px) <= FRAME_REACH_PX]
    heights_px = np.full(sure.column[-1] + 1, np.nan)
    heights_px[near.column] = near.height_px
    bends_px = np.abs(heights_px[2 * PX_PER_MM :] + heights_px[: -2 * PX_PER_MM] - 2 * heights_px[PX_PER_MM:-PX_PER_MM])
    bends_px = bends_px[np.isfinite(bends_px)]
    # With no heights near it, the row is no line, and dropping those heights would change nothing.
    return len(bends_px) > 0 and bool(np.percentile(bends_px, 90) < STRAIGHT_PX)


def _is_border(candidates: Candidates, baselines_px: np.ndarray, grid_rows_px: range) -> np.ndarray:
    """Level lines at the grid's edge and beyond, far from every row. The peaks of waves may reach there too."""
    height_px = candidates.height_px
    is_border = (height_px < min(grid_rows_px.start, baselines_px[0] - BORDER_PX)) | (
        height_px > max(grid_rows_px.stop, baselines_px[-1] + BORDER_PX)
    )
    outer = candidates[is_border]
    places = outer.height_px // FRAME_REACH_PX * 1e5 + outer.column  # along bands of equal height
    before, after = np.searchsorted(np.sort(places), [places - BORDER_PX / 2, places + BORDER_PX / 2])
    is_border[is_border] = after - before > BORDER_PX / 4
    return is_border
