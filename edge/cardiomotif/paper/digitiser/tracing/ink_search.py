"""Where on a page to look for ink.

The network is most of the time that a page takes, so it is shown only a strip along each row, and the gaps between the
strips where a trace leaves one.
"""

import numpy as np

from cardiomotif.core.backends import choose_backend
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, CONTEXT_PX, Ink, mark_ink
from cardiomotif.paper.recording import PX_PER_MM

PROBE_PX = 48
STRIP_PX = 40  # above and below the heights that the probes found
OFF_GRID_STRIP_PX = 24  # a line there is nearly always a frame or the paper's edge
MIN_GAP_PX = 80  # between strips; a narrower one costs less to search whole
HEADROOM_PX = 112  # searched at a time, above the first strip and below the last
MAX_SPACING_PX = 55 * PX_PER_MM  # between rows
MIN_TRACED_SHARE = 0.35  # of the fullest strip: one with less holds handwriting
REACHING_LEVEL = 25  # of 255: a stroke this dark near the edge of what was searched may go further


def find_ink(page: np.ndarray, grid_rows_px: range, backend: str | None = None) -> Ink:
    """`page` is flat and evenly lit."""
    (height, width), backend = page.shape[:2], choose_backend(backend)
    ink, strips = Ink.blank(height, width), _strips(_probe(page, backend), grid_rows_px, height)
    if not strips:
        return ink
    for strip in strips:
        mark_ink(page, strip, np.ones(width // CELL_PX, bool), ink, backend, context_px=0)
    is_missing = _is_missing(ink, strips, grid_rows_px)
    ups = is_missing | [_reaches(ink, strip.start) for strip in strips]
    downs = is_missing | [_reaches(ink, strip.stop - CONTEXT_PX) for strip in strips]

    for upper, lower, down, up in zip(strips, strips[1:], downs, ups[1:], strict=False):
        mark_ink(page, range(upper.stop - CONTEXT_PX, lower.start + CONTEXT_PX), down | up, ink, backend)
    top, is_wanted = strips[0].start, ups[0]
    while top > 0 and is_wanted.any():
        mark_ink(page, rows := range(max(top - HEADROOM_PX, 0), top + CONTEXT_PX), is_wanted, ink, backend)
        top, is_wanted = rows.start, _reaches(ink, rows.start)
    bottom, is_wanted = strips[-1].stop, downs[-1]
    while bottom < height and is_wanted.any():
        mark_ink(page, rows := range(bottom - CONTEXT_PX, min(bottom + HEADROOM_PX, height)), is_wanted, ink, backend)
        bottom, is_wanted = rows.stop, _reaches(ink, rows.stop - CONTEXT_PX)
    return ink


def _probe(page: np.ndarray, backend: str) -> np.ndarray:
    """The heights, in whole millimetres, at which traces cross two narrow bands down the page."""
    bands = np.hstack([page[:, fifth * page.shape[1] // 5 :][:, :PROBE_PX] for fifth in (2, 3)])
    ink = Ink.blank(*bands.shape[:2])
    mark_ink(bands, range(len(bands)), np.ones(bands.shape[1] // CELL_PX, bool), ink, backend)
    per_mm = ink.samples.reshape(-1, PX_PER_MM * bands.shape[1]).sum(axis=1) / 255
    return np.flatnonzero(per_mm > 0.15 * PROBE_PX) * PX_PER_MM


def _strips(found_px: np.ndarray, grid_rows_px: range, height_px: int) -> list[range]:
    inside_px = [px for px in found_px.tolist() if px in grid_rows_px] or found_px.tolist()
    strips: list[range] = []
    for px in found_px.tolist():
        if inside_px[0] - MAX_SPACING_PX < px < inside_px[-1] + MAX_SPACING_PX:
            room_px = STRIP_PX if px in inside_px else OFF_GRID_STRIP_PX
            top, bottom = max(px - room_px, 0), min(px + PX_PER_MM + room_px, height_px)
            if strips and top < strips[-1].stop + MIN_GAP_PX:
                top, bottom = min(top, strips[-1].start), max(bottom, strips.pop().stop)
            strips.append(range(top, bottom))
    return strips


def _is_missing(ink: Ink, strips: list[range], grid_rows_px: range) -> np.ndarray:
    """For each strip and column of cells, whether a trace has stepped or wandered out of it."""
    counts = np.array([ink.samples[strip.start : strip.stop].sum(axis=0, dtype=np.uint32) for strip in strips]) / 255
    shares = (counts > 0.4).mean(axis=1)
    is_row = (shares > MIN_TRACED_SHARE * shares.max()) & [strip[len(strip) // 2] in grid_rows_px for strip in strips]
    is_traced = (counts[is_row] > 0.4).any(axis=0)
    is_amid = np.logical_or.accumulate(is_traced) & np.logical_or.accumulate(is_traced[::-1])[::-1]
    usual = np.maximum(np.median(counts, axis=1, keepdims=True).round(), 1)
    return (is_row[:, None] & is_amid & (counts < usual - 0.6)).reshape(len(strips), -1, CELL_PX).all(axis=2)


def _reaches(ink: Ink, top_px: int) -> np.ndarray:
    """For each column of cells, whether a stroke or a pulse lies in the `CONTEXT_PX` rows from this one down."""
    stroke = ink.stroke[top_px : top_px + CONTEXT_PX].max(axis=0).reshape(-1, CELL_PX).max(axis=1)
    pulse_log_odds = ink.marks[0, top_px // CELL_PX : (top_px + CONTEXT_PX) // CELL_PX].max(axis=0)
    return (stroke > REACHING_LEVEL) | (pulse_log_odds > -1)
