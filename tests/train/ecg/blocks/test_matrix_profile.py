"""The matrix profile against its slow twin and against stumpy, and the motifs that are selected from it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif_train.ecg.blocks import matrix_profile as kernel
from cardiomotif_train.ecg.blocks.matrix_profile import corrected_profile, matrix_profile
from cardiomotif_train.ecg.blocks.profile_motifs import K_PER_MOTIFS, select


def all_distances(series, window):
    windows = sliding_window_view(series, window)
    spreads = windows.std(axis=1, keepdims=True)
    normalised = (windows - windows.mean(axis=1, keepdims=True)) / np.where(spreads > 1e-6, spreads, np.nan)
    distances, starts = cdist(normalised, normalised), np.arange(len(windows))
    return np.where(np.isnan(distances) | (np.abs(starts[:, None] - starts) <= np.ceil(window / 4)), np.inf, distances)


@pytest.mark.parametrize("seed", range(24))
def test_every_distance_and_neighbour_is_that_of_comparing_all_windows(seed, monkeypatch):
    monkeypatch.setattr(kernel, "_PAIRS_PER_THREAD", 100)
    generator = np.random.default_rng(seed)
    length, window = generator.integers(60, 800), generator.integers(4, 60)
    series = np.cumsum(generator.normal(size=length)) + 1e4 * (seed % 2)
    if seed % 3 == 0:
        series[generator.integers(length, size=2)] = np.nan
    if seed % 4 == 0:
        series[10 : 10 + 2 * window] = series[9]
    distances = all_distances(series, window)
    profile, neighbours = matrix_profile(series, window, threads=1 + seed % 3)
    np.testing.assert_allclose(profile, distances.min(axis=1), atol=1e-4)
    matched = np.isfinite(profile)
    np.testing.assert_allclose(distances[matched, neighbours[matched]], profile[matched], atol=1e-4)
    assert (neighbours[~matched] == -1).all()


def test_an_ecg_has_the_profile_that_stumpy_gives(real_data, tmp_path):
    lead = read_ecg(real_data("chapman") / "JS00004.hea").samples_mv[1, :3000:5].astype(float)
    np.save(tmp_path / "lead.npy", lead)
    # Interpreted, stumpy is done with a series this short long before it would have compiled.
    code = "import numpy, stumpy; numpy.save('peer.npy', stumpy.stump(numpy.load('lead.npy'), 50).astype(float))"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    np.testing.assert_allclose(np.transpose(matrix_profile(lead, 50)), np.load(tmp_path / "peer.npy")[:, :2], atol=1e-7)


def test_a_series_of_one_window_has_no_neighbour():
    assert [part.tolist() for part in matrix_profile(np.arange(5), 5)] == [[np.inf], [-1]]
    with pytest.raises(ValueError, match="window of 6"):
        matrix_profile(np.arange(5), 6)


def test_the_corrected_profile_is_equation_1():
    corrected = corrected_profile(np.array([1, 4, 2, np.inf]), np.array([0, 1, 0.5, 1]))
    assert corrected.tolist() == [5, 4, 4, np.inf]


def test_a_motif_is_kept_if_frequent_in_its_class_and_not_in_the_other():
    only_first, shared, only_second, rare = np.eye(4)
    first = [only_first] * 3 + [shared] * 3 + [rare] * 2 + [only_second, np.zeros(4)]
    second = [only_second] * 4 + [shared] * 5
    merits = select(np.array(first + second), np.repeat([0, 1], [10, 9]), 0.15, 1.5 / 9 * K_PER_MOTIFS)
    assert np.flatnonzero(merits > 0).tolist() == [0, 1, 2, 10, 11, 12, 13]
    assert merits[[0, 10]] == pytest.approx([3 / 9, 4 / 9])
