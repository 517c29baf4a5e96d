"""Where two rows follow one stroke, the row that loses less by it looks for another."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.tracing.lattice import CHOICES, FORBIDDEN_COST, NO_CANDIDATE, Lattice
from cardiomotif.paper.digitiser.tracing.viterbi import cheapest_paths, path_costs

SHARING_COST = 4.5  # for a candidate that another row has, in the units of the lattice's costs
MARGIN_PX = 12  # on either side of the shared columns, for a path to turn off in
LEAST_GAIN = 0.01  # less is rounding
ROUNDS = 2  # a row that gives way may then meet a third


def settle_conflicts(lattice: Lattice, paths: Array) -> None:
    """Changes `paths` in place."""
    for _ in range(ROUNDS):
        conflicts = list(_conflicts(lattice.taken(paths)))
        gains = [_settle(lattice, paths, window, pair) for window, pair in conflicts]
        if not any(gain > LEAST_GAIN for gain in gains):
            return


def _conflicts(taken: Array) -> Iterator[tuple[slice, list[int]]]:
    """The columns of each, and its two rows."""
    for first, second in combinations(range(taken.shape[1]), 2):
        is_shared = (taken[:, first] == taken[:, second]) & (taken[:, first] != NO_CANDIDATE)
        shared = np.flatnonzero(is_shared)
        if not len(shared):
            continue
        run_starts = np.flatnonzero(np.diff(shared) > MARGIN_PX) + 1
        for run in np.split(shared, run_starts):
            yield slice(max(run[0] - MARGIN_PX, 0), run[-1] + MARGIN_PX + 1), [first, second]


def _settle(lattice: Lattice, paths: Array, window: slice, pair: list[int]) -> float:
    """Reroutes the row of the two that gains more by it, and returns that gain."""
    present = paths[window, pair]
    sharing_costs = np.float32(SHARING_COST) * _is_taken_by_others(lattice, paths, window, pair)
    own_costs = lattice.own_costs[window][..., pair] + sharing_costs
    for end in (0, -1):  # the new path has to join the old one
        is_other_choice = np.arange(CHOICES)[:, None] != present[end]
        own_costs[end] += FORBIDDEN_COST * is_other_choice
    step_costs = lattice.step_costs[window.start : window.stop - 1][..., pair]
    height_px = lattice.height_px[window][..., pair]

    rerouted = cheapest_paths(own_costs, step_costs, height_px)
    costs_before = path_costs(present, own_costs, step_costs, height_px)
    gains = costs_before - path_costs(rerouted, own_costs, step_costs, height_px)
    gives_way = gains.argmax()
    paths[window, pair[gives_way]] = rerouted[:, gives_way]
    return gains[gives_way]


def _is_taken_by_others(lattice: Lattice, paths: Array, window: slice, pair: list[int]) -> Array:
    """Columns by choices by the two rows."""
    taken = lattice.taken(paths, window)
    index = lattice.index[window][..., pair]
    takers = (index[..., None] == taken[:, None, None]).sum(axis=3)
    is_own = index == taken[:, None, pair]
    return (takers > is_own) & (index != NO_CANDIDATE)
