"""Telling the traces on a flat page from its grid, print and handwriting, with a small network."""

from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from itertools import product

import numpy as np

from cardiomotif.backends import Runner, choose_backend, open_graph
from cardiomotif.paper.lighting import PAPER_LEVEL
from cardiomotif.paper.page import PX_PER_MM

NETWORK_NAME = "page-network"
CELL_PX = 4  # the network's unit: it answers for 4 by 4 pixels at a time
CELLS_PER_MM = PX_PER_MM // CELL_PX
FINE_CHANNELS = 2 * CELL_PX**2
COARSE_CHANNELS = 2
STRIDE_PX = 16  # of its coarsest layer, and so of every window that it is given
CONTEXT_PX = 16  # around a window; what lies further off hardly changes the answer
TFLITE_TILE_PX = 512
ONNX_TILE_PX = 704  # larger tiles waste less on context, but outgrow the processor's cache
PROBE_PX = 64
HEADROOM_PX = 72  # above and below the rows that the probe found; more is searched where a trace goes further
REACH_PX = 32  # to either side of such a stroke
REACHING_LEVEL = 40  # of 255: a stroke this dark at the edge of that room may go further
MAX_SPACING_PX = 55 * PX_PER_MM  # between rows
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

    @cached_property
    def pulse(self) -> np.ndarray:
        return _probability(self.marks[0])

    @cached_property
    def lead_change(self) -> np.ndarray:
        return _probability(self.marks[1])

    def upside_down(self) -> "Ink":
        return Ink(self.stroke[::-1, ::-1], self.samples[::-1, ::-1], self.marks[:, ::-1, ::-1])


def find_ink(page: np.ndarray, grid_rows_px: range, backend: str | None = None) -> Ink:
    """`page` is flat and evenly lit. Its header and margins are skipped, which saves half the time."""
    ink, backend = Ink.blank(*page.shape[:2]), choose_backend(backend)
    found_px = _probe(page, grid_rows_px, backend)
    # A line off the grid is nearly always a frame or the paper's edge, and needs no room.
    rooms_px = np.where((found_px > grid_rows_px.start) & (found_px < grid_rows_px.stop), HEADROOM_PX, PX_PER_MM)
    is_wanted = np.zeros(len(page) + 1, bool)
    for top, bottom in zip(found_px - rooms_px, found_px + PX_PER_MM + rooms_px, strict=True):
        is_wanted[max(top, 0) : min(bottom, len(page))] = True
    if len(rows_px := found_px[rooms_px == HEADROOM_PX]):
        is_wanted[rows_px[0] : rows_px[-1]] = True
    for top, bottom in np.flatnonzero(np.diff(is_wanted, prepend=False)).reshape(-1, 2):
        _search_outwards(page, top, bottom, ink, backend)
    return ink


def _search_outwards(page: np.ndarray, top: int, bottom: int, ink: Ink, backend: str) -> None:
    height, width = page.shape[:2]
    _search(page, range(top, bottom), range(width), ink, backend)
    while top > 0 and (reached := _reached(ink.stroke[top : top + 2 * CELL_PX])):
        for columns in reached:
            _search(page, range(max(top - HEADROOM_PX, 0), top), columns, ink, backend)
        top -= HEADROOM_PX
    while bottom < height and (reached := _reached(ink.stroke[bottom - 2 * CELL_PX : bottom])):
        for columns in reached:
            _search(page, range(bottom, min(bottom + HEADROOM_PX, height)), columns, ink, backend)
        bottom += HEADROOM_PX


def _probe(page: np.ndarray, grid_rows_px: range, backend: str) -> np.ndarray:
    """The heights at which traces cross a narrow band down the page. Lone lines off the grid are its edges."""
    band = page[:, 2 * page.shape[1] // 5 :][:, :PROBE_PX]
    ink = Ink.blank(*band.shape[:2])
    _search(band, range(len(band)), range(band.shape[1]), ink, backend)
    per_mm = ink.samples.reshape(-1, PX_PER_MM * band.shape[1]).sum(axis=1) / 255
    found_px = np.flatnonzero(per_mm > 0.05 * band.shape[1]) * PX_PER_MM
    inside_px = found_px[(found_px > grid_rows_px.start) & (found_px < grid_rows_px.stop)]
    if not len(inside_px):
        return found_px
    return found_px[(found_px > inside_px[0] - MAX_SPACING_PX) & (found_px < inside_px[-1] + MAX_SPACING_PX)]


def _reached(edge: np.ndarray) -> list[range]:
    """The columns around those where a stroke meets the edge of what was searched."""
    columns = np.flatnonzero(edge.max(axis=0) > REACHING_LEVEL) // CELL_PX * CELL_PX
    runs = np.split(columns, np.flatnonzero(np.diff(columns) > 3 * REACH_PX) + 1)
    return [range(max(run[0] - REACH_PX, 0), min(run[-1] + REACH_PX, edge.shape[1])) for run in runs if len(run)]


def _search(page: np.ndarray, rows: range, columns: range, ink: Ink, backend: str) -> None:
    """Fills in this window of `ink`, tile by tile."""
    largest_px = TFLITE_TILE_PX if backend == "tflite" else ONNX_TILE_PX
    for down, across in product(_pieces(rows, largest_px), _pieces(columns, largest_px)):
        top, left = max(down.start - CONTEXT_PX, 0), max(across.start - CONTEXT_PX, 0)
        tile = page[top : down.stop + CONTEXT_PX, left : across.stop + CONTEXT_PX].transpose(2, 0, 1)
        sides = [largest_px if backend == "tflite" else side + -side % STRIDE_PX for side in tile.shape[1:]]
        darkness = np.zeros((1, 3, *sides), np.float32)
        np.subtract(PAPER_LEVEL, tile, out=darkness[0, :, : tile.shape[1], : tile.shape[2]], dtype=np.float32)
        cells = _network(backend)(darkness)[0][0]
        is_inked = cells[:FINE_CHANNELS].max(axis=0) > FAINTEST_LOG_ODDS
        cells = cells[:, _cells(down, top), _cells(across, left)]
        ink.marks[:, _cells(down), _cells(across)] = cells[FINE_CHANNELS:][:2]

        row, column = np.nonzero(is_inked[_cells(down, top), _cells(across, left)])
        levels = (255 * _probability(cells[:FINE_CHANNELS, row, column]) + 0.5).astype(np.uint8)
        for fine, blocks in zip((ink.stroke, ink.samples), levels.reshape(2, CELL_PX, CELL_PX, -1), strict=True):
            by_cell = fine.reshape(len(fine) // CELL_PX, CELL_PX, -1, CELL_PX)[_cells(down), :, _cells(across)]
            by_cell[row, :, column] = blocks.transpose(2, 0, 1)


def _pieces(span: range, largest_px: int) -> list[range]:
    """Equal parts of whole cells that fit a tile together with their context."""
    count = -(-len(span) // (largest_px - 2 * CONTEXT_PX))
    length = -(-len(span) // (count * STRIDE_PX)) * STRIDE_PX
    return [span[start : start + length] for start in range(0, len(span), length)]


def _cells(span: range, origin_px: int = 0) -> slice:
    return slice((span.start - origin_px) // CELL_PX, (span.stop - origin_px) // CELL_PX)


def _probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.maximum(log_odds, -30)))


@cache
def _network(backend: str) -> Runner:
    return open_graph((files("cardiomotif") / "models" / f"{NETWORK_NAME}.{backend}").read_bytes(), backend)
