"""Telling the traces on a flat page from its grid, print and handwriting, with a small network."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.networks import shipped_network
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

NETWORK_NAME = "page-network"
CELL_PX = 4  # the network's unit: it answers for 4 by 4 pixels at a time
CELLS_PER_MM = PX_PER_MM // CELL_PX
FINE_CHANNELS = 2 * CELL_PX**2  # for each pixel of a cell: `stroke`, then `samples`
COARSE_CHANNELS = 2
PULSE_MARK, LEAD_CHANGE_MARK = range(COARSE_CHANNELS)
STRIDE_PX = 16  # of its coarsest layer, and so of every window that it is given
CONTEXT_PX = 16  # around a window; what lies further off hardly changes the answer
ROW_CONTEXT_PX = 48  # above and below a gap between rows: without its baseline, the tip of a wave looks like a letter
TILE_PX = 576  # larger tiles waste less on context, but outgrow the processor's cache
KEPT_BESIDE_CELLS, SHOWN_BESIDE_CELLS = 3, 10  # beside a wanted column: how many more are filled in, and are seen
FULL_LEVEL = 255
FAINTEST_LOG_ODDS = -5.0  # a cell with no pixel above this stays blank
UNSEARCHED_LOG_ODDS = -20
LOWEST_LOG_ODDS = -30  # keeps the exponential from overflowing


@dataclass(frozen=True, eq=False)
class Ink:
    stroke: Array
    """For each pixel, from 0 to 255: the traces in one pen width."""
    samples: Array
    """In each column of pixels, a weight of 255 for each trace, spread over the heights where it may be."""
    marks: Array
    """For each cell: the log odds of a pulse and of a change of lead."""

    @classmethod
    def blank(cls, height: int, width: int) -> "Ink":
        marks = np.full((COARSE_CHANNELS, height // CELL_PX, width // CELL_PX), UNSEARCHED_LOG_ODDS, np.float32)
        return cls(np.zeros((height, width), np.uint8), np.zeros((height, width), np.uint8), marks)

    def pulse(self, cell_columns: slice) -> Array:
        return _probability(self.marks[PULSE_MARK, :, cell_columns])

    def lead_change(self, cell_rows: slice) -> Array:
        return _probability(self.marks[LEAD_CHANGE_MARK, cell_rows])

    def upside_down(self) -> "Ink":
        return Ink(self.stroke[::-1, ::-1], self.samples[::-1, ::-1], self.marks[:, ::-1, ::-1])


def mark_ink(
    page: Array, rows: range, is_wanted: Array, ink: Ink, backend: str, context_px: int = ROW_CONTEXT_PX
) -> None:
    """Fills in these rows of `ink`, around the wanted columns of cells. The network sees those pushed together."""
    if not is_wanted.any():
        return
    is_kept = _widened(is_wanted, KEPT_BESIDE_CELLS)
    shown = np.flatnonzero(_widened(is_wanted, SHOWN_BESIDE_CELLS))
    for fine in (ink.stroke, ink.samples):
        fine[rows.start : rows.stop] *= ~is_kept.repeat(CELL_PX)

    top = max(rows.start - context_px, 0)
    window = _pushed_together(page[top : rows.stop + context_px], shown)
    downs = _tiles(rows, TILE_PX)
    widest_px = TILE_PX**2 // (len(downs[0]) + 2 * CONTEXT_PX)  # a low strip goes through in one piece
    for down, across in product(downs, _tiles(range(window.shape[1]), widest_px)):
        answers = _answers_for(window, range(down.start - top, down.stop - top), across, backend)
        columns = shown[cells_of(across)]
        _write(ink, answers, cells_of(down), columns, is_kept[columns])


def cells_of(span_px: range | slice, origin_px: int = 0) -> slice:
    return slice((span_px.start - origin_px) // CELL_PX, (span_px.stop - origin_px) // CELL_PX)


def _widened(is_wanted: Array, reach: int) -> Array:
    wanted_within_reach = np.convolve(is_wanted, np.ones(2 * reach + 1))[reach:-reach]
    return wanted_within_reach > 0


def _pushed_together(band: Array, cell_columns: Array) -> Array:
    height, _, colours = band.shape
    by_cell = band.reshape(height, -1, CELL_PX * colours)
    return by_cell.take(cell_columns, axis=1).reshape(height, -1, colours)


def _tiles(span: range, side_px: int) -> list[range]:
    """Equal parts of whole cells that fit a tile together with their context."""
    count = math.ceil(len(span) / (side_px - 2 * CONTEXT_PX))
    length = STRIDE_PX * math.ceil(len(span) / (count * STRIDE_PX))
    return [span[start : start + length] for start in range(0, len(span), length)]


def _answers_for(window: Array, down: range, across: range, backend: str) -> Array:
    """Channels by cells by cells, for this part of the window. The network sees its context too."""
    top, left = max(down.start - ROW_CONTEXT_PX, 0), max(across.start - CONTEXT_PX, 0)
    tile = window[top : down.stop + ROW_CONTEXT_PX, left : across.stop + CONTEXT_PX]
    (answers,) = shipped_network(NETWORK_NAME, backend)(_as_input(tile))[0]
    return answers[:, cells_of(down, top), cells_of(across, left)]


def _as_input(tile: Array) -> Array:
    """How much darker than paper each colour is, padded with paper to whole strides."""
    height, width, colours = tile.shape
    darkness = np.zeros((1, colours, height + -height % STRIDE_PX, width + -width % STRIDE_PX), np.float32)
    for plane, levels in zip(darkness[0], cv2.split(tile), strict=True):
        np.subtract(PAPER_LEVEL, levels, out=plane[:height, :width], dtype=np.float32)
    return darkness


def _write(ink: Ink, answers: Array, cell_rows: slice, cell_columns: Array, is_kept: Array) -> None:
    fine, coarse = answers[:FINE_CHANNELS], answers[FINE_CHANNELS:]
    ink.marks[:, cell_rows, cell_columns[is_kept]] = coarse[:, :, is_kept]

    is_inked = fine.max(axis=0) > FAINTEST_LOG_ODDS  # few cells are, and only they are worth the exponentials
    row, column = np.nonzero(is_inked & is_kept)
    levels = (FULL_LEVEL * _probability(fine[:, row, column]) + 0.5).astype(np.uint8)
    for pixels, blocks in zip((ink.stroke, ink.samples), levels.reshape(2, CELL_PX, CELL_PX, -1), strict=True):
        by_cell = pixels.reshape(len(pixels) // CELL_PX, CELL_PX, -1, CELL_PX)[cell_rows]
        by_cell[row, :, cell_columns[column]] = blocks.transpose(2, 0, 1)


def _probability(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-np.maximum(log_odds, LOWEST_LOG_ODDS)))
