"""Repairing known faults of followed rows: gaps in a level baseline, and hops or detours onto other lines."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array, runs
from cardiomotif.paper.digitiser.tracing.ink import FULL_LEVEL, Ink
from cardiomotif.paper.digitiser.tracing.rows import STROKE_REACH_PX, WEAK_WEIGHT, Rows
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_PX

SHORTEST_GAP_PX = 2 * PX_PER_MM  # a shorter gap is bridged in any case
MOST_RISE_PX = PX_PER_MM
LEAST_CONTRAST = 0.6  # of the row's own, where it was seen
INKED_SHARE = 0.85  # of a gap's columns; the grid's lines cross the rest
ACROSS_PEN_PX = np.arange(-1, 2)  # a bridge may miss the line by a pixel
LONGEST_HOP_PX = 3
LEAST_HOP_PX = 7 * PX_PER_MM
HALF_PEN_PX = 4
DETOUR_LEAP_PX, LONGEST_DETOUR_PX, FAINT_WEIGHT = 1.5 * PX_PER_MM, 40 * PX_PER_MM, 0.3


def fill_level_gaps(rows: Rows, ink: Ink, flat: Array) -> Rows:
    """Closes, in the rows and in `ink`, each level gap that the picture shows a line along.

    The network takes such a baseline for a ruled line.
    """
    height_px, weight = rows.height_px.copy(), rows.weight.copy()
    for row, bridged_px in enumerate(rows.bridged_px):
        for gap in _inked_gaps(rows, row, flat):
            height_px[row, gap] = bridged_px[gap]
            weight[row, gap] = 1
            ink.stroke[bridged_px[gap].round().astype(int), np.arange(gap.start, gap.stop)] = FULL_LEVEL
    return replace(rows, height_px=height_px, weight=weight)


def drop_hops(rows: Rows) -> Rows:
    """Where steep strokes of two rows touch, a path can run up the wrong one and back without crossing blank paper."""
    heights_px = rows.bridged_px
    medians_px = np.sort(_around(heights_px, LONGEST_HOP_PX))[..., LONGEST_HOP_PX]
    row, column = np.nonzero(np.abs(heights_px - medians_px) > LEAST_HOP_PX)
    spikes_px = heights_px[row, column]

    # Rows by spikes.
    strokes_px = _around(medians_px, STROKE_REACH_PX)[:, column]
    tops_px = strokes_px.min(axis=2) - HALF_PEN_PX
    bottoms_px = strokes_px.max(axis=2) + HALF_PEN_PX
    is_on_stroke = (spikes_px > tops_px) & (spikes_px < bottoms_px)
    is_other_row = np.arange(len(rows))[:, None] != row

    is_hop = np.zeros(heights_px.shape, bool)
    is_hop[row, column] = (is_on_stroke & is_other_row).any(axis=0)
    return _without(rows, is_hop)


def drop_detours(rows: Rows) -> Rows:
    """Where its own trace fades, a path can leap over blank paper to a frame, or to a hint of ink on the grid."""
    is_detour = np.zeros(rows.weight.shape, bool)
    first, end = rows.extent_px
    for row, heights_px in enumerate(rows.bridged_px):
        leaps = first + np.flatnonzero(rows.leap_px[row, first:end] > DETOUR_LEAP_PX)
        for start, stop in pairwise([first, *leaps.tolist(), end]):
            if 0 < stop - start < LONGEST_DETOUR_PX:
                is_faint = rows.weight[row, start:stop].mean() < FAINT_WEIGHT
                is_inner = first < start and stop < end
                is_frame = is_inner and _is_far_and_level(heights_px[start:stop], rows.baselines_px[row])
                is_detour[row, start:stop] = is_faint or is_frame
    is_left = is_detour | np.roll(is_detour, 1, axis=1)  # the leaps there and back are undone too
    return _without(replace(rows, leap_px=rows.leap_px * ~is_left) if is_detour.any() else rows, is_detour)


def _is_far_and_level(heights_px: Array, baseline_px: float) -> bool:
    is_level = len(heights_px) >= PX_PER_MM and np.ptp(heights_px) < 2 * MOST_RISE_PX  # a pacemaker's spike is shorter
    return bool(is_level and np.abs(heights_px - baseline_px).min() > LEAST_HOP_PX)


def _without(rows: Rows, is_wrong: Array) -> Rows:
    if not is_wrong.any():
        return rows
    return replace(rows, height_px=np.where(is_wrong, np.nan, rows.height_px), weight=rows.weight * ~is_wrong)


def _inked_gaps(rows: Rows, row: int, flat: Array) -> list[slice]:
    is_weak = rows.weight[row] < WEAK_WEIGHT
    gaps = list(_level_gaps(is_weak, rows.bridged_px[row], *rows.extent_px))
    if not gaps:
        return []
    contrast = _contrast(flat, rows.bridged_px[row])
    least = max(LEAST_CONTRAST * np.median(contrast[~is_weak]), 0)
    return [gap for gap in gaps if np.mean(contrast[gap] > least) >= INKED_SHARE]


def _level_gaps(is_weak: Array, heights_px: Array, first: int, end: int) -> Iterator[slice]:
    for start, stop in runs(is_weak).tolist():
        is_inner = first < start and stop < end
        is_long = stop - start >= SHORTEST_GAP_PX
        if is_inner and is_long and np.ptp(heights_px[start:stop]) <= MOST_RISE_PX:
            yield slice(start, stop)


def _contrast(flat: Array, heights_px: Array) -> Array:
    """How much darker the page is along these heights than a square higher or lower, where the grid is the same."""
    rows = heights_px.round().astype(int)
    here, above, below = (_darkest_along(flat, rows + offset_px) for offset_px in (0, -SQUARE_PX, SQUARE_PX))
    return np.maximum(above, below) - here


def _darkest_along(flat: Array, rows: Array) -> Array:
    around = np.clip(rows + ACROSS_PEN_PX[:, None], 0, len(flat) - 1)
    brightness = flat[around, np.arange(len(rows))].sum(axis=2, dtype=int)
    return brightness.min(axis=0)


def _around(heights_px: Array, reach_px: int) -> Array:
    padded_px = np.pad(heights_px, ((0, 0), (reach_px, reach_px)), "edge")
    return sliding_window_view(padded_px, 2 * reach_px + 1, axis=1)
