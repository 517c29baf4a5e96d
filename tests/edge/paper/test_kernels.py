"""The fast steps against slow, obvious twins."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from cardiomotif.ecg.leads import LIMB_FROM_I_AND_II, LIMB_LEADS
from cardiomotif.paper.digitiser.flattening import smoothing
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL, even_light
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.warp import SQUARE_PX, at_corners, flatten
from cardiomotif.paper.digitiser.layout.arrangement import limb_misfit
from cardiomotif.paper.digitiser.layout.extraction import resample
from cardiomotif.paper.digitiser.tracing import ink, viterbi
from cardiomotif.paper.digitiser.tracing.candidates import SURE_WEIGHT, densest_stretch, find_candidates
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


def test_the_thin_plate_is_the_least_squares_solution(monkeypatch):
    monkeypatch.setattr(smoothing, "SOLVER_STEPS", 200)
    values, weights = np.random.default_rng(0).random((2, 6, 7), np.float32)
    unit = np.eye(values.size).reshape(-1, *values.shape)
    twists = (unit[:, :-2, :-2] - unit[:, :-2, 2:] - unit[:, 2:, :-2] + unit[:, 2:, 2:]) / 2
    bends = np.hstack([part.reshape(len(unit), -1) for part in (np.diff(unit, 2, 1), np.diff(unit, 2, 2), twists)])
    expected = np.linalg.solve(np.diag(weights.ravel()) + 0.7 * bends @ bends.T, (weights * values).ravel())
    assert smoothing.thin_plate(values, weights, 0.7, values).ravel() == pytest.approx(expected, abs=1e-4)


def test_smoothing_undoes_a_stray_crossing_and_keeps_a_fold():
    fold = np.zeros((20, 30, 2)) + 0.05 * np.abs(np.arange(30) - 15)[:, None]
    strays = fold.copy()
    strays[8, 6] += 0.2
    misses = np.abs(smoothing.smoothed(strays, np.ones_like(fold)) - fold)
    assert misses[8, 6].max() < 0.005
    assert misses.max() < 0.04


def test_flattening_samples_the_photo_between_the_corners():
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:200, :260]
    photo = (128 + 100 * np.sin(np.dstack([x / 7, y / 5, (x + y) / 9]))).astype(np.uint8)
    corners = np.dstack(np.meshgrid(np.arange(6), np.arange(5))) * 40 + rng.uniform(15, 25, (5, 6, 2))
    flat = flatten(photo, Mesh(corners.astype(np.float32), np.ones((5, 6), bool)))
    squares = (np.indices(flat.shape[:2]) + 0.5) / SQUARE_PX
    at_x, at_y = (map_coordinates(corners[..., axis], squares, order=1) for axis in (0, 1))
    expected = np.dstack([map_coordinates(photo[..., c] / 1, [at_y, at_x], order=1) for c in range(3)])
    assert np.abs(flat - expected).max() < 1.5
    assert at_corners(corners, 5 * squares[1], 5 * squares[0]) == pytest.approx(np.dstack([at_x, at_y]))


def test_the_mesh_lies_on_the_grid(scan):
    mesh = next(find_meshes(scan))
    off_px = (mesh.points[mesh.seen] + 0.5 + 15) % 30 - 15
    assert mesh.seen.sum() > 0.85 * scan[::30, ::30, 0].size
    assert np.percentile(np.abs(off_px), 99) <= 0.5


def test_a_shadow_is_removed_and_ink_is_kept():
    paper = np.ones((400, 400, 3)) * (240, 220, 200) * np.linspace(0.4, 1, 400)[:, None]
    paper[200:202] *= 0.25
    even = even_light(paper.astype(np.uint8))[:, 40:-40]
    assert np.abs(even[:190] / PAPER_LEVEL - 1).max() < 0.03
    assert np.abs(even[200] / PAPER_LEVEL - 0.25).max() < 0.03


def test_tiles_and_skipped_margins_find_the_ink_that_one_pass_finds(page):
    picture = page.picture[:1280, :1120]
    darkness = (PAPER_LEVEL - picture.transpose(2, 0, 1)[None].astype(np.float32)).copy()
    cells = ink._network("onnx")(darkness)[0][0, 16:32].reshape(4, 4, 320, 280)
    expected = 255 / (1 + np.exp(-cells.transpose(2, 0, 3, 1).reshape(1280, 1120).clip(-30)))
    found = find_ink(picture, range(120, 1280)).samples
    assert np.abs(found - expected)[expected > 10].mean() < 10
    assert found.sum() == pytest.approx(expected.sum(), rel=0.03)
    assert found[expected < 1].sum() < 0.01 * found.sum()


def test_resampling_bridges_short_gaps_only():
    heights = 10 * np.sin(np.arange(200) / 15)
    heights[50:55] = heights[120:160] = np.nan
    at = np.arange(2, 197, 0.4)
    curve, is_hidden = resample(heights, at), (at > 119.01) & (at < 160.01)
    assert np.isnan(curve[is_hidden]).all()
    assert curve[~is_hidden] == pytest.approx(10 * np.sin(at[~is_hidden] / 15), abs=0.1)


def test_the_limb_misfit_is_nil_for_one_heart_and_one_for_unrelated_traces():
    rng, names = np.random.default_rng(0), list(LIMB_LEADS)
    related = LIMB_FROM_I_AND_II @ rng.normal(0, 10, (2, 4000))
    scaled = related * rng.uniform(0.5, 2, (6, 1))
    assert limb_misfit(related, names) < 0.001
    assert limb_misfit(scaled, names, free_gains=True) < 0.001 < 0.05 < limb_misfit(scaled, names)
    assert limb_misfit(rng.normal(0, 10, (6, 4000)), names) == pytest.approx(1, abs=0.05)
    assert limb_misfit(np.zeros((6, 4000)), names) == pytest.approx(1)
