"""Where on a page to look for ink.

The network is most of the time that a page takes, so it is shown only a strip along each row, and the gaps between the
strips where a trace leaves one.
"""

from itertools import pairwise

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend
from cardiomotif.paper.digitiser.tracing.candidates import SURE_WEIGHT
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, CONTEXT_PX, FULL_LEVEL, PULSE_MARK, Ink, cells_of, mark_ink
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.recording import PX_PER_MM

PROBE_PX = 48
PROBED_FIFTHS = (2, 3)  # of the page's width: well inside the traces, and at no change of lead on four columns
MIN_PROBED_SHARE = 0.15  # of a probe's width, a trace has to spend within one millimetre of height
STRIP_PX = 40  # above and below the heights that the probes found
OFF_GRID_STRIP_PX = 24  # a line there is nearly always a frame or the paper's edge
MIN_GAP_PX = 80  # between strips; a narrower one costs less to search whole
HEADROOM_PX = 112  # searched at a time, above the first strip and below the last
MAX_SPACING_PX = 55 * PX_PER_MM  # between rows
MIN_TRACED_SHARE = 0.35  # of the fullest strip: one with less holds handwriting
SHORT_ROW_PX, SHORT_ROW_SHARE = 30 * PX_PER_MM, 0.6  # a shorter trace holds a beat at most
MISSING_WEIGHT = 1 - SURE_WEIGHT  # a column that lacks more has lost a trace
REACHING_LEVEL = 25  # of 255: a stroke this dark near the edge of what was searched may go further
REACHING_PULSE_LOG_ODDS = -1


def find_ink(page: Array, grid_rows_px: range, backend: str | None = None) -> Ink:
    """`page` is flat and evenly lit."""
    backend = choose_backend(backend)
    height, width = page.shape[:2]
    ink = Ink.blank(height, width)
    strips = _strips(_probe(page, backend), grid_rows_px, height)
    if not strips:
        return ink
    for strip in strips:
        mark_ink(page, strip, _all_columns(page), ink, backend, context_px=0)

    # For each strip and column of cells: whether a trace may go on above it, and below it.
    is_missing = _is_missing(ink, strips, grid_rows_px)
    goes_up = is_missing | [_reaches(ink, strip.start) for strip in strips]
    goes_down = is_missing | [_reaches(ink, strip.stop - CONTEXT_PX) for strip in strips]
    for upper, lower in pairwise(range(len(strips))):
        gap = range(strips[upper].stop - CONTEXT_PX, strips[lower].start + CONTEXT_PX)
        mark_ink(page, gap, goes_down[upper] | goes_up[lower], ink, backend)
    _search_above(page, strips[0].start, goes_up[0], ink, backend)
    _search_below(page, strips[-1].stop, goes_down[-1], ink, backend)
    return ink


def has_short_row_below(page: Array, rows: Rows, backend: str) -> bool:
    """Whether a trace starts where one more row would. The probes lie too far right to find a short one."""
    next_px = round(2 * rows.baselines_px[-1] - rows.baselines_px[-2]) // CELL_PX * CELL_PX
    first = rows.extent_px[0] // CELL_PX * CELL_PX
    window = page[max(next_px - 2 * STRIP_PX, 0) : next_px + 2 * STRIP_PX, first : first + SHORT_ROW_PX]
    if len(window) < 2 * STRIP_PX:
        return False
    ink = Ink.blank(*window.shape[:2])
    mark_ink(np.ascontiguousarray(window), range(len(window)), _all_columns(window), ink, backend)
    is_traced = ink.samples.sum(axis=0) > SURE_WEIGHT * FULL_LEVEL
    return bool(is_traced.mean() > SHORT_ROW_SHARE and np.ptp(ink.samples.argmax(axis=0)[is_traced]) > PX_PER_MM)


def _search_above(page: Array, top: int, is_wanted: Array, ink: Ink, backend: str) -> None:
    while top > 0 and is_wanted.any():
        rows = range(max(top - HEADROOM_PX, 0), top + CONTEXT_PX)
        mark_ink(page, rows, is_wanted, ink, backend)
        top = rows.start
        is_wanted = _reaches(ink, top)


def _search_below(page: Array, bottom: int, is_wanted: Array, ink: Ink, backend: str) -> None:
    while bottom < len(page) and is_wanted.any():
        rows = range(bottom - CONTEXT_PX, min(bottom + HEADROOM_PX, len(page)))
        mark_ink(page, rows, is_wanted, ink, backend)
        bottom = rows.stop
        is_wanted = _reaches(ink, bottom - CONTEXT_PX)


def _all_columns(picture: Array) -> Array:
    return np.ones(picture.shape[1] // CELL_PX, bool)


def _probe(page: Array, backend: str) -> list[int]:
    """The heights, to whole millimetres, at which traces cross two narrow bands down the page."""
    lefts = [fifth * page.shape[1] // 5 for fifth in PROBED_FIFTHS]
    bands = np.hstack([page[:, left : left + PROBE_PX] for left in lefts])
    height, width = bands.shape[:2]
    ink = Ink.blank(height, width)
    mark_ink(bands, range(height), _all_columns(bands), ink, backend)
    weight_by_mm = ink.samples.reshape(-1, PX_PER_MM * width).sum(axis=1) / FULL_LEVEL
    heights_mm = np.flatnonzero(weight_by_mm > MIN_PROBED_SHARE * PROBE_PX)
    return (heights_mm * PX_PER_MM).tolist()


def _strips(found_px: list[int], grid_rows_px: range, height_px: int) -> list[range]:
    on_grid_px = [px for px in found_px if px in grid_rows_px] or found_px
    near_px = [px for px in found_px if on_grid_px[0] - MAX_SPACING_PX < px < on_grid_px[-1] + MAX_SPACING_PX]
    strips: list[range] = []
    for px in near_px:
        room_px = STRIP_PX if px in on_grid_px else OFF_GRID_STRIP_PX
        top = max(px - room_px, 0)
        bottom = min(px + PX_PER_MM + room_px, height_px)
        if strips and top < strips[-1].stop + MIN_GAP_PX:
            joined = strips.pop()
            top, bottom = min(top, joined.start), max(bottom, joined.stop)
        strips.append(range(top, bottom))
    return strips


def _is_missing(ink: Ink, strips: list[range], grid_rows_px: range) -> Array:
    """For each strip and column of cells, whether a trace has stepped or wandered out of it."""
    levels = [ink.samples[strip.start : strip.stop].sum(axis=0, dtype=np.uint32) for strip in strips]
    traces = np.array(levels) / FULL_LEVEL  # strips by columns of pixels
    is_traced = traces > SURE_WEIGHT
    traced_shares = is_traced.mean(axis=1)
    is_on_grid = [strip[len(strip) // 2] in grid_rows_px for strip in strips]
    is_row = (traced_shares > MIN_TRACED_SHARE * traced_shares.max()) & is_on_grid

    usual = np.maximum(np.median(traces, axis=1, keepdims=True).round(), 1)
    is_lacking = traces < usual - MISSING_WEIGHT
    is_missing = is_lacking & is_row[:, None] & _from_first_to_last(is_traced[is_row].any(axis=0))
    return is_missing.reshape(len(strips), -1, CELL_PX).all(axis=2)


def _from_first_to_last(mask: Array) -> Array:
    from_first = np.logical_or.accumulate(mask)
    to_last = np.logical_or.accumulate(mask[::-1])[::-1]
    return from_first & to_last


def _reaches(ink: Ink, top_px: int) -> Array:
    """For each column of cells, whether a stroke or a pulse lies in the `CONTEXT_PX` rows from this one down."""
    rows = slice(top_px, top_px + CONTEXT_PX)
    darkest = ink.stroke[rows].max(axis=0).reshape(-1, CELL_PX).max(axis=1)
    pulse_log_odds = ink.marks[PULSE_MARK, cells_of(rows)].max(axis=0)
    return (darkest > REACHING_LEVEL) | (pulse_log_odds > REACHING_PULSE_LOG_ODDS)
