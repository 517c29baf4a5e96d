"""How far a traced lead can be trusted: from the error to be expected, as a share of the lead's own power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.warp import at_corners
from cardiomotif.paper.digitiser.tracing.rows import WEAK_WEIGHT, Rows
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HARMLESS_PX = 0.25 * PX_PER_MM  # an error of a pen's width matters in no lead, however flat
LEAST_ERROR = 1e-3  # 30 dB
HALF_QUALITY_DB = 6.0  # the expected signal-to-noise ratio at which a lead's quality is a half
DB_PER_LOG_ODDS = 3.0
END_PX = PX_PER_MM  # of a lead, which steps to other leads and is not judged
LEVEL_PX = 5 * PX_PER_MM  # a trace's level is taken over this much, which is more than a QRS complex
ENOUGH_SEEN_SHARE = 0.5  # of the crossings around a place
TANGLE_PX = 13  # strokes this near each other may be taken for one another
MIN_JUMP_PX = 2 * PX_PER_MM
HALF_JUMP_PX = 2 * MIN_JUMP_PX  # the jump whose sign is a half
QRS_REACH_PX, QRS_CORE_PX = 20, 8
HARMLESS_ODDNESS = 0.1  # of a beat's height
# Fitted to tell wrong leads from right ones on simulated pages and real photos, and raised to err towards doubt.
WEIGHTS = {
    "vague": 0.65,
    "leaping": 0.75,
    "missed": 0.9,
    "shared": 0.35,
    "tangled": 0.08,
    "crossed": 0.5,
    "jagged": 2.1,
    "unseen": 1.3,
    "off the grid": 1.9,
    "jump": 0.25,
    "odd beats": 3.1,
    "hidden beats": 0.5,
    "limb misfit": 1.2,
}


@dataclass(frozen=True, eq=False)
class LeadQuality:
    rows: Rows
    seen_crossings: Array
    beats_px: Array

    def of(self, row: int, shown: slice, limb_misfit: float) -> float:
        """From 0 to 1, for the lead in these columns of the row."""
        if shown.stop - shown.start < LEVEL_PX:
            return 0.0
        signs = self._signs(row, shown) | {"limb misfit": limb_misfit}
        error = sum(WEIGHTS[name] * size for name, size in signs.items()) + LEAST_ERROR
        signal_to_noise_db = -10 * np.log10(error)
        log_odds = (signal_to_noise_db - HALF_QUALITY_DB) / DB_PER_LOG_ODDS
        return float(1 / (1 + np.exp(-log_odds)))

    def _signs(self, row: int, shown: slice) -> dict[str, float]:
        rows = self.rows
        inner = slice(shown.start + END_PX, shown.stop - END_PX)
        heights_px = rows.bridged_px[row, inner]
        power_px2 = rows.bridged_px[row, shown].var() + HARMLESS_PX**2

        def relative_power(errors_px: Array) -> float:
            return np.mean(errors_px**2) / power_px2

        waves_px = heights_px - np.median(heights_px)
        unseen = np.maximum(1 - rows.weight[row, inner] / WEAK_WEIGHT, 0)
        return {
            "vague": relative_power(rows.spread_px[row, inner]),
            "leaping": relative_power(rows.leap_px[row, inner]),
            "missed": relative_power(rows.missed_px[row, inner]),
            "shared": relative_power(rows.is_shared[row, inner] * waves_px),
            "tangled": relative_power(self._overlaps_px[row, inner]),
            "unseen": unseen.mean(),
            "off the grid": self._off_the_grid(inner, heights_px),
            "jump": _jump(heights_px, rows.leap_px[row, inner]),
            "odd beats": self._odd_beats(row, inner),
            "hidden beats": self._hidden_beats(row, shown),
            "jagged": relative_power(self._jags_px[row, inner]),
            "crossed": relative_power(self._crossings_px[row, inner]),
        }

    def _off_the_grid(self, columns: slice, heights_px: Array) -> float:
        x_mm = np.arange(columns.start, columns.stop) / PX_PER_MM
        near_grid = at_corners(self._near_grid, x_mm, heights_px / PX_PER_MM)
        return np.mean((1 - near_grid) ** 2)

    @cached_property
    def _near_grid(self) -> Array:
        """A trace hides crossings, but their neighbours place them well."""
        seen_share = cv2.blur(self.seen_crossings.astype(np.float32), (3, 3))
        return np.minimum(seen_share / ENOUGH_SEEN_SHARE, 1)

    @cached_property
    def _overlaps_px(self) -> Array:
        """For each row and column, over what height another row runs beside it."""
        window = np.ones((1, TANGLE_PX), np.uint8)
        tops_px = cv2.erode(self.rows.bridged_px, window)
        bottoms_px = cv2.dilate(self.rows.bridged_px, window)
        by_pair_px = np.minimum(bottoms_px[:, None], bottoms_px) - np.maximum(tops_px[:, None], tops_px)
        by_pair_px[np.diag_indices(len(self.rows))] = 0
        return by_pair_px.max(axis=1)

    @cached_property
    def _crossings_px(self) -> Array:
        """For each row and column, how far it lies beyond the row above or below."""
        beyond_px = np.pad(np.maximum(-np.diff(self.rows.bridged_px, axis=0), 0), ((1, 1), (0, 0)))
        return np.maximum(beyond_px[:-1], beyond_px[1:])

    @cached_property
    def _jags_px(self) -> Array:
        """A path that changes between strokes turns more sharply than a pen does."""
        heights_px = self.rows.bridged_px
        return heights_px - cv2.GaussianBlur(heights_px, (5, 1), 1)

    def _hidden_beats(self, row: int, shown: slice) -> float:
        """A short gap costs much if a QRS complex lies in it."""
        beats_px = self.beats_px[_is_within(self.beats_px, shown)]
        weights = self.rows.weight[row].take(beats_px[:, None] + np.arange(-QRS_CORE_PX, QRS_CORE_PX + 1), mode="clip")
        return float(np.mean(np.mean(weights < WEAK_WEIGHT, axis=1) ** 2)) if len(beats_px) else 0.0

    def _odd_beats(self, row: int, inner: slice) -> float:
        """A stroke that was lost or stolen changes one beat in one row. An ectopic beat changes the other rows too."""
        beats_px = self.beats_px[_is_within(self.beats_px, inner)]
        if len(beats_px) < 2 or len(self.rows) < 2:
            return 0.0
        # A lead's name and separator hide strokes at its ends, so a beat that is cut off there counts too.
        columns = beats_px[:, None] + np.arange(-QRS_REACH_PX, QRS_REACH_PX + 1)
        shapes_px = self.rows.bridged_px.take(columns, axis=1, mode="clip")
        oddness = _oddness(shapes_px, _is_within(columns, inner))
        in_every_other_row = np.delete(oddness, row, axis=0).min(axis=0)
        in_this_row_alone = np.maximum(oddness[row] - in_every_other_row - HARMLESS_ODDNESS, 0)
        return np.mean(in_this_row_alone**2)


def _is_within(columns: Array, span: slice) -> Array:
    return (columns >= span.start) & (columns < span.stop)


def _oddness(shapes_px: Array, is_own: Array) -> Array:
    """Rows by beats: how far a beat's peaks lie from those of most others, as a share of the row's tallest beat.

    `shapes_px` is rows by beats by columns, and `is_own` says which columns of each beat lie in the lead.
    """
    is_own_end = is_own[:, [0, -1]]
    levels_px = (shapes_px[..., [0, -1]] * is_own_end).sum(axis=2) / is_own_end.sum(axis=1).clip(1)
    shapes_px = shapes_px - levels_px[..., None]

    # Each beat is set against each other one in the columns that both have.
    is_common = is_own[:, None] & is_own
    paired_px = shapes_px[:, :, None] * is_common
    peaks_px = np.stack([paired_px.min(axis=3), paired_px.max(axis=3)])
    apart_px = np.abs(peaks_px - peaks_px.swapaxes(2, 3)).max(axis=0)
    from_most_px = np.sort(apart_px)[..., len(is_own) // 2]
    tallest_px = np.ptp(shapes_px * is_own, axis=2).max(axis=1, keepdims=True)
    return from_most_px / (tallest_px + PX_PER_MM)  # so that the noise of a flat lead is not odd


def _jump(heights_px: Array, leaps_px: Array) -> float:
    """From 0 to 1. A leap over blank paper that stays on its new level has landed on another line."""
    jump_px = 0.0
    for at in np.flatnonzero(leaps_px[1:] > MIN_JUMP_PX) + 1:
        before_px = np.median(heights_px[max(at - LEVEL_PX, 0) : at])
        after_px = np.median(heights_px[at : at + LEVEL_PX])
        lasting_px = min(abs(after_px - before_px), leaps_px[at])
        jump_px = max(jump_px, lasting_px)
    return jump_px**2 / (jump_px**2 + HALF_JUMP_PX**2)
