"""Intra-class and inter-class pruning of 2D motifs: Algorithms 5 and 6 of Aldosari et al. 2023."""

import numba
import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif_train.paper.blocks.grouping import distance


def prune_by_class(columns: Array, cell_ink: Array, owners: Array, classes: Array, tolerance: int) -> Array:
    """Which candidates recur in another owner of their class, and are like none that recurs in another class.

    A candidate is a run of words, with its `cell_ink`. One of a negative class has no label, and takes no part.
    """
    recurs, kept = np.zeros(len(columns), bool), np.zeros(len(columns), bool)

    def are_found(sought: Array, among: Array) -> Array:
        pool = np.flatnonzero(among)
        totals = cell_ink.sum(axis=1)
        pool = pool[np.argsort(totals[pool], kind="stable")]
        spans = np.searchsorted(totals[pool], totals[sought, None] + np.array([-tolerance, tolerance + 1]))
        return _are_found(columns, cell_ink, owners, np.flatnonzero(sought), pool, cell_ink[pool], spans, tolerance)

    members = [classes == code for code in np.unique(classes[classes >= 0])]
    for own in members:
        recurs[own] = are_found(own, own)
    for own in members:
        kept[own & recurs] = ~are_found(own & recurs, ~own & recurs)
    return kept


@numba.njit(cache=True, nogil=True)
def _are_found(
    columns: Array,
    cell_ink: Array,
    owners: Array,
    sought: Array,
    pool: Array,
    pool_ink: Array,
    spans: Array,
    tolerance: int,
) -> Array:
    """Whether each sought candidate is near one of another owner, within its span of the pool."""
    found = np.zeros(len(sought), np.bool_)
    for at, one in enumerate(sought):
        ink = cell_ink[one]
        for place in range(spans[at, 0], spans[at, 1]):
            bound = 0
            for cell in range(len(ink)):
                bound += abs(pool_ink[place, cell] - ink[cell])
            if bound <= tolerance:
                other = pool[place]
                if owners[other] != owners[one] and distance(columns[one], columns[other]) <= tolerance:
                    found[at] = True
                    break
    return found
