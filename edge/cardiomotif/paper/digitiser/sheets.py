"""Reading one picture: flatten it, follow its rows, lay them out and measure them, or say why not."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.sharpness import line_width_mm
from cardiomotif.paper.digitiser.flattening.warp import SQUARE_PX, at_corners, flatten
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement, change_profile, in_view, name_strip
from cardiomotif.paper.digitiser.layout.calibration import calibrate
from cardiomotif.paper.digitiser.layout.extraction import Ruler
from cardiomotif.paper.digitiser.layout.lead_quality import Judge
from cardiomotif.paper.digitiser.layout.orientation import View, best_view
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.tracing.frames import without_frames
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, Ink
from cardiomotif.paper.digitiser.tracing.ink_search import find_ink
from cardiomotif.paper.digitiser.tracing.lattice import Rows, follow_rows
from cardiomotif.paper.digitiser.tracing.repair import drop_hops, mend_level_gaps
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.recording import PX_PER_MM, Lead, Page

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

MIN_PX_PER_MM = 2.2  # below this, the two strokes of a QRS complex are one pixel
MAX_LINE_WIDTH_MM = 0.95  # of the grid, whose lines are printed at 0.2 mm: more blur flattens a QRS complex
# A page this coarse or this blurred may still be read. If it is not, that is the likeliest cause.
MARGINAL_PX_PER_MM = 2.7
MARGINAL_LINE_WIDTH_MM = 0.65
MIN_SHOWN_SHARE = 0.6  # of each column
MAX_DOUBTFUL_SHARE = 1 / 3  # of the leads; with more, the others are not to be trusted either
CROPPED_MM = 2.5  # a trace that ends this near the picture's edge may go on


@dataclass(frozen=True)
class Known:
    """What the user says about the page, and how to read it."""

    layout: Layout | None = None
    speed_mm_per_s: float | None = None
    gain_mm_per_mv: float | None = None
    backend: str | None = None


def read_sheet(picture: np.ndarray, known: Known) -> Page:
    refusals = [Refusal(Reason.NO_GRID)]
    for mesh in find_meshes(picture):
        is_wide = mesh.seen.shape[1] >= mesh.seen.shape[0]
        for quarters in (0, 1) if is_wide else (1, 0):  # most pages are wider than high
            try:
                return _read_flat(picture, mesh.turned(quarters), known)
            except Refusal as refusal:
                refusal.__context__ = refusal.__traceback__ = None  # or they would keep the attempt's pictures alive
                refusals.append(refusal)
        if max(refusal.stage for refusal in refusals) > Refusal(Reason.NO_TRACE).stage and mesh.seen.mean() > 0.6:
            break  # this is the grid, and another pitch would fare no better
    raise max(refusals, key=lambda refusal: refusal.stage)


def _read_flat(picture: np.ndarray, mesh: Mesh, known: Known) -> Page:
    flat = even_light(flatten(picture, mesh))
    grid_rows_px = _grid_rows_px(mesh)
    ink = find_ink(flat, grid_rows_px, known.backend)
    rows = without_frames(follow_rows(ink, grid_rows_px), grid_rows_px)
    rows = drop_hops(mend_level_gaps(rows, ink, flat))
    _check_detail(flat, mesh, MIN_PX_PER_MM, MAX_LINE_WIDTH_MM)
    try:
        return _measure(View(flat, ink, rows, _is_cropped(rows, mesh, picture)), mesh, known)
    except Refusal as refusal:
        if refusal.reason in (Reason.UNRELATED, Reason.DOUBTFUL):
            _check_detail(flat, mesh, MARGINAL_PX_PER_MM, MARGINAL_LINE_WIDTH_MM)
        raise


def _check_detail(flat: np.ndarray, mesh: Mesh, min_px_per_mm: float, max_line_width_mm: float) -> None:
    if mesh.px_per_mm < min_px_per_mm:
        raise Refusal(Reason.TOO_SMALL, px_per_mm=mesh.px_per_mm)
    if line_width_mm(flat, mesh.seen) > max_line_width_mm:
        raise Refusal(Reason.BLURRED)


def _measure(view: View, mesh: Mesh, known: Known) -> Page:
    view, arrangement = best_view(view, known.layout)
    ink, rows, mesh = view.ink, view.rows, mesh.turned(2 * view.is_turned)
    _check_whole(arrangement, rows, ink, known)

    layout = arrangement.layout
    calibration = calibrate(view.pulse, view.beats, layout, known.speed_mm_per_s, known.gain_mm_per_mv)
    strips, assumptions = _name_strips(arrangement, rows)
    leads = tuple(Ruler(rows, arrangement, calibration, Judge(rows, mesh.seen, view.beats_px)).leads(strips))
    page = Page(
        picture=view.flat,
        ink=_traces_alone(ink, leads),
        leads=leads,
        layout=layout.name,
        speed_mm_per_s=calibration.speed_mm_per_s,
        assumptions=(*calibration.assumptions, *assumptions),
        photo_px_per_mm=mesh.px_per_mm,
        meshes={0: mesh.points},
    )
    if len(page.doubtful_leads) > MAX_DOUBTFUL_SHARE * len(layout.leads):
        raise Refusal(Reason.DOUBTFUL, leads=", ".join(page.doubtful_leads))
    # Without limb leads to check, only heartbeats tell an ECG from any other graph.
    if not arrangement.misfits and not view.beats:
        raise Refusal(Reason.NO_BEATS)
    return page


def _grid_rows_px(mesh: Mesh) -> range:
    """Just inside the first and the last line that was seen."""
    counts = mesh.seen.sum(axis=1)
    lines = np.flatnonzero(counts > 0.25 * counts.max())
    return range(lines[0] * SQUARE_PX + 2 * PX_PER_MM, lines[-1] * SQUARE_PX - 2 * PX_PER_MM)


def _is_cropped(rows: Rows, mesh: Mesh, picture: np.ndarray) -> tuple[bool, bool]:
    beyond_mm = np.array(rows.extent_px) / PX_PER_MM + np.array([-CROPPED_MM, CROPPED_MM])
    places = at_corners(mesh.points, beyond_mm, np.full(2, np.median(rows.baselines_px) / PX_PER_MM))
    left, right = (places < 0) | (places >= picture.shape[1::-1])
    return bool(left.any()), bool(right.any())


def _check_whole(arrangement: Arrangement, rows: Rows, ink: Ink, known: Known) -> None:
    edges_px = arrangement.edges_px[: arrangement.layout.columns - arrangement.layout.extra_columns + 1]
    for left_px, right_px in (edges_px[:2], edges_px[-2:]):
        shown = in_view(left_px, right_px, rows)
        if shown.stop - shown.start < MIN_SHOWN_SHARE * (right_px - left_px):
            raise Refusal(Reason.CUT_OFF)
    if len(rows) == 1 and not known.layout and change_profile(rows, ink, 1).max() > 0.5:
        raise Refusal(Reason.CUT_OFF)  # one row of a page of several leads


def _name_strips(arrangement: Arrangement, rows: Rows) -> tuple[list[str], list[str]]:
    """The leads of the rhythm strips, and what had to be assumed about the names of leads."""
    layout, names, assumptions = arrangement.layout, [], []
    for row, usual in enumerate(layout.strips, layout.rows):
        names.append((name := name_strip(row, arrangement, rows)) or usual)
        if not name:
            assumptions.append(f"The rhythm strip in row {row + 1} is assumed to be lead {usual}.")
    if len(layout.leads) == 1:
        assumptions.append(f"The strip is assumed to be lead {layout.leads[0]}.")
    if not arrangement.is_in_proportion:
        assumptions.append("The limb leads are not printed in proportion, so their gains are uncertain.")
    if layout.extra_columns:
        assumptions.append("The fifth column is assumed to hold extra leads, and is left out.")
    return names, assumptions


def _traces_alone(ink: Ink, leads: tuple[Lead, ...]) -> np.ndarray:
    """The strokes near the traces that were followed: whatever else looked like a trace is wiped."""
    near = np.zeros(ink.marks.shape[1:], np.uint8)
    for lead in leads:
        points = lead.points_mm[::2]
        cells = points[np.isfinite(points[:, 1])] * PX_PER_MM / CELL_PX
        cv2.polylines(near, [cells.astype(np.int32)], False, (255,))
    near = cv2.resize(
        cv2.dilate(near, np.ones((5, 3), np.uint8)), ink.stroke.shape[::-1], interpolation=cv2.INTER_NEAREST
    )
    return cv2.bitwise_and(ink.stroke, near)
