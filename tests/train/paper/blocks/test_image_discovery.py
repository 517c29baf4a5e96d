import cv2
import numpy as np
import pytest

from cardiomotif.paper.blocks.bit_windows import Windows, cell_ink, pack_columns, unpack_columns
from cardiomotif_train.paper.blocks import grouping
from cardiomotif_train.paper.blocks.grouping import count_near, group_windows
from cardiomotif_train.paper.blocks.image_motifs import motifs_and_discords
from cardiomotif_train.paper.blocks.pruning import prune_by_class


def plain_groups(pictures, tolerance):
    """Algorithm 3 as it is printed."""
    founders, left = np.empty(len(pictures), int), np.arange(len(pictures))
    while len(left):
        alike = (pictures[left] != pictures[left[0]]).sum(axis=(1, 2)) <= tolerance
        founders[left[alike]] = left[0]
        left = left[~alike]
    return founders


def plain_pruning(pictures, owners, classes, tolerance):
    """Algorithms 5 and 6 as they are printed."""
    everyone = [at for at in range(len(pictures)) if classes[at] >= 0]

    def alike(one, other):
        return owners[one] != owners[other] and (pictures[one] != pictures[other]).sum() <= tolerance

    recurring = [i for i in everyone if any(classes[i] == classes[j] and alike(i, j) for j in everyone)]
    return [i for i in recurring if not any(classes[i] != classes[j] and alike(i, j) for j in recurring)]


def trace(seed, shape=(45, 130)):
    random = np.random.default_rng(seed)
    heights = shape[0] / 2 + np.cumsum(random.normal(0, 1.2, shape[1])) + 15 * (random.random(shape[1]) < 0.03)
    points = np.column_stack([np.arange(shape[1]), heights]).astype(np.int32)
    return cv2.polylines(np.zeros(shape, np.uint8), [points], False, 1, 1 + seed % 2) > 0


def pictures_of(windows):
    return unpack_columns(windows.take(np.arange(len(windows))), windows.height)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("height", "width", "tolerance"), [(10, 30, 12), (5, 15, 0), (6, 7, 3), (20, 25, 40)])
def test_groups_equal_the_plain_algorithms(seed, height, width, tolerance):
    windows = Windows(trace(seed), height, width)
    assert np.array_equal(group_windows(windows, tolerance), plain_groups(pictures_of(windows), tolerance))


@pytest.mark.parametrize("tolerance", [0, 12, 40])
def test_the_compiled_counter_equals_the_runtimes(tolerance):
    windows, others = Windows(trace(0), 10, 30), Windows(trace(2), 10, 30)
    motifs = np.concatenate([each.take(np.arange(0, len(each), 40)) for each in (windows, others)])
    ink = cell_ink(unpack_columns(motifs, 10))
    assert np.array_equal(count_near(windows, motifs, ink, tolerance), windows.count_near(motifs, ink, tolerance))


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(grouping, "_BUCKETS_PER_THREAD", 1)
    windows = Windows(trace(1, (60, 200)), 10, 30)
    assert np.array_equal(group_windows(windows, 15, threads=3), plain_groups(pictures_of(windows), 15))


def test_windows_that_are_all_the_same_form_one_group():
    assert not group_windows(Windows(np.ones((40, 60), bool), 5, 5), 0).any()


def test_motifs_are_the_commonest_windows_and_discords_occur_once():
    windows = Windows(trace(2), 10, 30)
    counts = np.bincount(plain_groups(pictures_of(windows), 12), minlength=len(windows))
    motifs, discords = motifs_and_discords(windows, 12, 5, 10**6)
    assert counts[motifs].tolist() == sorted(counts, reverse=True)[:5]
    assert discords.tolist() == np.flatnonzero(counts == 1).tolist()
    some = motifs_and_discords(windows, 12, 0, 7)[1]
    assert len(set(some) & set(discords)) == 7


@pytest.mark.parametrize("seed", range(5))
def test_pruning_equals_the_plain_algorithms(seed):
    random = np.random.default_rng(seed)
    pictures = (random.random((25, 6, 8)) < 0.3)[random.integers(25, size=90)] ^ (random.random((90, 6, 8)) < 0.04)
    owners = random.integers(16, size=90)
    classes = (np.arange(16) % 4 - 1)[owners]
    columns = np.array([pack_columns(picture, 6)[0] for picture in pictures])
    expected = plain_pruning(pictures, owners, classes, 4)
    assert 0 < len(expected) < 60
    assert np.flatnonzero(prune_by_class(columns, cell_ink(pictures), owners, classes, 4)).tolist() == expected
