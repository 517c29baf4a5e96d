"""The traces of a sheet by row and column, and how well their waves fit the names that they are given."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array, median
from cardiomotif.paper.digitiser.layout.limb_laws import FREE_LEADS, is_limb_lead, limb_misfit
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.recording import PX_PER_MM

Cells = list[list[Trace | None]]
INSET_MM = 1.0  # at either end of a column, where its rows may begin and end unevenly


class Stretch(NamedTuple):
    """A trace with its name and its time."""

    name: str
    trace: Trace
    start_mm: float
    """The time of the trace's left end, as a length of paper from the start of the recording."""
    zero_mm: float = 0.0
    """How far it is printed below the first stretch of its signal."""
    signal: int = 0
    """Stretches with the same number go on from one another."""
    is_strip: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    layout: Layout
    cells: Cells
    """By row and column; None where nothing is drawn."""
    strips: list[Trace]
    rows_per_band: int = 0
    """If the leads run on further down the page, in how many rows; otherwise 0."""

    def column(self, number: int) -> list[tuple[str, Trace]]:
        """Its leads that are drawn and have a name. Of leads that run on, their first band."""
        names = self.layout.column_leads(number)[: self.rows_per_band or None]
        cells = (row[number] for row in self.cells)
        return [(name, cell) for name, cell in zip(names, cells, strict=False) if name and cell]

    def limb_misfit(self, number: int, *, free_gains: bool = False) -> float | None:
        """None for a column with too few limb leads for a law to be checked."""
        limb = [(name, cell) for name, cell in self.column(number) if is_limb_lead(name)]
        if len({name for name, _ in limb}) <= FREE_LEADS:
            return None
        return limb_misfit(waves_px([cell for _, cell in limb]), [name for name, _ in limb], free_gains=free_gains)

    @cached_property
    def misfits(self) -> dict[int, float]:
        """For each column with limb leads, how far they are from obeying Einthoven's and Goldberger's laws."""
        misfits = {number: self.limb_misfit(number) for number in range(self.layout.columns)}
        return {number: misfit for number, misfit in misfits.items() if misfit is not None}


def waves_px(traces: list[Trace]) -> Array:
    """Where all of them are drawn, in the flat page's pixels and about their medians, with 0 in gaps."""
    left_mm = max(trace.left_mm for trace in traces) + INSET_MM
    right_mm = min(trace.right_mm for trace in traces) - INSET_MM
    places_mm = np.arange(left_mm, max(right_mm, left_mm + INSET_MM), 1 / PX_PER_MM)
    heights_px = PX_PER_MM * np.array([trace.heights_mm(places_mm) for trace in traces])
    return np.nan_to_num(heights_px - median(heights_px)[:, None])


def whole_rows_px(traces: list[Trace]) -> list[Array]:
    """Over the width of them all, in the flat page's pixels, with NaN where one is not drawn."""
    left_mm, right_mm = min(trace.left_mm for trace in traces), max(trace.right_mm for trace in traces)
    places_mm = np.arange(left_mm, right_mm, 1 / PX_PER_MM)
    return [PX_PER_MM * trace.heights_mm(places_mm) for trace in traces]
