"""Mending rows where the network passed over a dead level baseline, which it takes for a ruled line."""

from dataclasses import replace

import numpy as np

from cardiomotif.ecg.filters import runs
from cardiomotif.paper.flattening import SQUARE_PX
from cardiomotif.paper.ink import Ink
from cardiomotif.paper.page import PX_PER_MM
from cardiomotif.paper.tracing import Rows

WEAK_WEIGHT = 0.5
SHORTEST_PX = 2 * PX_PER_MM  # a shorter gap is bridged in any case
MOST_RISE_PX = PX_PER_MM
LEAST_CONTRAST = 0.6  # of the row's own, where it was seen
INKED_SHARE = 0.85  # of a gap's columns; the grid's lines cross the rest


def mend_level_gaps(rows: Rows, ink: Ink, flat: np.ndarray) -> Rows:
    """Closes, in the rows and in `ink`, each level gap that the picture shows a line along."""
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


def _contrast(flat: np.ndarray, heights_px: np.ndarray) -> np.ndarray:
    """How much darker the page is along these heights than a square higher or lower, where the grid is the same."""
    offsets_px = np.array([0, -SQUARE_PX, SQUARE_PX])[:, None, None] + np.arange(-1, 2)[:, None]
    at = np.clip(heights_px.round().astype(int) + offsets_px, 0, len(flat) - 1)
    here, above, below = flat[at, np.arange(len(heights_px))].sum(axis=3, dtype=int).min(axis=1)
    return np.maximum(above, below) - here
