"""The places where a trace may cross each column of pixels, and the rows that they form."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.extras import needs_extra
from cardiomotif.paper.page import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

FAINTEST_LEVEL = 2  # of 255: on a steep stroke, a trace's weight is spread over dozens of pixels
MAX_GAP_PX = 3  # within one candidate
MIN_WEIGHT = 0.03
SURE_WEIGHT = 0.4
MIN_ROW_SHARE = 0.3  # of the traced columns must show all the rows
STRAIGHT_PX = 0.7  # a line that bends less within 2 mm is a frame or the paper's edge
END_SLACK_PX = PX_PER_MM // 2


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


def find_candidates(samples: np.ndarray, grid_rows_px: range) -> Candidates:
    """Above and below `grid_rows_px`, a level line is the grid's frame or the paper's edge, and only peaks count."""
    by_column = cv2.transpose(samples)
    for margin in (by_column[:, : max(grid_rows_px.start, 0)], by_column[:, grid_rows_px.stop :]):
        if margin.size:
            margin[cv2.blur(margin, (9, 5 * PX_PER_MM)) > 5] = 0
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
    mean, square, columns = (sums[kept] / total[kept] for sums in (first, second, columns))
    return Candidates(columns.round().astype(int), mean, total[kept], np.sqrt(np.maximum(square - mean**2, 0)))


def find_rows(candidates: Candidates) -> tuple[np.ndarray, Candidates]:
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
        heights_px = sure.height_px[counts[sure.column] == rows].reshape(-1, rows)
        baselines_px = np.median(heights_px, axis=0)
        # Between the outer rows, a flat line is a lead that has come off, and keeps its place.
        frames = [row for row in {0, rows - 1} if _is_straight(heights_px[:, row])]
        if not frames:
            break
        candidates = candidates[np.abs(candidates.height_px[:, None] - baselines_px[frames]).min(axis=1) > PX_PER_MM]
    first, end = densest_stretch(np.minimum(counts / rows, 1))
    return baselines_px, candidates[
        (candidates.column >= first - END_SLACK_PX) & (candidates.column < end + END_SLACK_PX)
    ]


def densest_stretch(presence: np.ndarray) -> tuple[int, int]:
    """The start and end of the stretch that is most surely traced. Neither a gap nor a speck of dirt moves them."""
    sums = np.append(0, np.cumsum(presence - SURE_WEIGHT))
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[: end + 1].argmin()), end


def _is_straight(heights_px: np.ndarray) -> bool:
    step = PX_PER_MM
    if len(heights_px) <= 2 * step:
        return True
    bends_px = np.abs(heights_px[2 * step :] + heights_px[: -2 * step] - 2 * heights_px[step:-step])
    return bool(np.percentile(bends_px, 85) < STRAIGHT_PX)
