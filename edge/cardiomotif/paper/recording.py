"""A paper ECG once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.recording import Recording
from cardiomotif.ecg.leads import INVERTED_AVR, STANDARD_LEADS
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.advice import Medium, with_remedy

PX_PER_MM = 8  # of every flat picture: 200 samples a second at 25 mm/s, and about what a phone resolves of a page
SQUARE_MM = 5  # a large square of the grid
SQUARE_PX = SQUARE_MM * PX_PER_MM
RATE_HZ = 500.0
GOOD_QUALITY = 0.5
MEASURABLE_QUALITY = 0.25  # below this, a trace has often hopped to another row, and its ST level with it
SPEEDS_MM_PER_S = (5.0, 200.0)  # the least and the most that recorders offer
GAINS_MM_PER_MV = (1.0, 100.0)


class Cell(NamedTuple):
    """A box on the flat page, measured from its top left corner."""

    left_mm: float
    top_mm: float
    right_mm: float
    bottom_mm: float


@dataclass(frozen=True, eq=False)
class Lead:
    """One printed stretch of one lead."""

    name: str
    cell: Cell
    """As wide as the stretch, and as high as its trace reaches, so the cells of crowded rows overlap."""
    baseline_mm: float
    """The height on the page of 0 mV, which is the median of the lead's trace."""
    start_s: float
    samples_mv: Array
    """At `RATE_HZ` from `start_s` on, with NaN where the trace could not be seen."""
    gain_mm_per_mv: float
    quality: float
    """From 0 to 1. Below `GOOD_QUALITY` the trace is not to be trusted."""
    is_strip: bool = False
    """A rhythm strip, which repeats a lead of the columns at full length."""
    is_inverted: bool = False
    """Printed upside down, as aVR is in the Cabrera order. `samples_mv` has the lead's usual sign."""

    @property
    def is_good(self) -> bool:
        return self.quality >= GOOD_QUALITY

    @property
    def printed_name(self) -> str:
        return INVERTED_AVR if self.is_inverted else self.name

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples_mv) / RATE_HZ

    @property
    def span(self) -> slice:
        """Its place among the samples of the whole page."""
        first = round(self.start_s * RATE_HZ)
        return slice(first, first + len(self.samples_mv))

    def later(self, by_s: float) -> Self:
        return replace(self, start_s=self.start_s + by_s)

    @property
    def points_mm(self) -> Array:
        """Where each sample lies on the flat page, as (x, y)."""
        x = np.linspace(self.cell.left_mm, self.cell.right_mm, len(self.samples_mv), endpoint=False)
        rise_mm = self.samples_mv * self.gain_mm_per_mv * (-1 if self.is_inverted else 1)
        return np.column_stack([x, self.baseline_mm - rise_mm])


class SheetPlace(NamedTuple):
    """Where one sheet of a file lies on the page, and the leads on it."""

    top_mm: float
    bottom_mm: float
    leads: list[Lead]


@dataclass(frozen=True, eq=False)
class Page(Recording):
    """An upright, flat page at `px_per_mm`, and its traces. The sheets of a PDF lie one below the other."""

    subject = "paper"

    picture: Array = field(repr=False)
    """Rows by columns by RGB, 8 bits, with shadows removed."""
    ink: Array = field(repr=False)
    """The traces alone in one pen width, from 0 (paper) to 255, the size of `picture`."""
    leads: tuple[Lead, ...] = field(repr=False)
    """In reading order: the columns' leads, then the rhythm strips. A lead that runs on over several bands or sheets
    has a stretch for each."""
    layout: str
    speed_mm_per_s: float
    assumptions: tuple[str, ...]
    """A sentence for all that could not be read from the page itself."""
    photo_px_per_mm: float
    """How finely the photo resolved the paper."""
    meshes: Mapping[int, Array] = field(default_factory=dict, repr=False)
    """By the number of each sheet that was read, from 0: where every fifth millimetre of it lies in its photo, as rows
    by columns by (x, y) in pixels."""
    px_per_mm: int = PX_PER_MM
    doubts: tuple[str, ...] = ()
    """Those of the `assumptions` that may well be wrong, such as a speed that the waves do not bear out. Screening
    calls no page normal that has one."""
    medium: Medium = "photo"
    """What it came as: a `photo`, a flat `scan` or screenshot, or a `pdf`."""
    is_exact: bool = False
    """Whether the traces are a PDF's own paths, and so have no error of tracing."""

    @property
    def lead_names(self) -> tuple[str, ...]:
        """Each lead that is printed, once, in the standard order."""
        printed = {lead.name for lead in self.leads}
        return tuple(name for name in STANDARD_LEADS if name in printed)

    @property
    def duration_s(self) -> float:
        return max(lead.end_s for lead in self.leads)

    @property
    def doubtful_leads(self) -> tuple[str, ...]:
        """The leads that are not good anywhere on the page."""
        good = {lead.name for lead in self.leads if lead.is_good}
        return tuple(dict.fromkeys(lead.name for lead in self.leads if lead.name not in good))

    def lead(self, name: str) -> Lead:
        """The lead's first stretch among the columns; its rhythm strip, if any, is further on in `leads`."""
        for lead in self.leads:
            if lead.name == name:
                return lead
        raise KeyError(name)

    def ecg(self, *, min_quality: float = GOOD_QUALITY) -> Ecg:
        """Each lead in the time window that it was printed for, and NaN elsewhere. Doubtful traces are left out."""
        names = self.lead_names
        samples_mv = np.full((len(names), max(lead.span.stop for lead in self.leads)), np.nan, np.float32)
        traces = [lead for lead in self.leads if lead.quality >= min_quality]
        with_strip = {lead.name for lead in traces if lead.is_strip}
        for lead in traces:
            if lead.is_strip or lead.name not in with_strip:
                samples_mv[names.index(lead.name), lead.span] = lead.samples_mv
        doubts = tuple(map(with_remedy, self.doubts))
        return Ecg(samples_mv, RATE_HZ, names, assumptions=self.assumptions, doubts=doubts)


def sheet_places(page: Page) -> dict[int, SheetPlace]:
    """By the numbers of the page's `meshes`."""
    places, top_mm = {}, 0.0
    for number, corners in page.meshes.items():
        bottom_mm = top_mm + (len(corners) - 1) * SQUARE_MM
        leads = [lead for lead in page.leads if top_mm <= lead.baseline_mm < bottom_mm]
        places[number], top_mm = SheetPlace(top_mm, bottom_mm, leads), bottom_mm
    return places
