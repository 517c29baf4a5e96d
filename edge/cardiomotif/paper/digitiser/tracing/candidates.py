"""The places where a trace may cross each column of pixels."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.ink import FULL_LEVEL

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

FAINTEST_LEVEL = 1  # of 255: on a steep stroke, a trace's weight is spread over dozens of pixels
MAX_GAP_PX = 5  # within one candidate
ROUNDING_UP = 0.45  # so a run holds two traces from a weight of 1.55 on
MIN_WEIGHT = 0.03
SURE_WEIGHT = 0.4


@dataclass(frozen=True, eq=False)
class Candidates:
    """Sorted by column, then from the top down."""

    column: Array
    height_px: Array
    weight: Array
    """About 1 where a trace surely passes, and less where it may."""
    spread_px: Array
    """The standard deviation of the height."""

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, kept: Array) -> "Candidates":
        return Candidates(self.column[kept], self.height_px[kept], self.weight[kept], self.spread_px[kept])

    def sure(self) -> "Candidates":
        return self[self.weight > SURE_WEIGHT]

    def in_columns_of(self, count: int) -> "Candidates":
        """Those of the columns that have just so many."""
        in_own_column = np.bincount(self.column)[self.column]
        return self[in_own_column == count]


def find_candidates(samples: Array) -> Candidates:
    """Each is a run of pixels down a column, summed up by its weighted mean and spread."""
    by_column = cv2.transpose(samples)
    pixels = np.flatnonzero(by_column >= FAINTEST_LEVEL)
    column, height = np.divmod(pixels, len(samples))
    weight = by_column.ravel()[pixels] / FULL_LEVEL
    part = _split_touching(_run_numbers(column, height), weight)

    totals = np.bincount(part, weight)
    kept = totals > MIN_WEIGHT

    def mean(values: Array) -> Array:
        return np.bincount(part, weight * values)[kept] / totals[kept]

    height_px = mean(height)
    variance = np.maximum(mean(height**2) - height_px**2, 0)
    return Candidates(mean(column).round().astype(int), height_px, totals[kept], np.sqrt(variance))


def densest_stretch(presence: Array) -> tuple[int, int]:
    """The start and end of the stretch that is most surely traced. Neither a gap nor a speck of dirt moves them."""
    sums = np.append(0, np.cumsum(presence - SURE_WEIGHT))
    best_ending_here = sums - np.minimum.accumulate(sums)
    end = int(best_ending_here.argmax())
    start = int(sums[: end + 1].argmin())
    return start, end


def _run_numbers(column: Array, height: Array) -> Array:
    follows_gap = np.diff(height, prepend=0) > MAX_GAP_PX + 1
    starts_column = np.diff(column, prepend=-1) > 0
    return np.cumsum(follows_gap | starts_column) - 1


def _split_touching(run: Array, weight: Array) -> Array:
    """Each pixel's part. Where traces touch, their run holds the weight of several, and is cut into as many parts."""
    totals = np.bincount(run, weight)
    parts = np.maximum(np.floor(totals + ROUNDING_UP), 1).astype(int)
    weight_before_run = np.cumsum(totals) - totals
    weight_before_pixel = np.cumsum(weight) - weight / 2
    share_of_run = (weight_before_pixel - weight_before_run[run]) / totals[run]
    first_part = np.cumsum(parts) - parts
    return first_part[run] + (share_of_run * parts[run]).astype(int)
