"""A page made ready for matching: its ink in the forms that 2D motifs need, and its traces as an ECG."""

from dataclasses import dataclass, fields

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.prepared import PreparedEcg, prepare_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.page import RATE_HZ, Page
from cardiomotif.photo.cleaning import Bitmap, clean_flattened, clean_scan, is_flat_scan
from cardiomotif.photo.lead_ink import lead_ink


@dataclass(frozen=True, eq=False)
class Stretch:
    """One lead's ink, as `lead_ink` gives it."""

    lead: str
    start_s: float
    ink: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedPage(PreparedEcg):
    """It is a prepared ECG too, so that every block for signals matches on its traces."""

    stretches: tuple[Stretch, ...]  # of each lead that was read well, the longest
    scan: Bitmap
    flattened: Bitmap
    is_flat_scan: bool
    layout: str | None  # None for a scan whose traces were not followed
    doubtful_leads: tuple[str, ...]
    assumptions: tuple[str, ...]
    page: Page | None  # for drawing; training drops it, since it takes 15 MB


def prepare_page(page: Page) -> PreparedPage:
    traces = page.ecg() if page.leads else Ecg(np.full(round(RATE_HZ), np.nan), RATE_HZ, ("II",))
    ecg = prepare_ecg(traces.select(STANDARD_LEADS))
    longest = {lead.name: lead for lead in page.leads if lead.is_good}  # the rhythm strips come last
    return PreparedPage(
        **{entry.name: getattr(ecg, entry.name) for entry in fields(ecg)},
        stretches=tuple(Stretch(name, lead.start_s, lead_ink(page, lead)) for name, lead in longest.items()),
        scan=clean_scan(page),
        flattened=clean_flattened(page),
        is_flat_scan=is_flat_scan(page),
        layout=page.layout if page.leads else None,
        doubtful_leads=page.doubtful_leads,
        assumptions=page.assumptions,
        page=page,
    )
