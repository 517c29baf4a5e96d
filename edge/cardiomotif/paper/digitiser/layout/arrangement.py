"""Laying one layout on the rows of a page, and weighing how well it fits them."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array, runs
from cardiomotif.paper.digitiser.layout.columns import END_TOLERANCE_PX, column_spans_px, onto_separators_px
from cardiomotif.paper.digitiser.layout.limb_laws import FREE_LEADS, GOOD_MISFIT, MAX_MISFIT, is_limb_lead, limb_misfit
from cardiomotif.paper.digitiser.layout.names import Agreement
from cardiomotif.paper.digitiser.layout.traced_sheet import TracedSheet
from cardiomotif.paper.digitiser.tracing.rows import WEAK_WEIGHT, Rows
from cardiomotif.paper.layouts import Layout

SKEWS = np.linspace(-0.03, 0.03, 21)  # paper that is fed askew has its print turned against its grid
SKEWED_MISFIT_SHARE = 0.6  # a skew is believed if it leaves less than this of the misfit
SCALED_FROM_MISFIT = 2 * GOOD_MISFIT
FREE_GAINS_PENALTY = 2  # times the misfit that is left: with free gains, anything fits better
OUT_OF_PROPORTION_BELOW = MAX_MISFIT / 2  # leads that do not fit as printed, but this well once scaled
SHORTEST_GAP_PX = 8
LEAST_SEEN_SHARE = 0.6  # of a column, for the laws to be checked on that part alone
LEAST_MISFIT = 0.006  # differences below this are luck
# In the units of `Arrangement.evidence`, of which a 3x4 page that is read well has about 5.
UNSEEN_COST = 5.0  # times the share of a layout that is not in view
RARE_LAYOUT_COST = 1.5
LAW_OVER_PAGE, LAW_BONUS = 4, 0.2  # a law weighs the first if it holds over the whole page, and less in a column


@dataclass(frozen=True, eq=False)
class Arrangement:
    layout: Layout
    spans_px: Array
    """The left and the right edge of each column. The outer ones may lie beyond what is in view."""
    lags_px: Array
    """For each row, how much further right than its columns it is printed."""
    misfits: dict[int, float]
    """For each column with limb leads, how far they are from obeying Einthoven's and Goldberger's laws."""
    evidence: float
    """Of the identities and the columns' places, without the names."""
    is_in_proportion: bool
    laws: int
    """How many could be checked."""
    names: Agreement

    @property
    def is_consistent(self) -> bool:
        return all(misfit < MAX_MISFIT for misfit in self.misfits.values())


@dataclass(frozen=True, eq=False)
class _LimbColumn:
    number: int
    rows: list[int]
    names: list[str]
    waves_px: Array
    is_seen: Array

    @property
    def laws(self) -> int:
        return len(self.names) - FREE_LEADS

    def misfit(self, lags_px: Array, *, free_gains: bool = False) -> float:
        return limb_misfit(
            aligned(self.waves_px, lags_px[self.rows])[:, self.is_seen], self.names, free_gains=free_gains
        )


def arrange(layout: Layout, sheet: TracedSheet) -> Arrangement:
    rows = sheet.rows
    spans_px = column_spans_px(layout, rows, sheet.ink, sheet.cropping, sheet.names.column_places_px(layout.columns))
    spans_px = onto_separators_px(spans_px, sheet.flat, rows.baselines_px[: layout.rows])
    limb_columns = [] if layout.is_banded else _limb_columns(layout, rows, spans_px)
    lags_px = _row_lags_px(limb_columns, rows)

    unseen_share = abs(np.ptp(spans_px) / np.ptp(rows.extent_px) - 1)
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
    laws, names = sum(column.laws for column in limb_columns), sheet.names.agreement(layout, spans_px[:, 0])
    return Arrangement(layout, spans_px, lags_px, misfits, float(evidence), is_in_proportion, laws, names)


def _limb_columns(layout: Layout, rows: Rows, spans_px: Array) -> list[_LimbColumn]:
    """Those with enough limb leads for a law to be checked."""
    columns = []
    for number, span_px in enumerate(spans_px):
        by_row = {row: name for row, name in enumerate(layout.column_leads(number)) if is_limb_lead(name)}
        if len(by_row) > FREE_LEADS:
            shown = inside(rows, span_px)
            waves_px = rows.waves_px(shown)[list(by_row)]
            is_seen = _outside_gaps(rows.weight[list(by_row), shown], waves_px.shape[1])
            columns.append(_LimbColumn(number, list(by_row), list(by_row.values()), waves_px, is_seen))
    return columns


def _outside_gaps(weights: Array, length: int) -> Array:
    """A bridge over a long gap is a guess, and breaks the laws though nothing was misread."""
    is_seen = np.ones(length, bool)
    for row_weights in weights:
        for start, stop in runs(row_weights < WEAK_WEIGHT):
            is_seen[start:stop] &= stop - start < SHORTEST_GAP_PX
    return is_seen if is_seen.mean() > LEAST_SEEN_SHARE else np.ones(length, bool)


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
    weight = min(LAW_OVER_PAGE / layout.columns + LAW_BONUS, LAW_OVER_PAGE)
    return column.laws * weight * np.log(MAX_MISFIT / max(misfit, LEAST_MISFIT))


def inside(rows: Rows, span_px: Array) -> slice:
    left_px, right_px = span_px
    return rows.in_view(left_px + END_TOLERANCE_PX, right_px - END_TOLERANCE_PX)


def aligned(waves_px: Array, lags_px: Array) -> Array:
    columns = np.arange(waves_px.shape[1])
    return np.array([wave.take(columns + lag, mode="clip") for wave, lag in zip(waves_px, lags_px, strict=False)])
