import numpy as np
import pytest

from cardiomotif.paper.blocks.bit_windows import Windows, cell_ink, pack_columns, unpack_columns


def scribble(seed, shape):
    """A few wandering lines, and specks."""
    random = np.random.default_rng(seed)
    bitmap = random.random(shape) < 0.01
    for _ in range(3):
        rows = random.integers(shape[0]) + np.cumsum(random.integers(-1, 2, shape[1]))
        bitmap[rows % shape[0], np.arange(shape[1])] = True
    return bitmap


def plain_windows(bitmap, height, width, blank):
    inner = [(y, x) for y in range(1, bitmap.shape[0] - height) for x in range(1, bitmap.shape[1] - width)]
    pieces = [bitmap[y : y + height, x : x + width] for y, x in inner]
    return np.array([piece for piece in pieces if piece.sum() > blank])


@pytest.mark.parametrize(
    ("height", "width", "blank"), [(4, 4, 0), (10, 30, 12), (16, 9, 0), (17, 5, 3), (33, 7, 0), (64, 6, 9)]
)
def test_windows_are_the_inked_ones_off_the_edge(height, width, blank):
    bitmap = scribble(height, (height + 15, 60))
    windows, plain = Windows(bitmap, height, width, blank), plain_windows(bitmap, height, width, blank)
    assert np.array_equal(unpack_columns(windows.take(np.arange(len(windows))), height), plain)
    assert np.array_equal(windows.cell_ink.T, cell_ink(plain))


@pytest.mark.parametrize("has_popcount", [True, False])
@pytest.mark.parametrize("tolerance", [0, 6, 20, 200])
def test_near_finds_what_comparing_every_pixel_finds(tolerance, has_popcount, monkeypatch):
    if not has_popcount:
        monkeypatch.delattr(np, "bitwise_count", raising=False)
    bitmap = scribble(tolerance, (40, 90))
    windows, plain = Windows(bitmap, 9, 21), plain_windows(bitmap, 9, 21, 0)
    for motif in plain[::97]:
        found = windows.near(pack_columns(motif, 9)[0], cell_ink(motif[None])[0], tolerance)
        assert sorted(found) == list(np.flatnonzero((plain != motif).sum(axis=(1, 2)) <= tolerance))


def test_cell_ink_is_right_where_the_page_has_more_ink_than_16_bits_hold():
    windows = Windows(np.ones((300, 300), bool), 8, 8)
    assert np.all(windows.cell_ink == 4)


@pytest.mark.parametrize("shape", [(1, 1), (10, 30), (11, 200), (200, 5), (50, 50)])
def test_a_small_or_empty_picture_has_no_windows(shape):
    windows = Windows(np.full(shape, shape != (50, 50)), 10, 30)
    assert len(windows) == 0
    assert windows.take(np.arange(0)).shape == (0, 30)
