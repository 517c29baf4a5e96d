"""Following each row's trace across the page, through steep strokes and other rows."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.tracing.baselines import find_baselines
from cardiomotif.paper.digitiser.tracing.candidates import Candidates, find_candidates
from cardiomotif.paper.digitiser.tracing.conflicts import settle_conflicts
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.lattice import NO_CANDIDATE, Lattice
from cardiomotif.paper.digitiser.tracing.rows import STROKE_REACH_PX, Rows
from cardiomotif.paper.digitiser.tracing.viterbi import along, cheapest_paths, chosen

MAX_ROWS = 16  # twelve leads and their rhythm strips, with one to spare
PART_OF_STROKE_PX = 5  # a spare candidate this near to a row's stroke may be a part of it,
WHOLE_WEIGHT = 0.85  # unless the row has this much weight in that column already
DETACHED_PX = 4  # across this much blank paper, a spare candidate counts half as something missed


class _Spares(NamedTuple):
    """The candidates that no row took, each with the row that passes nearest."""

    candidates: Candidates
    row: Array
    beyond_px: Array
    """From that row's stroke."""

    def at_own_place(self, values: Array) -> Array:
        """From rows by columns, the value for each."""
        return values[self.row, self.candidates.column]

    def summed(self, terms: Array, shape: tuple[int, ...]) -> Array:
        """From a term for each, rows by columns."""
        sums = np.zeros(shape)
        np.add.at(sums, (self.row, self.candidates.column), terms)
        return sums


def follow_rows(ink: Ink, grid_rows_px: range) -> Rows | None:
    baselines_px, candidates = find_baselines(find_candidates(ink.samples), grid_rows_px)
    if not 0 < len(baselines_px) <= MAX_ROWS or not len(candidates):
        return None
    lattice = Lattice(candidates, baselines_px, ink.stroke)
    paths = cheapest_paths(lattice.own_costs, lattice.step_costs, lattice.height_px)
    settle_conflicts(lattice, paths)
    return _rows_along(lattice, paths)


def _rows_along(lattice: Lattice, paths: Array) -> Rows:
    """A candidate that no row took belongs to the nearest: as part of its stroke, or as something that it missed."""
    candidates = lattice.candidates
    taken = lattice.taken(paths).T
    is_seen = taken != NO_CANDIDATE
    takers = np.bincount(taken[is_seen], minlength=len(candidates))
    path_px = chosen(lattice.height_px, paths).T.astype(float)
    spares = _with_nearest_rows(candidates[takers == 0], path_px)
    weight, shift_px, spread_px = _whole_strokes(candidates[taken], is_seen, path_px, spares)
    leap_px = along(lattice.leap_px, paths).T
    return Rows(
        height_px=np.where(is_seen, path_px + shift_px, np.nan),
        weight=weight,
        spread_px=spread_px,
        leap_px=np.pad(leap_px, ((0, 0), (1, 0))),  # nothing comes before the first column
        missed_px=_missed_px(lattice, path_px, spares),
        is_shared=is_seen & (takers[taken] > 1),
    )


def _with_nearest_rows(candidates: Candidates, path_px: Array) -> _Spares:
    offsets = np.arange(-STROKE_REACH_PX, STROKE_REACH_PX + 1)[:, None]
    strokes_px = path_px.take(candidates.column + offsets, axis=1, mode="clip")
    above_px = strokes_px.min(axis=1) - candidates.height_px
    below_px = candidates.height_px - strokes_px.max(axis=1)
    beyond_px = np.maximum(above_px, below_px).clip(0)
    return _Spares(candidates, beyond_px.argmin(axis=0), beyond_px.min(axis=0))


def _whole_strokes(taken: Candidates, is_seen: Array, path_px: Array, spares: _Spares) -> tuple[Array, Array, Array]:
    """The weight, the shift from the path and the spread of each stroke, once its spare parts have joined it."""
    own_weight = taken.weight * is_seen
    is_incomplete = is_seen & (own_weight < WHOLE_WEIGHT)
    is_part = (spares.beyond_px < PART_OF_STROKE_PX) & spares.at_own_place(is_incomplete)
    part_weight = spares.candidates.weight * is_part
    offset_px = spares.candidates.height_px - spares.at_own_place(path_px)

    shape = path_px.shape
    weight = np.maximum(own_weight + spares.summed(part_weight, shape), 1e-6)
    shift_px = spares.summed(part_weight * offset_px, shape) / weight
    squares = own_weight * taken.spread_px**2 + spares.summed(part_weight * offset_px**2, shape)
    variance = np.maximum(squares / weight - shift_px**2, 0)
    return weight, shift_px, np.sqrt(variance)


def _missed_px(lattice: Lattice, path_px: Array, spares: _Spares) -> Array:
    candidates = spares.candidates
    blank_px = lattice.blank_paper.between_px(candidates.height_px, spares.at_own_place(path_px), candidates.column)
    detachment = 1 + (blank_px / DETACHED_PX) ** 2
    missed_px = np.sqrt(candidates.weight) * spares.beyond_px / detachment
    return spares.summed(missed_px, path_px.shape)
