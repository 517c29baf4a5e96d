"""Laying one layout on the rows of a page, and weighing how well it fits them."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.layout.columns import END_TOLERANCE_PX, Cropping, column_edges_px
from cardiomotif.paper.digitiser.layout.limb_laws import FREE_LEADS, GOOD_MISFIT, MAX_MISFIT, is_limb_lead, limb_misfit
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.layouts import Layout

SKEWS = np.linspace(-0.03, 0.03, 21)  # paper that is fed askew has its print turned against its grid
SKEWED_MISFIT_SHARE = 0.6  # a skew is believed if it leaves less than this of the misfit
SCALED_FROM_MISFIT = 2 * GOOD_MISFIT
FREE_GAINS_PENALTY = 2  # times the misfit that is left: with free gains, anything fits better
OUT_OF_PROPORTION_BELOW = MAX_MISFIT / 2  # leads that do not fit as printed, but this well once scaled
LEAST_MISFIT = 0.006  # differences below this are luck
USUAL_STRIP_ADVANTAGE = 2  # another lead has to fit a rhythm strip this many times as well as its usual one
# In the units of `Arrangement.evidence`, of which a 3x4 page that is read well has about 5.
UNSEEN_COST = 5.0  # times the share of a layout that is not in view
RARE_LAYOUT_COST = 1.5
LAW_OVER_PAGE, LAW_BONUS = 4, 0.2  # a law weighs the first if it holds over the whole page, and less in a column


@dataclass(frozen=True, eq=False)
class Arrangement:
    layout: Layout
    edges_px: Array
    """Of the columns, one more than there are. The outer ones may lie beyond what is in view."""
    lags_px: Array
    """For each row, how much further right than the edges it is printed."""
    misfits: dict[int, float]
    """For each column with limb leads, how far they are from obeying Einthoven's and Goldberger's laws."""
    evidence: float
    is_in_proportion: bool

    @property
    def is_consistent(self) -> bool:
        return all(misfit < MAX_MISFIT for misfit in self.misfits.values())


@dataclass(frozen=True, eq=False)
class _LimbColumn:
    number: int
    names: list[str]
    waves_px: Array

    def misfit(self, lags_px: Array, *, free_gains: bool = False) -> float:
        return limb_misfit(_aligned(self.waves_px, lags_px), self.names, free_gains=free_gains)


def arrange(layout: Layout, rows: Rows, ink: Ink, cropping: Cropping) -> Arrangement:
    edges_px = column_edges_px(layout, rows, ink, cropping)
    limb_columns = _limb_columns(layout, rows, edges_px)
    lags_px = _row_lags_px(limb_columns, rows)

    unseen_share = abs(np.ptp(edges_px) / np.ptp(rows.extent_px) - 1)
    evidence = -RARE_LAYOUT_COST * layout.is_rare - UNSEEN_COST * unseen_share
    misfits, is_in_proportion = {}, True
    for column in limb_columns:
        misfit = column.misfit(lags_px)
        # In the Cabrera order, any gradual change from lead to lead would fit once scaled.
        if misfit > SCALED_FROM_MISFIT and not layout.is_cabrera:
            scaled = FREE_GAINS_PENALTY * column.misfit(lags_px, free_gains=True) + GOOD_MISFIT
            if misfit > MAX_MISFIT and scaled < OUT_OF_PROPORTION_BELOW:
                is_in_proportion = False
            misfit = min(misfit, scaled)
        misfits[column.number] = misfit
        evidence += _evidence_of_laws(column, misfit, layout)
    return Arrangement(layout, edges_px, lags_px, misfits, float(evidence), is_in_proportion)


def name_strip(row: int, arrangement: Arrangement, rows: Rows) -> str | None:
    """The lead that a rhythm strip repeats, if it shows the same beats as one in the columns above it."""
    layout = arrangement.layout
    misfits = {}
    for column in range(layout.columns):
        waves_px = _aligned(_column_waves_px(rows, arrangement.edges_px, column), arrangement.lags_px)
        for name, wave_px in zip(layout.column_leads(column), waves_px, strict=False):
            error = np.mean((wave_px - waves_px[row]) ** 2)
            misfits[name] = error / (np.mean(wave_px**2) + 1e-6)
    best = min(misfits, key=lambda name: misfits[name])
    usual = layout.strips[row - layout.rows]
    if misfits[usual] < USUAL_STRIP_ADVANTAGE * misfits[best]:
        best = usual
    return best if misfits[best] < MAX_MISFIT else None


def _limb_columns(layout: Layout, rows: Rows, edges_px: Array) -> list[_LimbColumn]:
    """Those with enough limb leads for a law to be checked. Limb leads are the first rows of their column."""
    columns = []
    for number in range(layout.columns):
        names = [name for name in layout.column_leads(number) if is_limb_lead(name)]
        if len(names) > FREE_LEADS:
            waves_px = _column_waves_px(rows, edges_px, number)
            columns.append(_LimbColumn(number, names, waves_px[: len(names)]))
    return columns


def _row_lags_px(limb_columns: list[_LimbColumn], rows: Rows) -> Array:
    """Those of the skew that makes the limb leads fit far better, if one does."""

    def total_misfit(lags_px: Array) -> float:
        return sum(column.misfit(lags_px) for column in limb_columns)

    unskewed_px = np.zeros(len(rows), int)
    unskewed_misfit = total_misfit(unskewed_px)
    if unskewed_misfit <= len(limb_columns) * GOOD_MISFIT:
        return unskewed_px
    below_middle_px = rows.baselines_px - np.median(rows.baselines_px)
    by_skew_px = np.rint(np.outer(SKEWS, below_middle_px)).astype(int)
    best_px = min(by_skew_px, key=total_misfit)
    return best_px if total_misfit(best_px) < SKEWED_MISFIT_SHARE * unskewed_misfit else unskewed_px


def _evidence_of_laws(column: _LimbColumn, misfit: float, layout: Layout) -> float:
    laws = len(column.names) - FREE_LEADS
    weight = min(LAW_OVER_PAGE / layout.columns + LAW_BONUS, LAW_OVER_PAGE)
    return laws * weight * np.log(MAX_MISFIT / max(misfit, LEAST_MISFIT))


def _column_waves_px(rows: Rows, edges_px: Array, column: int) -> Array:
    left_px = edges_px[column] + END_TOLERANCE_PX
    right_px = edges_px[column + 1] - END_TOLERANCE_PX
    return rows.waves_px(rows.in_view(left_px, right_px))


def _aligned(waves_px: Array, lags_px: Array) -> Array:
    columns = np.arange(waves_px.shape[1])
    return np.array([wave.take(columns + lag, mode="clip") for wave, lag in zip(waves_px, lags_px, strict=False)])
