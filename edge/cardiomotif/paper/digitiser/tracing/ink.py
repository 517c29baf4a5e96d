"""Telling the traces on a flat page from its grid, print and handwriting, with a small network."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from cardiomotif.core.backends import Runner, open_graph
from cardiomotif.core.shipped_files import MODELS_FOLDER
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.recording import PX_PER_MM

NETWORK_NAME = "page-network"
CELL_PX = 4  # the network's unit: it answers for 4 by 4 pixels at a time
CELLS_PER_MM = PX_PER_MM // CELL_PX
FINE_CHANNELS = 2 * CELL_PX**2
COARSE_CHANNELS = 2
STRIDE_PX = 16  # of its coarsest layer, and so of every window that it is given
CONTEXT_PX = 16  # around a window; what lies further off hardly changes the answer
TILE_PX = 896  # larger tiles waste less on context, but outgrow the processor's cache
BESIDE_CELLS = (3, 6)  # beside a wanted column: how many more are filled in, and how many the network is shown
FAINTEST_LOG_ODDS = -4.0


@dataclass(frozen=True, eq=False)
class Ink:
    stroke: np.ndarray
    """For each pixel, from 0 to 255: the traces in one pen width."""
    samples: np.ndarray
    """In each column of pixels, a weight of 255 for each trace, spread over the heights where it may be."""
    marks: np.ndarray
    """For each cell: the log odds of a pulse and of a change of lead."""

    @classmethod
    def blank(cls, height: int, width: int) -> "Ink":
        marks = np.full((COARSE_CHANNELS, height // CELL_PX, width // CELL_PX), -20, np.float32)
        return cls(np.zeros((height, width), np.uint8), np.zeros((height, width), np.uint8), marks)

    def pulse(self, cell_columns: slice) -> np.ndarray:
        return _probability(self.marks[0, :, cell_columns])

    def lead_change(self, cell_rows: slice) -> np.ndarray:
        return _probability(self.marks[1, cell_rows])

    def upside_down(self) -> "Ink":
        return Ink(self.stroke[::-1, ::-1], self.samples[::-1, ::-1], self.marks[:, ::-1, ::-1])


def mark_ink(
    page: np.ndarray, rows: range, is_wanted: np.ndarray, ink: Ink, backend: str, context_px: int = CONTEXT_PX
) -> None:
    """Fills in these rows of `ink`, around the wanted columns of cells. The network sees those pushed together."""
    is_kept, is_shown = (np.convolve(is_wanted, np.ones(2 * reach + 1))[reach:-reach] > 0 for reach in BESIDE_CELLS)
    shown = np.flatnonzero(is_shown)
    if not len(shown):
        return
    for fine in (ink.stroke, ink.samples):
        fine[rows.start : rows.stop] *= ~is_kept.repeat(CELL_PX)
    first = max(rows.start - context_px, 0)
    window = page[first : rows.stop + context_px]
    window = window.reshape(len(window), -1, CELL_PX * 3).take(shown, axis=1).reshape(len(window), -1, 3)
    for down, across in product(_pieces(rows), _pieces(range(window.shape[1]))):
        top, left = max(down.start - CONTEXT_PX, first), max(across.start - CONTEXT_PX, 0)
        cells = _answer(window[top - first : down.stop + CONTEXT_PX - first, left : across.stop + CONTEXT_PX], backend)
        (kept,) = np.nonzero(is_kept[shown[_cells(across)]])
        is_inked = cells[:FINE_CHANNELS].max(axis=0)[_cells(down, top), _cells(across, left)] > FAINTEST_LOG_ODDS
        cells, columns = cells[:, _cells(down, top), _cells(across, left)], shown[_cells(across)][kept]
        ink.marks[:, _cells(down), columns] = cells[FINE_CHANNELS:, :, kept]

        row, column = np.nonzero(is_inked[:, kept])
        levels = (255 * _probability(cells[:FINE_CHANNELS, row, kept[column]]) + 0.5).astype(np.uint8)
        for fine, blocks in zip((ink.stroke, ink.samples), levels.reshape(2, CELL_PX, CELL_PX, -1), strict=True):
            by_cell = fine.reshape(len(fine) // CELL_PX, CELL_PX, -1, CELL_PX)[_cells(down)]
            by_cell[row, :, columns[column]] = blocks.transpose(2, 0, 1)


def _answer(tile: np.ndarray, backend: str) -> np.ndarray:
    height, width = tile.shape[:2]
    darkness = np.zeros((1, 3, height + -height % STRIDE_PX, width + -width % STRIDE_PX), np.float32)
    np.subtract(PAPER_LEVEL, tile.transpose(2, 0, 1), out=darkness[0, :, :height, :width], dtype=np.float32)
    return _network(backend)(darkness)[0][0]


def _pieces(span: range) -> list[range]:
    """Equal parts of whole cells that fit a tile together with their context."""
    count = -(-len(span) // (TILE_PX - 2 * CONTEXT_PX))
    length = -(-len(span) // (count * STRIDE_PX)) * STRIDE_PX
    return [span[start : start + length] for start in range(0, len(span), length)]


def _cells(span: range, origin_px: int = 0) -> slice:
    return slice((span.start - origin_px) // CELL_PX, (span.stop - origin_px) // CELL_PX)


def _probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.maximum(log_odds, -30)))


@cache
def _network(backend: str) -> Runner:
    return open_graph((MODELS_FOLDER / f"{NETWORK_NAME}.{backend}").read_bytes(), backend)
