"""The cheapest path of each row through its choices: Viterbi's algorithm over pairs, so that bends can be charged for.

`own_costs` and `height_px` are columns by choices by rows; `step_costs` has the choice before, then this one. Paths
are columns by rows.
"""

import numpy as np

BEND_COST = 0.15  # times the root of the change of slope: where strokes cross, each goes straight on
STRETCH_PX = 64  # stretches of the page are worked on side by side, since a loop over all its columns is slow


def cheapest_paths(own_costs: np.ndarray, step_costs: np.ndarray, height_px: np.ndarray) -> np.ndarray:
    """Each stretch starts from a guess, and is redone from its neighbour's end until nothing changes."""
    columns, _, rows = own_costs.shape
    arrivals, slopes = step_costs + own_costs[1:, None], height_px[1:, None] - height_px[:-1, :, None]
    start = own_costs[0, :, None] + arrivals[0]
    bends = _side_by_side(slopes[1:])[:, None] - _side_by_side(slopes[:-1])[:, :, :, None]
    bends = np.multiply(np.sqrt(np.abs(bends, out=bends), out=bends), BEND_COST, out=bends)
    costs = _least_costs(start, _side_by_side(arrivals[1:]), bends)
    paths = _walk_back(costs, bends, rows).reshape(len(bends) + 2, -1, rows)
    return np.vstack([paths[:2, 0], paths[2:].swapaxes(0, 1).reshape(-1, rows)])[:columns]


def _side_by_side(of_pairs: np.ndarray) -> np.ndarray:
    """Columns of a stretch by choices by choices by lanes. A lane is one row of one stretch; the last are padded."""
    length, (choices, _, rows) = min(STRETCH_PX, len(of_pairs)), of_pairs.shape[1:]
    padded = np.concatenate([of_pairs, np.zeros((-len(of_pairs) % length, choices, choices, rows), of_pairs.dtype)])
    return np.moveaxis(padded.reshape(-1, length, choices, choices, rows), 0, 3).reshape(length, choices, choices, -1)


def _least_costs(start: np.ndarray, arrivals: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """Of reaching each pair of choices, above the cheapest pair's."""
    costs = np.full((len(arrivals) + 1, *arrivals.shape[1:]), np.inf, arrivals.dtype)
    costs[-1], rows = 0, start.shape[2]
    while True:
        costs[0] = np.concatenate([start, costs[-1, ..., :-rows]], axis=2)
        for column, (arrival, bend) in enumerate(zip(arrivals, bends, strict=True), 1):
            fresh = (costs[column - 1, :, :, None] + bend).min(axis=0) + arrival
            fresh -= fresh.min(axis=(0, 1))
            if column % 8 == 0 and column < len(arrivals) and np.abs(fresh - costs[column]).max() < 1e-3:
                return costs  # the start no longer matters
            costs[column] = fresh
        if np.allclose(costs[0, ..., rows:], costs[-1, ..., :-rows], atol=1e-3):
            return costs


def _walk_back(costs: np.ndarray, bends: np.ndarray, rows: int) -> np.ndarray:
    """Each lane's choices, from the two columns before its stretch on."""
    choices, lanes = costs.shape[1], np.arange(costs.shape[3])
    paths = np.empty((len(costs) + 1, len(lanes)), np.intp)
    paths[-2:] = np.divmod(costs[-1].reshape(choices**2, -1).argmin(axis=0), choices)
    while True:
        for column in range(len(bends) - 1, -1, -1):
            this, after = paths[column + 1 : column + 3]
            paths[column] = (costs[column, :, this, lanes] + bends[column, :, this, after, lanes]).argmin(axis=1)
        if np.array_equal(paths[-2:, :-rows], paths[:2, rows:]):
            return paths
        paths[-2:, :-rows] = paths[:2, rows:]


def path_costs(paths: np.ndarray, own_costs: np.ndarray, step_costs: np.ndarray, height_px: np.ndarray) -> np.ndarray:
    own, heights_px = (np.take_along_axis(values, paths[:, None], 1)[:, 0] for values in (own_costs, height_px))
    bends = BEND_COST * np.sqrt(np.abs(np.diff(heights_px, 2, axis=0)))
    return own.sum(axis=0) + along(step_costs, paths).sum(axis=0) + bends.sum(axis=0)


def along(of_steps: np.ndarray, paths: np.ndarray) -> np.ndarray:
    return of_steps[np.arange(len(of_steps))[:, None], paths[:-1], paths[1:], np.arange(paths.shape[1])]
