"""How far a traced lead can be trusted: from the error to be expected, as a share of the lead's own power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.warp import at_corners
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HARMLESS_PX = 0.25 * PX_PER_MM  # an error of a pen's width matters in no lead, however flat
HALF_QUALITY_DB = 6.0  # the expected signal-to-noise ratio at which a lead's quality is a half
DB_PER_LOG_ODDS = 3.0
QRS_REACH_PX = 20
TANGLE_PX = 13  # strokes this near each other may be taken for one another
LEVEL_PX = 5 * PX_PER_MM
MIN_JUMP_PX = 2 * PX_PER_MM
# Fitted to tell wrong leads from right ones on simulated pages and real photos, and raised for faults rare there.
WEIGHTS = {
    "vague": 0.3,
    "leaping": 0.5,
    "missed": 0.8,
    "shared": 1.3,
    "tangled": 0.22,
    "unseen": 1.0,
    "off the grid": 0.4,
    "jump": 0.4,
    "odd beats": 4.0,
    "limb misfit": 1.2,
}


@dataclass(frozen=True, eq=False)
class Judge:
    rows: Rows
    seen_crossings: np.ndarray
    beats_px: np.ndarray

    def quality(self, row: int, shown: slice, limb_misfit: float) -> float:
        if shown.stop - shown.start < LEVEL_PX:
            return 0.0
        signs = self._signs(row, shown) | {"limb misfit": limb_misfit}
        error = sum(WEIGHTS[name] * size for name, size in signs.items()) + 1e-3
        return float(1 / (1 + np.exp((HALF_QUALITY_DB + 10 * np.log10(error)) / DB_PER_LOG_ODDS)))

    def _signs(self, row: int, shown: slice) -> dict[str, float]:
        rows, inner = self.rows, slice(shown.start + PX_PER_MM, shown.stop - PX_PER_MM)  # the ends step to other leads
        heights_px = rows.bridged_px[row, inner]
        power_px2 = rows.bridged_px[row, shown].var() + HARMLESS_PX**2
        doubts_px = {
            "vague": rows.spread_px[row, inner],
            "leaping": rows.leap_px[row, inner],
            "missed": rows.missed_px[row, inner],
            "shared": rows.is_shared[row, inner] * (heights_px - np.median(heights_px)),
            "tangled": self._overlaps_px[row, inner],
        }
        near_grid = at_corners(self._near_grid, np.arange(inner.start, inner.stop) / PX_PER_MM, heights_px / PX_PER_MM)
        return {name: np.mean(doubt_px**2) / power_px2 for name, doubt_px in doubts_px.items()} | {
            "unseen": np.maximum(1 - rows.weight[row, inner] / 0.5, 0).mean(),
            "off the grid": np.mean((1 - near_grid) ** 2),
            "jump": _jump(heights_px, rows.leap_px[row, inner]),
            "odd beats": self._odd_beats(row, shown),
        }

    @cached_property
    def _near_grid(self) -> np.ndarray:
        """A trace hides crossings, but their neighbours place them well."""
        return np.minimum(2 * cv2.blur(self.seen_crossings.astype(np.float32), (3, 3)), 1)

    @cached_property
    def _overlaps_px(self) -> np.ndarray:
        """For each row and column, over what height another row runs beside it."""
        window, heights_px = np.ones((1, TANGLE_PX), np.uint8), self.rows.bridged_px
        tops_px, bottoms_px = cv2.erode(heights_px, window), cv2.dilate(heights_px, window)
        overlaps_px = np.minimum(bottoms_px[:, None], bottoms_px) - np.maximum(tops_px[:, None], tops_px)
        overlaps_px[np.diag_indices(len(heights_px))] = 0
        return overlaps_px.max(axis=1)

    def _odd_beats(self, row: int, shown: slice) -> float:
        """A stroke that was lost or stolen changes one beat in one row. An ectopic beat changes the other rows too."""
        first, end = shown.start + PX_PER_MM, shown.stop - PX_PER_MM
        beats_px = self.beats_px[(self.beats_px >= first) & (self.beats_px < end)]
        if len(beats_px) < 2 or len(self.rows) < 2:
            return 0.0
        # A lead's name and separator hide strokes at its ends, so a beat that is cut off there counts too.
        columns = beats_px[:, None] + np.arange(-QRS_REACH_PX, QRS_REACH_PX + 1)
        is_own = (columns >= first) & (columns < end)
        shapes_px, ends = self.rows.bridged_px.take(columns, axis=1, mode="clip"), is_own[:, [0, -1]]
        levels_px = (shapes_px[..., [0, -1]] * ends).sum(axis=2) / ends.sum(axis=1).clip(1)
        shapes_px -= levels_px[..., None]
        paired_px = shapes_px[:, :, None] * (is_own[:, None] & is_own)  # what each beat has in common with each other
        peaks_px = np.stack([paired_px.min(axis=3), paired_px.max(axis=3)])
        apart_px = np.sort(np.abs(peaks_px - peaks_px.swapaxes(2, 3)).max(axis=0))[..., len(beats_px) // 2]
        oddness = apart_px / (np.ptp(shapes_px * is_own, axis=2).max(axis=1, keepdims=True) + PX_PER_MM)
        return np.mean(np.maximum(oddness[row] - np.delete(oddness, row, axis=0).min(axis=0) - 0.1, 0) ** 2)


def _jump(heights_px: np.ndarray, leaps_px: np.ndarray) -> float:
    """From 0 to 1. A leap over blank paper that stays on its new level has landed on another line."""
    jump_px = 0.0
    for at in np.flatnonzero(leaps_px[1:] > MIN_JUMP_PX) + 1:
        step_px = np.median(heights_px[at : at + LEVEL_PX]) - np.median(heights_px[max(at - LEVEL_PX, 0) : at])
        jump_px = max(jump_px, min(abs(step_px), leaps_px[at]))
    return jump_px**2 / (jump_px**2 + (2 * MIN_JUMP_PX) ** 2)
