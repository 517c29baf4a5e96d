"""Every window of a black and white picture, as packed bits, and those of them that are near a motif.

The distance between two windows is the number of pixels in which they differ.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Matching motifs on a page"):
    import cv2

TALLEST_PX = 64  # a window's column is one word
WIDEST_PX = 240  # keeps a window's ink, and any tolerance on top of it, within 16 bits
_CELLS_PER_SIDE = 4  # finer cells bound distances more tightly, and cost more than that saves


def pack_columns(bitmap: Array, height: int) -> Array:
    """For each pixel, a word whose bits are that pixel and those below it. A window is a run of words in a row."""
    word = np.uint16 if height <= 16 else np.uint32 if height <= 32 else np.uint64
    words: Array = bitmap.astype(word)
    filled = 1
    while filled < height:
        step = min(filled, height - filled)
        words = words[:-step] | (words[step:] << word(step))
        filled += step
    return words


def unpack_columns(words: Array, height: int) -> Array:
    """Pictures, as `height` rows by columns, from runs of words."""
    shifts = np.arange(height, dtype=words.dtype)[:, None]
    return ((words[..., None, :] >> shifts) & 1) > 0


def cell_ink(pictures: Array) -> Array:
    """Pictures by cells: the ink in each. Two windows are at least as far apart as these counts are in sum."""
    cells = _cells(*pictures.shape[1:])
    counts = [pictures[:, top:bottom, left:right].sum(axis=(1, 2)) for (top, bottom), (left, right) in cells]
    return np.column_stack(counts).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows that hold more than `blank` pixels of ink and do not touch the picture's edge, in reading order."""

    bitmap: Array
    height: int
    width: int
    blank: int = 0

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The row and the column of each window's first pixel."""
        sums, height, width = self._sums, self.height, self.width
        inked = (sums[height:, width:] - sums[height:, :-width]) - (sums[:-height, width:] - sums[:-height, :-width])
        inner = inked[1:-1, 1:-1] > self.blank
        rows, columns = np.divmod(np.flatnonzero(inner), max(inner.shape[1], 1))
        return rows + 1, columns + 1

    @cached_property
    def words(self) -> Array:
        return pack_columns(self.bitmap, self.height)

    @cached_property
    def cell_ink(self) -> Array:
        """Cells by windows."""
        cells = _cells(self.height, self.width)
        sums = self._sums.astype(np.int16).ravel()  # may wrap, which the differences undo
        stride = self._sums.shape[1]
        starts = self.corners[0] * stride + self.corners[1]
        cell_corners = {corner for rows, columns in cells for corner in product(rows, columns)}
        at = {(row, column): sums[row * stride + column :].take(starts) for row, column in cell_corners}
        return np.stack([at[y1, x1] - at[y1, x0] - at[y0, x1] + at[y0, x0] for (y0, y1), (x0, x1) in cells])

    def __len__(self) -> int:
        return len(self.corners[0])

    def take(self, chosen: Array) -> Array:
        """These windows, each as a run of words."""
        if not len(chosen):
            return np.empty((0, self.width), self.words.dtype)
        rows, columns = self.corners
        return sliding_window_view(self.words, self.width, axis=1)[rows[chosen], columns[chosen]]

    def near(self, motif: Array, motif_ink: Array, tolerance: int) -> Array:
        """The windows within `tolerance` of a run of words with this `cell_ink`, in no particular order."""
        order, totals, cells = self._by_ink
        # Total ink, and then ink by cell, rule out most windows before any bits are compared.
        ink_range = motif_ink.sum() + np.array([-tolerance, tolerance + 1])
        first, last = np.searchsorted(totals, ink_range.astype(np.int16))
        least_distances = np.abs(cells[:, first:last] - motif_ink[:, None]).sum(axis=0, dtype=np.int16)
        possible = order[first:last][least_distances <= tolerance]
        distances = _count_bits(self.take(possible) ^ motif)
        return possible[distances <= tolerance]

    def count_near(self, motifs: Array, motif_ink: Array, tolerance: int) -> Array:
        return np.array([len(self.near(motif, ink, tolerance)) for motif, ink in zip(motifs, motif_ink, strict=True)])

    @cached_property
    def _sums(self) -> Array:
        """The integral image: the ink above and to the left of each pixel."""
        return cv2.integral(self.bitmap.astype(np.uint8))

    @cached_property
    def _by_ink(self) -> tuple[Array, Array, Array]:
        """The windows in order of rising ink, and in that order their total ink and their `cell_ink`."""
        totals = self.cell_ink.sum(axis=0, dtype=np.int16)
        order = np.argsort(totals, kind="stable")
        return order, totals[order], self.cell_ink.take(order, axis=1)


def _cells(height: int, width: int) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Each cell as ((top, bottom), (left, right)), in reading order."""
    down = [height * edge // _CELLS_PER_SIDE for edge in range(_CELLS_PER_SIDE + 1)]
    across = [width * edge // _CELLS_PER_SIDE for edge in range(_CELLS_PER_SIDE + 1)]
    return list(product(pairwise(down), pairwise(across)))


def _count_bits(runs: Array) -> Array:
    has_popcount = hasattr(np, "bitwise_count")  # from NumPy 2 on
    counts = np.bitwise_count(runs) if has_popcount else np.unpackbits(runs.view(np.uint8), axis=1)
    return np.einsum("ij->i", counts, dtype=np.int16)
