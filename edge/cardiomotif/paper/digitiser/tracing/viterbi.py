"""The cheapest path of each row through its choices: Viterbi's algorithm over pairs, so that bends can be charged for.

`own_costs` and `height_px` are columns by choices by rows; `step_costs` has the choice before, then this one. Paths
are columns by rows.

A loop over all the columns of a page is slow, so it is cut into stretches that are worked on side by side. A lane is
one row of one stretch.
"""

import numpy as np

from cardiomotif.core.arrays import Array

BEND_COST = 0.15  # times the root of the change of slope: where strokes cross, each goes straight on
STRETCH_PX = 64
SAME_COST = 1e-3  # a second pass that changes less has changed nothing
CHECK_EVERY = 8  # columns; asking that takes about as long as working one out


def cheapest_paths(own_costs: Array, step_costs: Array, height_px: Array) -> Array:
    """Each stretch starts from a guess, and is redone from its neighbour's end until nothing changes."""
    columns, _, rows = own_costs.shape
    arrivals = step_costs + own_costs[1:, None]
    first_pair = own_costs[0, :, None] + arrivals[0]
    bends = _bend_costs(height_px)
    costs = _least_costs(first_pair, _side_by_side(arrivals[1:]), bends)
    by_lane = _walk_back(costs, bends, rows)
    return _end_to_end(by_lane, rows)[:columns]


def path_costs(paths: Array, own_costs: Array, step_costs: Array, height_px: Array) -> Array:
    slope_changes = np.diff(chosen(height_px, paths), 2, axis=0)
    bends = BEND_COST * np.sqrt(np.abs(slope_changes))
    return chosen(own_costs, paths).sum(axis=0) + along(step_costs, paths).sum(axis=0) + bends.sum(axis=0)


def chosen(of_choices: Array, paths: Array) -> Array:
    """The value of each choice that the paths make."""
    return np.take_along_axis(of_choices, paths[:, None], axis=1)[:, 0]


def along(of_steps: Array, paths: Array) -> Array:
    """The value of each step that the paths take."""
    steps, rows = np.arange(len(of_steps))[:, None], np.arange(paths.shape[1])
    return of_steps[steps, paths[:-1], paths[1:], rows]


def _bend_costs(height_px: Array) -> Array:
    """Columns of a stretch by three choices in turn by lanes. It is the largest array, so it is worked on in place."""
    slopes = height_px[1:, None] - height_px[:-1, :, None]
    arriving, leaving = _side_by_side(slopes[:-1]), _side_by_side(slopes[1:])
    bends = leaving[:, None] - arriving[:, :, :, None]
    np.abs(bends, out=bends)
    np.sqrt(bends, out=bends)
    bends *= BEND_COST
    return bends


def _side_by_side(of_pairs: Array) -> Array:
    """Columns of a stretch by choices by choices by lanes. The last stretch is padded."""
    columns, choices, _, rows = of_pairs.shape
    length = min(STRETCH_PX, columns)
    padding = np.zeros((-columns % length, choices, choices, rows), of_pairs.dtype)
    by_stretch = np.concatenate([of_pairs, padding]).reshape(-1, length, choices, choices, rows)
    return np.moveaxis(by_stretch, 0, 3).reshape(length, choices, choices, -1)


def _end_to_end(by_lane: Array, rows: int) -> Array:
    """Each lane begins with the two columns before its stretch, which only the first has to itself."""
    by_stretch = by_lane.reshape(len(by_lane), -1, rows).swapaxes(0, 1)
    first_pair = by_stretch[0, :2]
    return np.vstack([first_pair, by_stretch[:, 2:].reshape(-1, rows)])


def _least_costs(first_pair: Array, arrivals: Array, bends: Array) -> Array:
    """Of reaching each pair of choices, above the cheapest pair's."""
    length, rows = len(arrivals), first_pair.shape[2]
    costs = np.full((length + 1, *arrivals.shape[1:]), np.inf, arrivals.dtype)
    costs[-1] = 0  # the guess
    ends_before, later_starts = costs[-1, ..., :-rows], costs[0, ..., rows:]
    costs[0, ..., :rows] = first_pair
    while True:
        later_starts[:] = ends_before
        for column, (arrival, bend) in enumerate(zip(arrivals, bends, strict=True), 1):
            fresh = (costs[column - 1, :, :, None] + bend).min(axis=0) + arrival
            fresh -= fresh.min(axis=(0, 1))
            is_due = column % CHECK_EVERY == 0 and column < length
            if is_due and np.abs(fresh - costs[column]).max() < SAME_COST:
                return costs  # the start no longer matters
            costs[column] = fresh
        if np.allclose(later_starts, ends_before, atol=SAME_COST):
            return costs


def _walk_back(costs: Array, bends: Array, rows: int) -> Array:
    """Each lane's choices, from the two columns before its stretch on."""
    choices, lanes = costs.shape[1], np.arange(costs.shape[3])
    paths = np.empty((len(costs) + 1, len(lanes)), np.intp)
    cheapest_last_pair = costs[-1].reshape(choices**2, -1).argmin(axis=0)
    paths[-2:] = np.divmod(cheapest_last_pair, choices)
    ends_before, later_starts = paths[-2:, :-rows], paths[:2, rows:]
    while True:
        for column in reversed(range(len(bends))):
            this, after = paths[column + 1 : column + 3]
            by_choice_before = costs[column, :, this, lanes] + bends[column, :, this, after, lanes]
            paths[column] = by_choice_before.argmin(axis=1)
        if np.array_equal(ends_before, later_starts):
            return paths
        ends_before[:] = later_starts
