"""Cutting the rows into leads, in millivolts and seconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cardiomotif.ecg.leads import INVERTED_AVR
from cardiomotif.paper.digitiser.layout.arrangement import END_TOLERANCE_PX, Arrangement, in_view
from cardiomotif.paper.digitiser.layout.calibration import Calibration
from cardiomotif.paper.digitiser.layout.lead_quality import Judge
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Cell, Lead

MAX_BRIDGE_PX = 2 * PX_PER_MM  # a separator or a fold hides less; a longer gap stays one
SHARED_END_PX = 2  # this near a change of lead, a column of pixels may show either
LEVEL_PX = 5 * PX_PER_MM  # a lead's level at its end is taken over this much, which is more than a QRS complex
STEP_PX = 4  # smaller steps between leads are not told from waves
CELL_MARGIN_MM = 1.0
SLOPE = 0.75  # times the difference of a point's neighbours; over a half, it gives peaks back some lost height


@dataclass(frozen=True, eq=False)
class Ruler:
    rows: Rows
    arrangement: Arrangement
    calibration: Calibration
    judge: Judge

    def leads(self, strips: list[str]) -> Iterator[Lead]:
        layout, edges_px = self.arrangement.layout, self.arrangement.edges_px
        for column in range(layout.columns):
            for row, name in enumerate(layout.column_leads(column)):
                misfit = 0.0 if name.startswith("V") else self.arrangement.misfits.get(column, 0.0)
                yield self._lead(name, row, edges_px[column], edges_px[column + 1], misfit)
        for row, name in enumerate(strips, layout.rows):
            yield self._lead(name, row, edges_px[0], edges_px[-1], 0.0)

    def _lead(self, name: str, row: int, left_px: float, right_px: float, misfit: float) -> Lead:
        lag_px, gain = self.arrangement.lags_px[row], self.calibration.gain_mm_per_mv(name)
        origin_px, left_px, right_px = self.arrangement.edges_px[0] + lag_px, left_px + lag_px, right_px + lag_px
        shown = in_view(left_px, right_px, self.rows)
        px_per_sample = self.calibration.speed_mm_per_s * PX_PER_MM / RATE_HZ
        first, end = (round((edge - origin_px) / px_per_sample) for edge in (left_px, right_px))
        at_px = origin_px + np.arange(first, end) * px_per_sample - 0.5
        heights_mm = (resample(self._own_heights_px(row, shown), at_px - shown.start) + 0.5) / PX_PER_MM
        seen_mm = heights_mm[np.isfinite(heights_mm)]
        if not len(seen_mm):
            seen_mm = self.rows.baselines_px[[row]] / PX_PER_MM
        baseline_mm = float(np.median(seen_mm))
        top_mm, bottom_mm = float(seen_mm.min()) - CELL_MARGIN_MM, float(seen_mm.max()) + CELL_MARGIN_MM
        is_inverted = name == INVERTED_AVR
        return Lead(
            name="aVR" if is_inverted else name,
            cell=Cell(float(left_px) / PX_PER_MM, max(top_mm, 0.0), float(right_px) / PX_PER_MM, bottom_mm),
            baseline_mm=baseline_mm,
            start_s=first / RATE_HZ,
            samples_mv=((baseline_mm - heights_mm) / (-gain if is_inverted else gain)).astype(np.float32),
            gain_mm_per_mv=gain,
            quality=self.judge.quality(row, shown, misfit),
            is_strip=row >= self.arrangement.layout.rows,
            is_inverted=is_inverted,
        )

    def _own_heights_px(self, row: int, shown: slice) -> np.ndarray:
        """The row's heights in these columns, without what belongs to the leads on either side."""
        heights_px = self.rows.height_px[row, shown].copy()
        bridged_px = self.rows.bridged_px[row]
        for end, column, inward in ((heights_px, shown.start, 1), (heights_px[::-1], shown.stop - 1, -1)):
            around = column + np.outer((-inward, inward), np.arange(END_TOLERANCE_PX, LEVEL_PX))
            outer_px, inner_px = np.sort(bridged_px.take(around, mode="clip"))[:, around.shape[1] // 2]
            # Where the pen steps to another level, the step says better than the layout where the lead begins.
            is_foreign = np.abs(end[:END_TOLERANCE_PX] - outer_px) < np.abs(outer_px - inner_px) / 2 - STEP_PX
            end[: max(SHARED_END_PX, np.append(is_foreign, False).argmin() + 1)] = np.nan
        return heights_px


def resample(heights_px: np.ndarray, at_px: np.ndarray) -> np.ndarray:
    """A smooth curve through one height for each column. Short gaps are bridged, and long ones are NaN."""
    seen = np.flatnonzero(np.isfinite(heights_px))
    if not len(seen):
        return np.full(len(at_px), np.nan)
    bridged = np.interp(np.arange(len(heights_px)), seen, heights_px[seen])
    posts = np.concatenate([[at_px[0] - 1], seen, [at_px[-1] + 1]])
    gap_px = np.diff(posts)[np.searchsorted(seen, at_px)]
    return np.where(gap_px <= MAX_BRIDGE_PX, _cubic(bridged, at_px), np.nan)


def _cubic(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A Hermite spline. OpenCV has this one too, but its releases round differently."""
    whole, part = np.divmod(at, 1)
    before, left, right, after = values.take(whole.astype(int) + np.arange(-1, 3)[:, None], mode="clip")
    rise, leaving, arriving = right - left, SLOPE * (right - before), SLOPE * (after - left)
    return left + part * rise + part * (1 - part) * ((1 - part) * (leaving - rise) - part * (arriving - rise))
