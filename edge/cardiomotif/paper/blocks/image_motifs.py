"""Counts of black and white motifs and discords over the whole page (Aldosari, Coenen, Lip and Zheng 2023)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InconclusiveError
from cardiomotif.core.matcher import Match, MotifMatcher
from cardiomotif.paper.blocks.bit_windows import Windows, cell_ink, unpack_columns
from cardiomotif.paper.drawing import PageMatch, draw_ink
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.recording import Cell

COUNTED_PER_WINDOWS = 100_000  # counts are scaled to about one page's windows, so that other layouts compare
_MOST_BOXES = 8  # a common motif is everywhere, and its boxes would hide the page


@dataclass(frozen=True, eq=False, kw_only=True)
class ImageMotifMatcher(MotifMatcher[PreparedPage]):
    """A motif's one feature is the root of the number of windows that differ from it in `tolerance` pixels at most."""

    per_motif = ("columns", "is_discord")

    cleaning: str  # "scan" or "flattened"
    scans_only: bool  # it learned on flat scans alone
    px_per_mm: float
    height_px: int
    tolerance: int
    blank: int  # a window with no more ink than this counts as black
    columns: Array  # motifs by columns, each a word of `height_px` bits
    is_discord: Array

    def feature_names(self) -> list[str]:
        return [f"count of 2D {self._kind(motif)} {motif + 1}" for motif in range(len(self))]

    def match(self, prepared: PreparedPage, count_near: Callable[..., Array] = Windows.count_near) -> Array:
        """The trainer passes a compiled counter, which gives the same counts and needs numba."""
        windows = self.windows(prepared)
        if not len(windows):
            return np.full(len(self), np.nan)
        counts = count_near(windows, self.columns, self._cell_ink, self.tolerance)
        return np.sqrt(counts * (COUNTED_PER_WINDOWS / len(windows)))

    def doubt(self, prepared: PreparedPage) -> None:
        """A picture that cannot be cleaned as those in training were gets no answer at all."""
        if self.scans_only and not prepared.is_flat_scan:
            raise InconclusiveError(
                "The model learned on flat scans, and this picture is tilted or bent. Scan the page, or screen it "
                "with the model ecg-photo."
            )
        if not len(self.windows(prepared)):
            raise InconclusiveError("Cleaning left nothing of the trace: it is too faint or too fine. Scan it darker.")

    def locate(self, prepared: PreparedPage, motif: int) -> list[Match]:
        """Some of the matches, none over another, spread over the page."""
        windows, bitmap = self.windows(prepared), prepared.bitmap(self.cleaning)
        near = windows.near(self.columns[motif], self._cell_ink[motif], self.tolerance)
        rows, columns = windows.corners
        corners_px = np.column_stack([columns, rows])[np.sort(near)]
        size_px = np.array([windows.width, windows.height])
        shown_px = _few_apart(corners_px, size_px)
        origin_mm = (bitmap.left_mm, bitmap.top_mm)
        boxes_mm = np.hstack([shown_px, shown_px + size_px]) / self.px_per_mm + (*origin_mm, *origin_mm)
        return [PageMatch(cell=Cell(*box_mm)) for box_mm in boxes_mm.tolist()]

    def draw(self, motif: int) -> str:
        pixels = unpack_columns(self.columns[motif], self.height_px)
        height, width = pixels.shape
        scale = min(112 / width, 64 / height)  # to fit the thumbnail, above its caption
        description = f"{self._kind(motif)}, {height / self.px_per_mm:.1f} × {width / self.px_per_mm:.1f} mm"
        enlarged = pixels.repeat(4, axis=0).repeat(4, axis=1)
        return draw_ink(enlarged, scale * width, scale * height, description)

    def windows(self, prepared: PreparedPage) -> Windows:
        pixels = prepared.bitmap(self.cleaning).pixels(self.px_per_mm)
        return Windows(pixels, self.height_px, self.columns.shape[1], self.blank)

    @cached_property
    def _cell_ink(self) -> Array:
        return cell_ink(unpack_columns(self.columns, self.height_px))

    def _kind(self, motif: int) -> str:
        return "discord" if self.is_discord[motif] else "motif"


def _few_apart(corners_px: Array, size_px: Array) -> Array:
    """The corners of at most `_MOST_BOXES` boxes of this size that do not overlap, taken evenly from first to last."""
    apart = []
    while len(corners_px):
        apart.append(corners_px[0])
        is_clear = (np.abs(corners_px - corners_px[0]) >= size_px).any(axis=1)
        corners_px = corners_px[is_clear]
    step = max(math.ceil(len(apart) / _MOST_BOXES), 1)
    return np.reshape(apart[::step], (-1, 2))
