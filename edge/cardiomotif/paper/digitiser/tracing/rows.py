"""The rows of trace on a page, once they have been followed."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.candidates import densest_stretch
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

WEAK_WEIGHT = 0.5  # in a column with less, the trace was hardly seen
STROKE_REACH_PX = 2  # a row's stroke spans its heights within this many columns
WANDER_PX = 25 * PX_PER_MM + 1  # about a beat
DETAIL_BLUR_PX, DETAIL_KERNEL = 2.5, (17, 1)  # about what flattening leaves of a photo's distortion


@dataclass(frozen=True, eq=False)
class Rows:
    """Each array is rows by columns of pixels."""

    height_px: Array
    """NaN where the trace was not seen."""
    weight: Array
    spread_px: Array
    leap_px: Array
    """Blank paper crossed since the column before."""
    missed_px: Array
    """How far off lies a likely piece of trace that is joined to this row, but that no row took."""
    is_shared: Array

    def __len__(self) -> int:
        return len(self.height_px)

    def __getitem__(self, rows: Array) -> "Rows":
        return Rows(*(values[rows] for values in self._arrays()))

    def upside_down(self, page_height_px: int) -> "Rows":
        turned = Rows(*(values[::-1, ::-1] for values in self._arrays()))
        height_px = page_height_px - 1 - turned.height_px
        leap_px = np.roll(turned.leap_px, 1, axis=1)  # the column before is now on the other side
        return replace(turned, height_px=height_px, leap_px=leap_px)

    @cached_property
    def baselines_px(self) -> Array:
        return np.median(self.bridged_px[:, slice(*self.extent_px)], axis=1)

    @cached_property
    def bridged_px(self) -> Array:
        """The heights, with straight lines across the gaps."""
        return np.array([_bridged(row_px) for row_px in self.height_px])

    @cached_property
    def extent_px(self) -> tuple[int, int]:
        """The first column of most rows, and the one after their last."""
        stretches = [self.row_extent_px(row) for row in range(len(self))]
        firsts, ends = np.sort(stretches, axis=0).T
        return int(firsts[(len(self) - 1) // 2]), int(ends[len(self) // 2])

    def row_extent_px(self, row: int) -> tuple[int, int]:
        return densest_stretch(np.minimum(self.weight[row], 1))

    def in_view(self, left_px: float, right_px: float) -> slice:
        """The columns between these two that the rows run through."""
        first, end = self.extent_px
        start = max(round(left_px), first)
        stop = min(round(right_px), end)
        return slice(start, max(stop, first))

    def waves_px(self, shown: slice) -> Array:
        """Traces as they are compared: without wander, pacemakers' spikes, or detail finer than a photo's geometry."""
        heights_px = self.bridged_px[:, shown]
        if not heights_px.size:
            return np.zeros((len(self), 1))
        padded_px = np.pad(heights_px, ((0, 0), (1, 1)), mode="edge")
        left, here, right = padded_px[:, :-2], heights_px, padded_px[:, 2:]
        spikeless_px = np.clip(here, np.minimum(left, right), np.maximum(left, right))
        smooth_px = cv2.GaussianBlur(spikeless_px, DETAIL_KERNEL, DETAIL_BLUR_PX)
        wander_px = cv2.blur(spikeless_px, (WANDER_PX, 1))
        return smooth_px - wander_px

    def _arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]


def _bridged(heights_px: Array) -> Array:
    seen = np.flatnonzero(np.isfinite(heights_px))
    if not len(seen):
        return np.zeros(len(heights_px))
    return np.interp(np.arange(len(heights_px)), seen, heights_px[seen])
