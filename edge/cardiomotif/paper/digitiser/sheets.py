"""Reading one picture: flatten it, trace its rows and lay them out, or say why not."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser import checks
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.screens import dark_on_light
from cardiomotif.paper.digitiser.flattening.warp import at_corners, flatten
from cardiomotif.paper.digitiser.layout.assumptions import layout_assumptions, layout_doubts, name_strips
from cardiomotif.paper.digitiser.layout.calibration import calibrate
from cardiomotif.paper.digitiser.layout.columns import Cropping
from cardiomotif.paper.digitiser.layout.extraction import LeadExtractor
from cardiomotif.paper.digitiser.layout.lead_quality import LeadQuality
from cardiomotif.paper.digitiser.layout.orientation import best_interpretation
from cardiomotif.paper.digitiser.layout.printed_scale import find_scale
from cardiomotif.paper.digitiser.layout.traced_sheet import TracedSheet
from cardiomotif.paper.digitiser.refusals import Reason, Refusal, most_telling
from cardiomotif.paper.digitiser.tracing.borders import without_borders
from cardiomotif.paper.digitiser.tracing.following import follow_rows
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, Ink
from cardiomotif.paper.digitiser.tracing.ink_search import find_ink
from cardiomotif.paper.digitiser.tracing.repair import drop_detours, drop_hops, fill_level_gaps
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_PX, Lead, Page

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SURE_GRID_SHARE = 0.6  # of a mesh's crossings; with more seen and traces on it, another pitch would fare no better
MIN_LINE_SHARE = 0.25  # of the fullest line's crossings; a line with fewer is not counted as on the grid
GRID_INSET_PX = 2 * PX_PER_MM  # leaves out a frame that is printed on the outermost line
CROPPED_MM = 2.5  # a trace that ends this near the picture's edge may go on
NEAR_TRACE_CELLS = np.ones((5, 3), np.uint8)  # a millimetre up and down, and half of one to either side


@dataclass(frozen=True)
class SheetOptions:
    """What the user says about the page, and how to read it."""

    layout: Layout | None = None
    speed_mm_per_s: float | None = None
    gain_mm_per_mv: float | None = None
    backend: str | None = None


def read_sheet(picture: Array, options: SheetOptions) -> Page:
    picture = dark_on_light(picture)
    refusals = [Refusal(Reason.NO_GRID)]
    for mesh in find_meshes(picture):
        is_wide = mesh.seen.shape[1] >= mesh.seen.shape[0]
        for quarters in (0, 1) if is_wide else (1, 0):  # most pages are wider than high
            try:
                return _read_through(mesh.turned(quarters), picture, options)
            except Refusal as refusal:
                refusal.__context__ = refusal.__traceback__ = None  # or they would keep the attempt's pictures alive
                refusals.append(refusal)
        has_traces = most_telling(refusals).reason not in (Reason.NO_GRID, Reason.NO_TRACE)
        if has_traces and mesh.seen.mean() > SURE_GRID_SHARE:
            break
    raise most_telling(refusals)


def _read_through(mesh: Mesh, picture: Array, options: SheetOptions) -> Page:
    flat = even_light(flatten(picture, mesh))
    try:
        ink, rows = _trace(flat, _grid_rows_px(mesh), options.backend)
    except Refusal:
        checks.check_detail(flat, mesh, checks.LEAST_DETAIL._replace(px_per_mm=0))  # a fine grid may be cloth
        raise
    checks.check_detail(flat, mesh, checks.LEAST_DETAIL)
    sheet = TracedSheet.with_words(flat, ink, rows, _cropping(rows, mesh, picture), choose_backend(options.backend))
    try:
        return _lay_out(sheet, mesh, options)
    except Refusal as refusal:
        if refusal.reason in (Reason.UNRELATED, Reason.DOUBTFUL):
            checks.check_detail(flat, mesh, checks.MARGINAL_DETAIL)
        raise


def _trace(flat: Array, grid_rows_px: range, backend: str | None) -> tuple[Ink, Rows]:
    ink = find_ink(flat, grid_rows_px, backend)
    rows = without_borders(follow_rows(ink, grid_rows_px), grid_rows_px)
    rows = fill_level_gaps(rows, ink, flat)
    return ink, drop_hops(drop_detours(rows))


def _lay_out(sheet: TracedSheet, mesh: Mesh, options: SheetOptions) -> Page:
    sheet, arrangement = found = best_interpretation(sheet, options.layout)
    mesh = mesh.turned(2 if sheet.is_turned else 0)
    checks.check_whole(found, is_layout_given=bool(options.layout))

    layout, beats = arrangement.layout, sheet.beats(arrangement.layout)
    scale = find_scale(sheet.words)
    if not checks.is_an_ecg(found, scale):
        raise Refusal(Reason.NO_BEATS)
    given = options.speed_mm_per_s, options.gain_mm_per_mv
    calibration = calibrate(sheet.pulse, beats, layout, *given, scale)
    strips, strip_assumptions = name_strips(found)
    quality = LeadQuality(sheet.rows, mesh.seen, np.empty(0, int) if layout.is_banded else sheet.beats_px)
    leads = tuple(LeadExtractor(sheet.rows, arrangement, calibration, quality).leads(strips))
    doubts = [
        *layout_doubts(found, is_given=bool(options.layout)),
        *checks.doubts_of_traces(leads, are_named=arrangement.names.is_settled),
        *checks.doubts_of_grid(mesh, found),
    ]
    return Page(
        picture=sheet.flat,
        ink=_traces_alone(sheet.ink, leads),
        leads=leads,
        layout=layout.name,
        speed_mm_per_s=calibration.speed_mm_per_s,
        assumptions=(*calibration.assumptions, *strip_assumptions, *layout_assumptions(found), *doubts),
        photo_px_per_mm=mesh.px_per_mm,
        meshes={0: mesh.points},
        doubts=(*calibration.doubts, *doubts),
    )


def _grid_rows_px(mesh: Mesh) -> range:
    """Just inside the first and the last line that was seen."""
    crossings = mesh.seen.sum(axis=1)
    lines_px = SQUARE_PX * np.flatnonzero(crossings > MIN_LINE_SHARE * crossings.max())
    return range(lines_px[0] + GRID_INSET_PX, lines_px[-1] - GRID_INSET_PX)


def _cropping(rows: Rows, mesh: Mesh, picture: Array) -> Cropping:
    beyond_ends_mm = np.array(rows.extent_px) / PX_PER_MM + (-CROPPED_MM, CROPPED_MM)
    middle_mm = np.median(rows.baselines_px) / PX_PER_MM
    places = at_corners(mesh.points, beyond_ends_mm, np.full(2, middle_mm))
    height, width = picture.shape[:2]
    left_is_outside, right_is_outside = (places < 0) | (places >= (width, height))
    return Cropping(bool(left_is_outside.any()), bool(right_is_outside.any()))


def _traces_alone(ink: Ink, leads: tuple[Lead, ...]) -> Array:
    """The strokes near the traces that were followed: whatever else looked like a trace is wiped."""
    traced_cells = np.zeros(ink.marks.shape[1:], np.uint8)
    for lead in leads:
        points_mm = lead.points_mm[::2]  # still several to a cell
        seen_mm = points_mm[np.isfinite(points_mm[:, 1])]
        cells = (seen_mm * PX_PER_MM / CELL_PX).astype(np.int32)
        cv2.polylines(traced_cells, [cells], isClosed=False, color=(255,))
    near_cells = cv2.dilate(traced_cells, NEAR_TRACE_CELLS)
    near_pixels = cv2.resize(near_cells, ink.stroke.shape[::-1], interpolation=cv2.INTER_NEAREST)
    return cv2.bitwise_and(ink.stroke, near_pixels)
