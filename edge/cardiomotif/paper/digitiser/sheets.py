"""Reading one picture: flatten it, trace its rows and lay them out, or say why not."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.backends import choose_backend
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.screens import dark_on_light
from cardiomotif.paper.digitiser.flattening.sharpness import line_width_mm
from cardiomotif.paper.digitiser.flattening.warp import at_corners, flatten
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement
from cardiomotif.paper.digitiser.layout.assumptions import layout_assumptions, layout_doubts, name_strips
from cardiomotif.paper.digitiser.layout.calibration import calibrate
from cardiomotif.paper.digitiser.layout.columns import Cropping, change_profile
from cardiomotif.paper.digitiser.layout.extraction import LeadExtractor
from cardiomotif.paper.digitiser.layout.lead_quality import LeadQuality
from cardiomotif.paper.digitiser.layout.orientation import Interpretation, best_interpretation
from cardiomotif.paper.digitiser.layout.printed_scale import PrintedScale, find_scale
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
MIN_PX_PER_MM = 2.2  # below this, the two strokes of a QRS complex are one pixel
MAX_LINE_WIDTH_MM = 0.95  # of the grid, whose lines are printed at 0.2 mm: more blur flattens a QRS complex
# A page this coarse or this blurred may still be read. If it is not, that is the likeliest cause.
MARGINAL_PX_PER_MM = 2.7
MARGINAL_LINE_WIDTH_MM = 0.65
MIN_SHOWN_SHARE = 0.6  # of each column
SURE_LEAD_CHANGE = 0.5
SHAKY_DOUBTFUL_SHARE, MAX_DOUBTFUL_SHARE = 1 / 3, 2 / 3  # of the leads; with more, a page is in doubt, or refused
STROKE_PERCENTILE, LEAST_STROKE_PX = 98, 0.75 * PX_PER_MM  # of what a row rises or falls within a millimetre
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
    ink, rows = _trace(flat, _grid_rows_px(mesh), options.backend)
    _check_detail(flat, mesh, MIN_PX_PER_MM, MAX_LINE_WIDTH_MM)
    sheet = TracedSheet.with_words(flat, ink, rows, _cropping(rows, mesh, picture), choose_backend(options.backend))
    try:
        return _lay_out(sheet, mesh, options)
    except Refusal as refusal:
        if refusal.reason in (Reason.UNRELATED, Reason.DOUBTFUL):
            _check_detail(flat, mesh, MARGINAL_PX_PER_MM, MARGINAL_LINE_WIDTH_MM)
        raise


def _trace(flat: Array, grid_rows_px: range, backend: str | None) -> tuple[Ink, Rows]:
    ink = find_ink(flat, grid_rows_px, backend)
    rows = without_borders(follow_rows(ink, grid_rows_px), grid_rows_px)
    rows = fill_level_gaps(rows, ink, flat)
    return ink, drop_hops(drop_detours(rows))


def _lay_out(sheet: TracedSheet, mesh: Mesh, options: SheetOptions) -> Page:
    sheet, arrangement = found = best_interpretation(sheet, options.layout)
    mesh = mesh.turned(2 if sheet.is_turned else 0)
    _check_whole(sheet, arrangement, options)

    layout, beats = arrangement.layout, sheet.beats(arrangement.layout)
    scale = find_scale(sheet.words)
    if not _is_an_ecg(found, scale):
        raise Refusal(Reason.NO_BEATS)
    given = options.speed_mm_per_s, options.gain_mm_per_mv
    calibration = calibrate(sheet.pulse, beats, layout, *given, scale)
    strips, strip_assumptions = name_strips(found)
    quality = LeadQuality(sheet.rows, mesh.seen, np.empty(0, int) if layout.is_banded else sheet.beats_px)
    leads = tuple(LeadExtractor(sheet.rows, arrangement, calibration, quality).leads(strips))
    doubts = [*layout_doubts(found, is_given=bool(options.layout)), *_doubts_of_traces(leads)]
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


def _is_an_ecg(found: Interpretation, scale: PrintedScale) -> bool:
    """Rather than any other graph. The fastest rhythms have no beats to find, so the page's print may vouch for it."""
    sheet, arrangement = found
    if arrangement.misfits and arrangement.is_consistent:
        return True
    heights_px = sheet.rows.bridged_px[:, slice(*sheet.rows.extent_px)]
    rises_px = np.abs(heights_px[:, PX_PER_MM:] - heights_px[:, :-PX_PER_MM])
    has_strokes = np.percentile(rises_px, STROKE_PERCENTILE, axis=1).max() > LEAST_STROKE_PX
    is_vouched_for = arrangement.names.is_settled or scale.speeds_mm_per_s
    return bool(has_strokes and (is_vouched_for or sheet.beats(arrangement.layout)))


def _doubts_of_traces(leads: tuple[Lead, ...]) -> list[str]:
    """Sick hearts have the tall complexes that tangle, so a page is kept while a few of its leads can show them."""
    good = {lead.name for lead in leads if lead.is_good}
    lost = [name for name in dict.fromkeys(lead.name for lead in leads) if name not in good]
    lost_share = len(lost) / max(len(lost) + len(good), 1)
    if not good or lost_share > MAX_DOUBTFUL_SHARE:
        raise Refusal(Reason.DOUBTFUL, leads=", ".join(lost))
    is_shaky = lost_share > SHAKY_DOUBTFUL_SHARE
    return ["So many leads could not be followed that the others are only assumed to be right."] * is_shaky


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


def _check_detail(flat: Array, mesh: Mesh, min_px_per_mm: float, max_line_width_mm: float) -> None:
    if mesh.px_per_mm < min_px_per_mm:
        raise Refusal(Reason.TOO_SMALL, px_per_mm=mesh.px_per_mm)
    if line_width_mm(flat, mesh.seen) > max_line_width_mm:
        raise Refusal(Reason.BLURRED)


def _check_whole(sheet: TracedSheet, arrangement: Arrangement, options: SheetOptions) -> None:
    last_column = arrangement.layout.columns - arrangement.layout.extra_columns - 1
    for column in (0, last_column):
        left_px, right_px = arrangement.spans_px[column]
        shown = sheet.rows.in_view(left_px, right_px)
        if shown.stop - shown.start < MIN_SHOWN_SHARE * (right_px - left_px):
            raise Refusal(Reason.CUT_OFF)
    is_taken_for_a_strip = len(sheet.rows) == 1 and not options.layout
    if is_taken_for_a_strip and change_profile(sheet.rows, sheet.ink, 1).max() > SURE_LEAD_CHANGE:
        raise Refusal(Reason.CUT_OFF)  # one row of a page of several leads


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
