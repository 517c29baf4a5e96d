"""Discovering black and white motifs and discords: Algorithms 1 to 6 of Aldosari, Coenen, Lip and Zheng 2023."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.blocks.bit_windows import TALLEST_PX, WIDEST_PX, Windows, cell_ink, pack_columns, unpack_columns
from cardiomotif.paper.blocks.image_motifs import ImageMotifMatcher
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.processing.cleaning import CLEANINGS
from cardiomotif.paper.recording import PX_PER_MM
from cardiomotif_train.compute.recordings import for_each
from cardiomotif_train.core.block import Block, Examples
from cardiomotif_train.core.progress import progress
from cardiomotif_train.paper.blocks.grouping import count_near, group_windows
from cardiomotif_train.paper.blocks.pruning import prune_by_class

_SMALLEST_PX = 4  # a window is cut into this many cells each way
_MOSTLY = 0.9  # of the pictures; a few pages of a set of scans may have been fed askew


class ImageMotifs(Block[PreparedPage]):
    """Each picture offers its `k` commonest windows as motifs, and up to `discords` windows that occur once.

    A window is `p_mm` high and `q_mm` wide. Two are alike if the root mean square difference of their 0/1 pixels is
    `sigma` at most. One with no more than the share `blank` of ink counts as black, and is left out.
    `cleaning` is as published (`scan`), the digitiser's ink (`flattened`), or the first if the pictures are flat scans.
    """

    subject = "paper"
    matcher_: ImageMotifMatcher

    def __init__(
        self,
        p_mm: float = 2.5,
        q_mm: float = 7.6,
        sigma: float = 0.2,
        k: int = 5,
        discords: int = 0,
        blank: float = 0.0,
        px_per_mm: float = 4.0,
        cleaning: str = "auto",
    ) -> None:
        self.p_mm = p_mm
        self.q_mm = q_mm
        self.sigma = sigma
        self.k = k
        self.discords = discords
        self.blank = blank
        self.px_per_mm = px_per_mm
        self.cleaning = cleaning

    def discover(self, examples: Examples[PreparedPage]) -> ImageMotifMatcher:
        empty = self._empty_dictionary(examples)
        found = for_each(_candidates, examples.prepared, empty, self.k, self.discords)
        motifs, discords = (_pruned([pair[at] for pair in found], examples, empty) for at in (0, 1))
        columns = np.concatenate([motifs, discords])
        if not len(columns):
            raise ValueError("pruning left nothing; add pictures, raise k or discords, or change sigma")
        return replace(empty, columns=columns, is_discord=np.arange(len(columns)) >= len(motifs))

    def match_all(self, prepared: Sequence[PreparedPage]) -> Array:
        rows = [self.matcher_.match(page, count_near) for page in progress(prepared, "Matching")]
        return np.array(rows, np.float32).reshape(len(rows), len(self.matcher_))

    def _empty_dictionary(self, examples: Examples[PreparedPage]) -> ImageMotifMatcher:
        height, width = self._window_px()
        if not 0 <= self.sigma < 1 or not 0 <= self.blank < 1:
            raise ValueError("sigma and blank must be from 0 to less than 1")
        if min(self.k, self.discords) < 0 or not self.k + self.discords:
            raise ValueError("k or discords must be 1 or more, and neither may be negative")
        if self.cleaning not in ("auto", *CLEANINGS):
            raise ValueError(f"cleaning must be one of auto, {', '.join(CLEANINGS)}, not '{self.cleaning}'")
        are_scans = bool(np.mean(for_each(_is_flat_scan, examples.prepared)) >= _MOSTLY)
        cleaning = self.cleaning if self.cleaning != "auto" else "scan" if are_scans else "flattened"
        return ImageMotifMatcher(
            cleaning=cleaning,
            scans_only=are_scans and cleaning == "scan",
            px_per_mm=float(self.px_per_mm),
            height_px=height,
            tolerance=int(self.sigma**2 * height * width + 1e-9),
            blank=int(self.blank * height * width + 1e-9),
            columns=pack_columns(np.zeros((height, width), bool), height)[:0],
            is_discord=np.empty(0, bool),
        )

    def _window_px(self) -> tuple[int, int]:
        if not 1 <= self.px_per_mm <= 1.5 * PX_PER_MM:
            raise ValueError(f"px_per_mm must be from 1 to {1.5 * PX_PER_MM:g}")
        for name, side_mm, most_px in (("p_mm", self.p_mm, TALLEST_PX), ("q_mm", self.q_mm, WIDEST_PX)):
            if not _SMALLEST_PX <= side_mm * self.px_per_mm <= most_px:
                least_mm, most_mm = _SMALLEST_PX / self.px_per_mm, most_px / self.px_per_mm
                raise ValueError(f"{name} must be from {least_mm:.3g} to {most_mm:.3g} at this px_per_mm")
        return round(self.p_mm * self.px_per_mm), round(self.q_mm * self.px_per_mm)


def motifs_and_discords(windows: Windows, tolerance: int, k: int, most_discords: int) -> tuple[Array, Array]:
    """Algorithm 4: the founders of the largest groups, and some, evenly spread, of those that stay alone."""
    counts = np.bincount(group_windows(windows, tolerance), minlength=len(windows))
    repeated, alone = np.flatnonzero(counts > 1), np.flatnonzero(counts == 1)
    spread = np.linspace(0, len(alone), min(most_discords, len(alone)), endpoint=False).astype(np.intp)
    return repeated[np.argsort(-counts[repeated], kind="stable")[:k]], alone[spread]


def _is_flat_scan(prepared: PreparedPage) -> bool:
    return prepared.is_flat_scan


def _candidates(prepared: PreparedPage, matcher: ImageMotifMatcher, k: int, most_discords: int) -> list[Array]:
    windows = matcher.windows(prepared)
    return [windows.take(chosen) for chosen in motifs_and_discords(windows, matcher.tolerance, k, most_discords)]


def _pruned(by_picture: list[Array], examples: Examples[PreparedPage], matcher: ImageMotifMatcher) -> Array:
    """Those that tell the classes of any target apart. Repeats stay, as the publication's way of weighting them."""
    columns = np.concatenate(by_picture)
    pictures = np.repeat(np.arange(len(by_picture)), [len(found) for found in by_picture])
    ink = cell_ink(unpack_columns(columns, matcher.height_px))
    # Several pictures of one patient would vouch for each other's motifs, so they count as one.
    kept = [
        prune_by_class(columns, ink, examples.patients[pictures], classes[pictures], matcher.tolerance)
        for classes in [target.codes for target in examples.targets] or [np.zeros(len(by_picture), int)]
    ]
    return columns[np.any(kept, axis=0)]
