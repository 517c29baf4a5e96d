"""Mending two known faults of followed rows: gaps in a dead level baseline, and hops onto a neighbour's stroke."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import runs
from cardiomotif.paper.digitiser.flattening.warp import SQUARE_PX
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.recording import PX_PER_MM

WEAK_WEIGHT = 0.5
SHORTEST_PX = 2 * PX_PER_MM  # a shorter gap is bridged in any case
MOST_RISE_PX = PX_PER_MM
LEAST_CONTRAST = 0.6  # of the row's own, where it was seen
INKED_SHARE = 0.85  # of a gap's columns; the grid's lines cross the rest
LONGEST_HOP_PX = 3
LEAST_HOP_PX = 10 * PX_PER_MM
HALF_PEN_PX = 4


def mend_level_gaps(rows: Rows, ink: Ink, flat: np.ndarray) -> Rows:
    """Closes, in the rows and in `ink`, each level gap that the picture shows a line along.

    The network takes such a baseline for a ruled line.
    """
    height_px, weight, (first, end) = rows.height_px.copy(), rows.weight.copy(), rows.extent_px
    for row, bridged_px in enumerate(rows.bridged_px):
        is_weak = rows.weight[row] < WEAK_WEIGHT
        gaps = [
            slice(start, stop)
            for start, stop in runs(is_weak).tolist()
            if first < start <= stop - SHORTEST_PX and stop < end and np.ptp(bridged_px[start:stop]) <= MOST_RISE_PX
        ]
        if not gaps:
            continue
        contrast = _contrast(flat, bridged_px)
        is_inked = contrast > max(LEAST_CONTRAST * np.median(contrast[~is_weak]), 0)
        for gap in gaps:
            if is_inked[gap].mean() >= INKED_SHARE:
                height_px[row, gap], weight[row, gap] = bridged_px[gap], 1
                ink.stroke[bridged_px[gap].round().astype(int), np.arange(gap.start, gap.stop)] = 255
    return replace(rows, height_px=height_px, weight=weight)


def drop_hops(rows: Rows) -> Rows:
    """Where steep strokes of two rows touch, a path can run up the wrong one and back without crossing blank paper."""
    heights_px = rows.bridged_px
    usual_px = np.sort(_around(heights_px, LONGEST_HOP_PX))[..., LONGEST_HOP_PX]
    row, column = np.nonzero(np.abs(heights_px - usual_px) > LEAST_HOP_PX)
    strokes_px, spikes_px = _around(usual_px, 2)[:, column], heights_px[row, column]
    is_on = (spikes_px > strokes_px.min(axis=2) - HALF_PEN_PX) & (spikes_px < strokes_px.max(axis=2) + HALF_PEN_PX)
    is_hop = np.zeros(heights_px.shape, bool)
    is_hop[row, column] = (is_on & (np.arange(len(rows))[:, None] != row)).any(axis=0)
    return replace(rows, height_px=np.where(is_hop, np.nan, rows.height_px), weight=rows.weight * ~is_hop)


def _around(heights_px: np.ndarray, reach_px: int) -> np.ndarray:
    return sliding_window_view(np.pad(heights_px, ((0, 0), (reach_px, reach_px)), "edge"), 2 * reach_px + 1, axis=1)


def _contrast(flat: np.ndarray, heights_px: np.ndarray) -> np.ndarray:
    """How much darker the page is along these heights than a square higher or lower, where the grid is the same."""
    offsets_px = np.array([0, -SQUARE_PX, SQUARE_PX])[:, None, None] + np.arange(-1, 2)[:, None]
    at = np.clip(heights_px.round().astype(int) + offsets_px, 0, len(flat) - 1)
    here, above, below = flat[at, np.arange(len(heights_px))].sum(axis=3, dtype=int).min(axis=1)
    return np.maximum(above, below) - here
