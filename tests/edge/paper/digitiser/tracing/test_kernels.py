"""The fast steps against slow, obvious twins."""

from itertools import product

import numpy as np
import pytest

from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.networks import shipped_network
from cardiomotif.paper.digitiser.tracing import ink, lattice, viterbi
from cardiomotif.paper.digitiser.tracing.candidates import SURE_WEIGHT, Candidates, densest_stretch, find_candidates
from cardiomotif.paper.digitiser.tracing.ink_search import find_ink


def least_cost(own, steps, heights):
    """Viterbi's algorithm over pairs of choices, one column after another."""
    choices = range(own.shape[1])
    costs = {(a, b): own[0, a] + steps[0, a, b] + own[1, b] for a, b in product(choices, choices)}
    for column in range(2, len(own)):
        far, near, here = heights[column - 2 : column + 1]
        costs = {
            (b, c): own[column, c]
            + steps[column - 1, b, c]
            + min(costs[a, b] + viterbi.BEND_COST * abs(far[a] - 2 * near[b] + here[c]) ** 0.5 for a in choices)
            for b, c in product(choices, choices)
        }
    return min(costs.values())


@pytest.mark.parametrize("columns", [3, 20, 66, 67, 300])
@pytest.mark.parametrize("switching_cost", [0, 30])
def test_the_paths_are_the_cheapest(columns, switching_cost):
    """Where switching is dear, a choice made far to the left decides, and stretches have to be redone."""
    rng = np.random.default_rng(columns)
    own, heights = rng.random((2, columns, 3, 2), np.float32)
    steps = rng.random((columns - 1, 3, 3, 2), np.float32) + switching_cost * (1 - np.eye(3, dtype="f4"))[..., None]
    costs = viterbi.path_costs(viterbi.cheapest_paths(own, steps, 20 * heights), own, steps, 20 * heights)
    expected = [least_cost(own[..., row], steps[..., row], 20 * heights[..., row]) for row in range(2)]
    assert costs == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_densest_stretch_is_the_best_of_all(seed):
    presence = np.random.default_rng(seed).random(40) ** 1.5
    spans = [(start, end) for end in range(41) for start in range(end + 1)]
    assert densest_stretch(presence) == max(spans, key=lambda span: (presence[slice(*span)] - SURE_WEIGHT).sum())


def test_candidates_are_the_weighted_means_of_runs_and_touching_traces_are_parted():
    samples = np.zeros((40, 3), np.uint8)
    samples[[10, 11, 30], 0] = 51, 204, 102
    samples[20:24, 2] = 128
    found = find_candidates(samples)
    assert found.column.tolist() == [0, 0, 2, 2]
    assert found.height_px == pytest.approx([10.8, 30, 20.5, 22.5])
    assert found.weight == pytest.approx([1, 0.4, 1, 1], abs=0.01)
    assert found.spread_px == pytest.approx([0.4, 0, 0.5, 0.5], abs=1e-4)


def test_tiles_and_skipped_margins_find_the_ink_that_one_pass_finds(page):
    picture = page.picture[:1280, :1120]
    darkness = (PAPER_LEVEL - picture.transpose(2, 0, 1)[None].astype(np.float32)).copy()
    cells = shipped_network(ink.NETWORK_NAME, "onnx")(darkness)[0][0, 16:32].reshape(4, 4, 320, 280)
    expected = 255 / (1 + np.exp(-cells.transpose(2, 0, 3, 1).reshape(1280, 1120).clip(-30)))
    found = find_ink(picture, range(120, 1280)).samples
    assert np.abs(found - expected)[expected > 10].mean() < 10
    assert found.sum() == pytest.approx(expected.sum(), rel=0.03)
    assert found[expected < 1].sum() < 0.01 * found.sum()


@pytest.mark.parametrize("seed", range(3))
def test_a_candidate_is_out_of_order_if_it_is_so_counted_from_the_top_and_from_the_bottom(seed):
    rng = np.random.default_rng(seed)
    column, weight = np.sort(rng.integers(8, size=30)), rng.random(30)
    found = lattice._places_out_of_order(Candidates(column, np.arange(30.0), weight, np.zeros(30)), 4)
    for number, row in product(range(30), range(4)):
        same = column == column[number]
        places = weight[:number][same[:number]].sum(), 3 - weight[number + 1 :][same[number + 1 :]].sum()
        beyond = 0 if min(places) <= row <= max(places) else min(abs(place - row) for place in places)
        assert found[number, row] == pytest.approx(np.clip(beyond - lattice.ORDER_SLACK, 0, 1))
