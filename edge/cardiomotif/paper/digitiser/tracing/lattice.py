"""Every row's choices in every column of pixels, and what each choice and each step between two of them costs."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.baselines import local_levels_px
from cardiomotif.paper.digitiser.tracing.candidates import Candidates
from cardiomotif.paper.digitiser.tracing.viterbi import chosen
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

CHOICES = 5  # for each row and column: the likeliest candidates, and last a gap
BEST_CHOICE, GAP_CHOICE = 0, CHOICES - 1
NO_CANDIDATE = -1
INKED_LEVEL = 80  # of 255: the sides of a steep stroke are faint
LONE_SPACING_PX = 40 * PX_PER_MM  # stands for the distance between rows, where there is only one
MIN_SPACING_PX = PX_PER_MM
FREE_WEIGHT, WEIGHT_FLOOR = 0.8, 0.02  # a candidate pays the logarithm of how far it falls short of the first
ON_LEVEL_PX, OFF_LEVEL_PX = PX_PER_MM, 4 * PX_PER_MM  # to trespass is to be this near another level, and this far off
# The costs of a path, in units of one column's log odds.
GAP_COST = 4.0
STRAY_COST, STRAY_POWER = 0.5, 1.5  # for each column at a whole row's distance from its level
LEAP_COST = 1.2  # times the root of the blank paper crossed, so that a step between leads stays affordable
TRESPASS_COST = 1.5  # on another row's level, or a row that fades would run along its neighbour
LONE_TRESPASS_COST, MISSING_TRACE = 3.5, 0.8  # where a column lacks a trace, the rows' order says less against it
DISORDER_COST, ORDER_SLACK = 3.0, 0.2  # for a whole place out of the rows' order, of which so much is free
FORBIDDEN_COST = 1e3
SURE_COST = 0.4 * STRAY_COST  # a candidate that costs less is well inked, and near its row's level


class BlankPaper:
    """Counts of the blank pixels down each pair of columns, which make any step's share of them one subtraction."""

    def __init__(self, stroke: Array, top_px: int, bottom_px: int) -> None:
        self._top_px = top_px
        inked = cv2.dilate(stroke[top_px : bottom_px + 1], np.ones((1, 2), np.uint8), anchor=(0, 0))
        blank = cv2.subtract(INKED_LEVEL, inked, dst=inked)
        self._sums = cv2.integral(blank)

    def between_px(self, one_px: Array, other_px: Array, column: Array) -> Array:
        """How much of the paper between two heights has no ink, in this column or the next."""
        return np.abs(self._above_px(one_px, column) - self._above_px(other_px, column))

    def _above_px(self, height_px: Array, column: Array) -> Array:
        level = height_px.round().astype(np.intp) - self._top_px
        level = np.clip(level, 0, len(self._sums) - 1)
        blank = self._sums[level, column + 1] - self._sums[level, column]
        return blank.astype(np.float32) / INKED_LEVEL


class Lattice:
    """`index`, `height_px` and `own_costs` are columns by choices by rows. Steps have two choices: from, and to."""

    def __init__(self, candidates: Candidates, baselines_px: Array, stroke: Array) -> None:
        width = stroke.shape[1]
        self.candidates = candidates
        self.index, self.own_costs = _cheapest_choices(candidates, baselines_px, width)
        self.height_px = candidates.height_px.astype(np.float32)[self.index]
        self.index[:, GAP_CHOICE] = NO_CANDIDATE
        self.own_costs[:, GAP_CHOICE] = GAP_COST
        for row, baseline_px in enumerate(baselines_px):
            self.height_px[:, GAP_CHOICE, row] = self._gap_heights_px(row, baseline_px)

        top_px = int(min(candidates.height_px.min(), baselines_px[0]))
        bottom_px = int(max(candidates.height_px.max(), baselines_px[-1]))
        self.blank_paper = BlankPaper(stroke, top_px, bottom_px)
        from_px, to_px = self.height_px[:-1, :, None], self.height_px[1:, None]
        column = np.arange(width - 1)[:, None, None, None]
        self.leap_px = self.blank_paper.between_px(to_px, from_px, column)
        self.step_costs = LEAP_COST * np.sqrt(self.leap_px)

    def taken(self, paths: Array, window: slice = slice(None)) -> Array:
        """Columns by rows: the candidate that each path takes."""
        return chosen(self.index[window], paths[window])

    def _gap_heights_px(self, row: int, baseline_px: float) -> Array | float:
        """Where a gap is taken to lie: between the nearest sure candidates on either side."""
        sure = np.flatnonzero(self.own_costs[:, BEST_CHOICE, row] < SURE_COST)
        if not len(sure):
            return baseline_px
        return np.interp(np.arange(len(self.index)), sure, self.height_px[sure, BEST_CHOICE, row])


def _cheapest_choices(candidates: Candidates, baselines_px: Array, width: int) -> tuple[Array, Array]:
    """The indices of the candidates that cost each row least in each column, and those costs."""
    costs = _candidate_costs(candidates, baselines_px, width)
    of_no_candidate = np.full(len(baselines_px), FORBIDDEN_COST)  # goes last, where NO_CANDIDATE points
    costs = np.vstack([costs, of_no_candidate]).astype(np.float32)
    table = _by_column(candidates, width)
    costs = costs[table]
    cheapest = costs.argsort(axis=1)[:, :CHOICES]
    return np.take_along_axis(table[..., None], cheapest, axis=1), np.take_along_axis(costs, cheapest, axis=1)


def _candidate_costs(candidates: Candidates, baselines_px: Array, width: int) -> Array:
    """Candidates by rows."""
    levels_px = local_levels_px(candidates, baselines_px, width)[candidates.column]
    stray_px = np.abs(candidates.height_px[:, None] - levels_px)
    straying = STRAY_COST * (stray_px / _spacing_px(baselines_px)) ** STRAY_POWER
    is_on_a_level = stray_px.min(axis=1, keepdims=True) < ON_LEVEL_PX
    traces = np.bincount(candidates.column, candidates.weight)[candidates.column, None]
    trespass_costs = np.where(traces > len(baselines_px) - MISSING_TRACE, TRESPASS_COST, LONE_TRESPASS_COST)
    trespassing = trespass_costs * (is_on_a_level & (stray_px > OFF_LEVEL_PX))
    sureness = np.minimum(candidates.weight + WEIGHT_FLOOR, FREE_WEIGHT) / FREE_WEIGHT
    disorder = DISORDER_COST * _places_out_of_order(candidates, len(baselines_px))
    return straying + trespassing + disorder - np.log(sureness)[:, None]


def _places_out_of_order(candidates: Candidates, rows: int) -> Array:
    """Candidates by rows. Neighbouring leads swing alike, so their strokes nest far more often than they cross.

    The third trace from the top of a column is then the third row's, though it may lie on the level of the fourth.
    """
    above = np.cumsum(candidates.weight) - candidates.weight
    above -= above[np.searchsorted(candidates.column, candidates.column)]
    below = np.bincount(candidates.column, candidates.weight)[candidates.column] - above - candidates.weight
    # With a trace too few or too many in the column, counting from one end or the other is right.
    from_top, from_bottom = above[:, None] - np.arange(rows), rows - 1 - below[:, None] - np.arange(rows)
    outside = np.maximum(np.minimum(from_top, from_bottom), -np.maximum(from_top, from_bottom))
    return np.clip(outside - ORDER_SLACK, 0, 1)


def _spacing_px(baselines_px: Array) -> float:
    if len(baselines_px) == 1:
        return LONE_SPACING_PX
    return max(float(np.median(np.diff(baselines_px))), MIN_SPACING_PX)


def _by_column(candidates: Candidates, width: int) -> Array:
    """The indices of each column's candidates, filled up with `NO_CANDIDATE`."""
    indices = np.arange(len(candidates))
    first_of_column = np.searchsorted(candidates.column, candidates.column)
    slots = indices - first_of_column
    table = np.full((width, max(slots.max() + 1, CHOICES)), NO_CANDIDATE)
    table[candidates.column, slots] = indices
    return table
