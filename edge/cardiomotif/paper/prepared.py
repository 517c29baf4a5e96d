"""A page made ready for matching: its ink in the forms that 2D motifs need, and its traces as an ECG."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.prepared import PreparedEcg, prepare_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.advice import Medium
from cardiomotif.paper.processing.cleaning import CLEANINGS, Bitmap, is_flat_scan
from cardiomotif.paper.processing.lead_ink import Stretch, lead_ink
from cardiomotif.paper.processing.timing import with_true_times, without_jitter
from cardiomotif.paper.recording import MEASURABLE_QUALITY, RATE_HZ, Lead, Page


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedPage(PreparedEcg):
    """It is a prepared ECG too, so that every block for signals matches on its traces."""

    stretches: tuple[Stretch, ...]  # of each lead that was read well, the longest
    is_flat_scan: bool
    layout: str | None  # None for a scan whose traces were not followed
    doubtful_leads: tuple[str, ...]
    assumptions: tuple[str, ...]
    page: Page | None
    bitmaps: Mapping[str, Bitmap] = field(default_factory=dict)  # by cleaning, once the page is dropped
    printed_leads: tuple[str, ...] = STANDARD_LEADS
    medium: Medium = "photo"
    is_exact: bool = False

    def bitmap(self, cleaning: str) -> Bitmap:
        return CLEANINGS[cleaning](self.page) if self.page else self.bitmaps[cleaning]

    def with_other_leads(self) -> PreparedEcg | None:
        """A lead whose tall complexes cross another row is doubtful, but the segments between them are seldom wrong."""
        if not self.page or not self.doubtful_leads:
            return None
        return _prepare_traces(self.page.ecg(min_quality=MEASURABLE_QUALITY), self.is_exact)

    def without_page(self) -> Self:
        """For training: the page takes 15 MB, and only drawing needs all of it."""
        return replace(self, page=None, bitmaps={cleaning: self.bitmap(cleaning) for cleaning in CLEANINGS})


def prepare_page(page: Page) -> PreparedPage:
    page = with_true_times(page)
    traces = page.ecg() if page.leads else Ecg(np.full(round(RATE_HZ), np.nan), RATE_HZ, ("II",))
    ecg = _prepare_traces(traces, page.is_exact)
    return PreparedPage(
        **{entry.name: getattr(ecg, entry.name) for entry in fields(ecg)},
        stretches=tuple(lead_ink(page, lead) for lead in _longest_stretches(page)),
        is_flat_scan=is_flat_scan(page),
        layout=page.layout if page.leads else None,
        doubtful_leads=page.doubtful_leads,
        assumptions=page.assumptions,
        page=page,
        printed_leads=page.lead_names,
        medium=page.medium,
        is_exact=page.is_exact,
    )


def _longest_stretches(page: Page) -> list[Lead]:
    longest: dict[str, Lead] = {}
    for lead in page.leads:
        if lead.is_good:
            longest[lead.name] = max(lead, longest.get(lead.name, lead), key=lambda each: len(each.samples_mv))
    return list(longest.values())


def _prepare_traces(traces: Ecg, is_exact: bool) -> PreparedEcg:
    prepared = prepare_ecg(traces.select(STANDARD_LEADS))
    return prepared if is_exact else without_jitter(prepared)
