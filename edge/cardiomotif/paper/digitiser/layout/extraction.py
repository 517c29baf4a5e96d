"""Cutting the rows into leads, in millivolts and seconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array, finite
from cardiomotif.ecg.leads import INVERTED_AVR
from cardiomotif.paper.digitiser.layout.alignment import Stretch, beat_shifts_px
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement
from cardiomotif.paper.digitiser.layout.bands import band_spans_px
from cardiomotif.paper.digitiser.layout.calibration import Calibration
from cardiomotif.paper.digitiser.layout.ends import BEYOND_PX, LeadEnds
from cardiomotif.paper.digitiser.layout.lead_quality import LeadQuality
from cardiomotif.paper.digitiser.layout.limb_laws import is_limb_lead
from cardiomotif.paper.digitiser.layout.resampling import resample
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.layouts import OTHER_LEAD
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Cell, Lead

PAGE_MISFIT_SHARE, MOST_PAGE_MISFIT = 0.45, 0.12  # alone it makes no lead doubtful
CELL_MARGIN_MM = 1.0
PIXEL_MIDDLE = 0.5  # a pixel's number is that of its middle, while millimetres count from the page's edge


class _Place(NamedTuple):
    """Where one stretch of one lead is printed."""

    name: str
    row: int
    span_px: Array
    origin_px: float
    """Where time begins, in this row."""
    limb_misfit: float = 0.0


@dataclass(frozen=True, eq=False)
class LeadExtractor:
    rows: Rows
    arrangement: Arrangement
    calibration: Calibration
    quality: LeadQuality

    def leads(self, strips: list[str]) -> list[Lead]:
        places = list(self._bands() if self.arrangement.layout.is_banded else self._columns_and_strips(strips))
        stretches = [Stretch(place.row, self._shown(place)) for place in places]
        px_per_s = self.calibration.speed_mm_per_s * PX_PER_MM
        shifts_px = beat_shifts_px(self.rows.bridged_px, stretches, self.quality.beats_px, px_per_s)
        leads = [self._lead(place, own_px) for place, own_px in zip(places, shifts_px, strict=True)]
        return [lead for lead in leads if lead.name != OTHER_LEAD]

    def _columns_and_strips(self, strips: list[str]) -> Iterator[_Place]:
        layout, spans_px, lags_px = self.arrangement.layout, self.arrangement.spans_px, self.arrangement.lags_px
        origins_px, misfits = spans_px[0, 0] + lags_px, self.arrangement.misfits
        # Where both columns of limb leads break their laws, the page is flattened badly, for the other leads too.
        of_page = min(PAGE_MISFIT_SHARE * min(misfits.values()), MOST_PAGE_MISFIT) if len(misfits) > 1 else 0.0
        for column, span_px in enumerate(spans_px):
            for row, name in enumerate(layout.column_leads(column)):
                misfit = misfits.get(column, 0.0) if is_limb_lead(name) else of_page
                yield _Place(name, row, span_px + lags_px[row], origins_px[row], misfit)
        whole_px = np.array([spans_px.min(), spans_px.max()])
        for row, name in enumerate(strips, layout.rows):
            yield _Place(name, row, whole_px + lags_px[row], origins_px[row], of_page)

    def _bands(self) -> Iterator[_Place]:
        earlier_px = 0.0
        for row, span_px in enumerate(band_spans_px(self.rows)):
            yield _Place(self.arrangement.layout.leads[row], row, span_px, span_px[0] - earlier_px)
            earlier_px += np.ptp(span_px)

    def _shown(self, place: _Place) -> slice:
        left_px, right_px = place.span_px
        if self.arrangement.layout.is_banded:
            return slice(max(round(left_px), 0), round(right_px))
        return self.rows.in_view(left_px, right_px)

    def _lead(self, place: _Place, shifts_px: Array) -> Lead:
        name, row, (left_px, right_px), origin_px, misfit = place
        shown = self._shown(place)
        px_per_sample = self.calibration.speed_mm_per_s * PX_PER_MM / RATE_HZ
        first, end = (round((edge_px - origin_px) / px_per_sample) for edge_px in (left_px, right_px))
        samples_px = origin_px + np.arange(first, end) * px_per_sample
        if shifts_px.size:
            samples_px += np.interp(samples_px, *shifts_px)
        heights_mm = self._heights_mm(row, shown, samples_px)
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
        if self.arrangement.layout.is_banded:  # nothing is printed over a band's ends
            first, heights_px = shown.start, self.rows.height_px[row, shown]
        else:
            ends = LeadEnds(self.rows, self.quality.beats_px, range(self.arrangement.layout.rows, len(self.rows)))
            first, heights_px = shown.start - BEYOND_PX, ends.heights_px(row, shown)
        resampled_px = resample(heights_px, places_px - PIXEL_MIDDLE - first)
        return (resampled_px + PIXEL_MIDDLE) / PX_PER_MM


def _cell(left_px: float, right_px: float, heights_mm: Array) -> Cell:
    top_mm = max(float(heights_mm.min()) - CELL_MARGIN_MM, 0.0)
    bottom_mm = float(heights_mm.max()) + CELL_MARGIN_MM
    return Cell(float(left_px) / PX_PER_MM, top_mm, float(right_px) / PX_PER_MM, bottom_mm)
