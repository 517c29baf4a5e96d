"""Cutting the rows into leads, in millivolts and seconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array, finite
from cardiomotif.ecg.leads import INVERTED_AVR
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement
from cardiomotif.paper.digitiser.layout.bands import band_spans_px
from cardiomotif.paper.digitiser.layout.calibration import Calibration
from cardiomotif.paper.digitiser.layout.columns import END_TOLERANCE_PX
from cardiomotif.paper.digitiser.layout.lead_quality import LEVEL_PX, LeadQuality
from cardiomotif.paper.digitiser.layout.limb_laws import is_limb_lead
from cardiomotif.paper.digitiser.layout.resampling import resample
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.layouts import OTHER_LEAD
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Cell, Lead

SHARED_END_PX = 2  # this near a change of lead, a column of pixels may show either
STEP_PX = 4  # smaller steps between leads are not told from waves
CELL_MARGIN_MM = 1.0
PIXEL_MIDDLE = 0.5  # a pixel's number is that of its middle, while millimetres count from the page's edge

_LEVEL_OFFSETS_PX = np.arange(END_TOLERANCE_PX, LEVEL_PX)  # from a change of lead, past what may hide the trace there


@dataclass(frozen=True, eq=False)
class LeadExtractor:
    rows: Rows
    arrangement: Arrangement
    calibration: Calibration
    quality: LeadQuality

    def leads(self, strips: list[str]) -> list[Lead]:
        leads = self._bands() if self.arrangement.layout.is_banded else self._columns_and_strips(strips)
        return [lead for lead in leads if lead.name != OTHER_LEAD]

    def _columns_and_strips(self, strips: list[str]) -> Iterator[Lead]:
        layout, spans_px, lags_px = self.arrangement.layout, self.arrangement.spans_px, self.arrangement.lags_px
        origins_px = spans_px[0, 0] + lags_px
        for column, span_px in enumerate(spans_px):
            for row, name in enumerate(layout.column_leads(column)):
                misfit = self.arrangement.misfits.get(column, 0.0) if is_limb_lead(name) else 0.0
                yield self._lead(name, row, span_px + lags_px[row], origins_px[row], misfit)
        whole_px = np.array([spans_px.min(), spans_px.max()])
        for row, name in enumerate(strips, layout.rows):
            yield self._lead(name, row, whole_px + lags_px[row], origins_px[row])

    def _bands(self) -> Iterator[Lead]:
        earlier_px = 0.0
        for row, span_px in enumerate(band_spans_px(self.rows)):
            yield self._lead(self.arrangement.layout.leads[row], row, span_px, span_px[0] - earlier_px)
            earlier_px += np.ptp(span_px)

    def _lead(self, name: str, row: int, span_px: Array, origin_px: float, misfit: float = 0.0) -> Lead:
        """`origin_px` is where time begins, in this row."""
        left_px, right_px = span_px
        is_band = self.arrangement.layout.is_banded
        shown = slice(max(round(left_px), 0), round(right_px)) if is_band else self.rows.in_view(left_px, right_px)

        px_per_sample = self.calibration.speed_mm_per_s * PX_PER_MM / RATE_HZ
        first, end = (round((edge_px - origin_px) / px_per_sample) for edge_px in (left_px, right_px))
        heights_mm = self._heights_mm(row, shown, origin_px + np.arange(first, end) * px_per_sample)
        seen_mm = finite(heights_mm)
        if not len(seen_mm):
            seen_mm = self.rows.baselines_px[[row]] / PX_PER_MM
        baseline_mm = float(np.median(seen_mm))

        gain = self.calibration.gain_mm_per_mv(name)
        is_inverted = name == INVERTED_AVR
        samples_mv = (baseline_mm - heights_mm) / (-gain if is_inverted else gain)
        return Lead(
            name="aVR" if is_inverted else name,
            cell=_cell(left_px, right_px, seen_mm),
            baseline_mm=baseline_mm,
            start_s=first / RATE_HZ,
            samples_mv=samples_mv.astype(np.float32),
            gain_mm_per_mv=gain,
            quality=self.quality.of(row, shown, misfit),
            is_strip=row >= self.arrangement.layout.rows,
            is_inverted=is_inverted,
        )

    def _heights_mm(self, row: int, shown: slice, places_px: Array) -> Array:
        """The row's heights at these places, without what belongs to the leads on either side."""
        heights_px = self.rows.height_px[row, shown].copy()
        _blank_foreign_end(heights_px, self.rows.bridged_px[row], shown.start, inward=1)
        _blank_foreign_end(heights_px[::-1], self.rows.bridged_px[row], shown.stop - 1, inward=-1)
        resampled_px = resample(heights_px, places_px - PIXEL_MIDDLE - shown.start)
        return (resampled_px + PIXEL_MIDDLE) / PX_PER_MM


def _blank_foreign_end(from_end_px: Array, row_px: Array, end: int, inward: int) -> None:
    """Where the pen steps to another level, the step says better than the layout where the lead begins."""
    outer_px = _level_px(row_px, end - inward * _LEVEL_OFFSETS_PX)
    inner_px = _level_px(row_px, end + inward * _LEVEL_OFFSETS_PX)
    reach_px = np.abs(outer_px - inner_px) / 2 - STEP_PX
    is_foreign = np.abs(from_end_px[:END_TOLERANCE_PX] - outer_px) < reach_px
    first_own = np.append(is_foreign, False).argmin()
    from_end_px[: max(SHARED_END_PX, first_own + 1)] = np.nan


def _level_px(row_px: Array, columns: Array) -> float:
    ranked_px = np.sort(row_px.take(columns, mode="clip"))
    return ranked_px[len(columns) // 2]


def _cell(left_px: float, right_px: float, heights_mm: Array) -> Cell:
    top_mm = max(float(heights_mm.min()) - CELL_MARGIN_MM, 0.0)
    bottom_mm = float(heights_mm.max()) + CELL_MARGIN_MM
    return Cell(float(left_px) / PX_PER_MM, top_mm, float(right_px) / PX_PER_MM, bottom_mm)
