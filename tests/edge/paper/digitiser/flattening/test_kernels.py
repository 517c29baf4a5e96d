"""The fast steps against slow, obvious twins."""

import cv2
import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.ndimage import map_coordinates

from cardiomotif.paper.digitiser.flattening import smoothing
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL, even_light
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.misprints import line_offsets
from cardiomotif.paper.digitiser.flattening.refinement import refined
from cardiomotif.paper.digitiser.flattening.warp import at_corners, flatten
from cardiomotif.paper.recording import SQUARE_PX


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


def spline(corners, squares):
    """Catmull and Rom's, along the first axis."""
    return CubicHermiteSpline(np.arange(len(corners)), corners, np.gradient(corners, axis=0))(squares)


def test_flattening_samples_the_photo_between_the_corners():
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:200, :260]
    photo = (128 + 100 * np.sin(np.dstack([x / 7, y / 5, (x + y) / 9]))).astype(np.uint8)
    corners = np.dstack(np.meshgrid(np.arange(6), np.arange(5))) * 40 + rng.uniform(15, 25, (5, 6, 2))
    flat = flatten(photo, Mesh(corners.astype(np.float32), np.ones((5, 6), bool)))
    squares = (np.indices(flat.shape[:2]) + 0.5) / SQUARE_PX
    at_x, at_y = spline(spline(corners, squares[0, :, 0]).swapaxes(0, 1), squares[1, 0]).T
    expected = np.dstack([map_coordinates(photo[..., c] / 1, [at_y, at_x], order=1) for c in range(3)])
    assert np.abs(flat - expected).max() < 1.5
    straight = np.dstack([map_coordinates(corners[..., axis], squares, order=1) for axis in (0, 1)])
    assert at_corners(corners, 5 * squares[1], 5 * squares[0]) == pytest.approx(straight)


def test_the_offsets_of_printed_lines_are_told_from_a_fold():
    lines = np.arange(50)
    offsets = (np.rint(39.37 * lines) - 39.37 * lines) / 39.37
    fold = 0.05 * np.abs(lines - 20)
    strays = offsets + fold + np.random.default_rng(0).normal(0, 0.002, (30, 50))
    misses = line_offsets(strays, np.ones(strays.shape, bool)) - offsets
    assert misses.std() < 0.5 * offsets.std()
    assert np.abs(line_offsets(strays - offsets, np.ones(strays.shape, bool))).max() < 0.001


def test_a_stroke_beside_a_line_does_not_pull_it():
    darkness = np.zeros((400, 400), np.float32)
    darkness[::20] = darkness[:, ::20] = 60
    darkness[204:212, 202] = 120
    darkness = cv2.GaussianBlur(darkness, (0, 0), 0.7)
    crossings = 20.0 * np.dstack(np.meshgrid(np.arange(2, 18), np.arange(2, 18)))
    frames = np.zeros((16, 16, 3, 2)) + np.array([[0, 0], [20, 0], [0, 20]])
    frames[:, :, 0] = crossings + np.random.default_rng(0).uniform(-0.3, 0.3, crossings.shape)
    places, trust = refined(darkness, frames, np.ones((16, 16), bool))
    assert np.abs(places - crossings).max() < 0.1
    assert trust[8, 8, 0] < 0.7 * np.median(trust)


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
