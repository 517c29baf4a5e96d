"""What a person is told of a sheet that was refused: a cause that its picture bears out, and advice that suits it."""

from collections.abc import Iterator

import numpy as np

from cardiomotif.core.arrays import Array, runs
from cardiomotif.core.errors import InconclusiveError, UnrepeatableError
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.advice import BETTER_COPY, NAME_THE_LAYOUT, Medium
from cardiomotif.paper.digitiser.flattening.mesh import Mesh, find_meshes
from cardiomotif.paper.digitiser.flattening.screens import dark_on_light
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif.paper.recording import SQUARE_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

_RETAKE = "Lay the page flat in even light, and photograph all of it from straight above."
_ADVICE: dict[tuple[Reason, Medium], str] = {
    (Reason.CUT_OFF, "photo"): "Step back until the whole page is in view, with a margin around it.",
    (Reason.CUT_OFF, "scan"): "Use a copy that shows the whole page.",
    (Reason.BLURRED, "photo"): "Hold the camera still, in good light, and tap the page to focus.",
    (Reason.TOO_SMALL, "photo"): "Move closer until it fills the view, and send the photo at its full size.",
    (Reason.TOO_SMALL, "scan"): "Use the picture at its full size, or a scan of 200 dpi or more.",
}
_OF_LAYOUT = (Reason.ODD_ROWS, Reason.UNRELATED, Reason.CUT_OFF)  # which a page that is cut off may get
_CHECK_THE_ROWS = "The grid runs out of the picture, so check that no row is cut off."

_STRIDE = 4  # every fourth pixel each way is sample enough
_PLAIN_SHARE = 0.25  # of the pixels; no camera gives so many the very same brightness
_WHITE_LEVEL, _TINTED_SHARE = 240, 0.25  # a grid tints more of a sheet than this, however blurred, and text less
_INK_SHARE = 0.6  # of the paper's brightness; a trace is darker, and most grids are lighter
_MOST_INK_MM = 15.0  # along the picture's edge; more is a frame, a shadow or the table
_MOST_STROKES = 13  # one for each row; more are the lines of a black grid
_UNSEEN_SQUARES = 2  # the crossings next to the picture's edge are seldom found
_LOWEST_PAGE_MM = 130.0  # the grid of a page of twelve leads is higher
_SHARP_PER_MM = 2.5  # of the ink's contrast, at its steepest edges: they are under half a millimetre wide
_STEEPEST_PERCENTILE = 99.5


def explained(refusal: Refusal, sheet: Sheet) -> InconclusiveError:
    is_looked_at = refusal.reason not in (Reason.NO_GRID, Reason.OTHER_ROWS)
    sheet = Sheet.of_picture(dark_on_light(sheet.picture), sheet.origin)
    mesh = next(find_meshes(sheet.picture), None) if is_looked_at else None
    medium = _medium(sheet, mesh)
    kind = UnrepeatableError if medium == "pdf" else InconclusiveError
    return kind(" ".join(_cause_and_advice(refusal, sheet, mesh, medium)))


def is_cover(picture: Array) -> bool:
    """Whether a sheet on which no trace was found holds only some text, or nothing."""
    levels = picture[::_STRIDE, ::_STRIDE].min(axis=2)
    return bool(np.mean(levels < _WHITE_LEVEL) < _TINTED_SHARE)


def _cause_and_advice(refusal: Refusal, sheet: Sheet, mesh: Mesh | None, medium: Medium) -> list[str]:
    reason = refusal.reason
    if reason is Reason.OTHER_ROWS:
        return [str(refusal), "Check the layout."]
    if reason in _OF_LAYOUT and mesh and _runs_out(sheet.picture, mesh):
        cause = "The traces are cut off." if reason is Reason.CUT_OFF else f"{refusal} The page seems to be cut off."
        return [cause, _advice(Reason.CUT_OFF, medium)]
    if reason in _OF_LAYOUT:
        checks = [_CHECK_THE_ROWS] if mesh and _may_lack_rows(sheet.picture, mesh) else []
        return [str(refusal), *checks, NAME_THE_LAYOUT, _advice(Reason.UNRELATED, medium)]
    if reason is Reason.BLURRED and medium != "photo" and mesh and _is_sharp(sheet.picture, mesh):
        return ["The page could not be read.", BETTER_COPY[medium]]
    return [str(refusal), _advice(reason, medium)]


def _advice(reason: Reason, medium: Medium) -> str:
    return _ADVICE.get((reason, medium), _RETAKE if medium == "photo" else BETTER_COPY[medium])


def _medium(sheet: Sheet, mesh: Mesh | None) -> Medium:
    if sheet.origin == "pdf":
        return "pdf"
    is_flat = mesh.is_flat_scan if mesh else _is_evenly_lit(sheet.picture)
    return "scan" if is_flat else "photo"


def _is_evenly_lit(picture: Array) -> bool:
    brightness = picture[::_STRIDE, ::_STRIDE].max(axis=2).ravel()
    return bool(np.bincount(brightness).max() >= _PLAIN_SHARE * len(brightness))


def _is_sharp(picture: Array, mesh: Mesh) -> bool:
    """Dots and a JPEG's blocks can make the grid's lines look wide in a picture whose traces are crisp."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    steps = cv2.absdiff(grey[1:], grey[:-1])[:, ::_STRIDE]
    darkest, lightest = np.percentile(grey[:, ::_STRIDE], (100 - _STEEPEST_PERCENTILE, _STEEPEST_PERCENTILE))
    return bool(np.percentile(steps, _STEEPEST_PERCENTILE) * mesh.px_per_mm > _SHARP_PER_MM * (lightest - darkest))


def _runs_out(picture: Array, mesh: Mesh) -> bool:
    """Whether a stroke of ink crosses an edge of the picture that the grid runs into."""
    return any(_is_crossed(edge, mesh.px_per_mm) for edges in _open_edges(picture, mesh) for edge in edges)


def _may_lack_rows(picture: Array, mesh: Mesh) -> bool:
    """Whether the grid runs out of both sides of a picture that is too narrow for a whole page."""
    widths_mm = np.array(picture.shape[1::-1]) / mesh.px_per_mm
    by_axis = zip(widths_mm, _open_edges(picture, mesh), strict=True)
    return any(width_mm < _LOWEST_PAGE_MM and len(edges) == 2 for width_mm, edges in by_axis)


def _open_edges(picture: Array, mesh: Mesh) -> Iterator[list[Array]]:
    """At the left and right, and then at the top and bottom: the pixels of each edge that the grid runs into."""
    crossings_px = mesh.points[mesh.seen]
    reach_px = _UNSEEN_SQUARES * SQUARE_MM * mesh.px_per_mm
    for lines, (across_px, along_px) in ((picture.swapaxes(0, 1), crossings_px.T), (picture, crossings_px.T[::-1])):
        near = {0: along_px[across_px < reach_px], -1: along_px[across_px > len(lines) - reach_px]}
        yield [lines[end, max(int(at.min()), 0) : int(at.max())] for end, at in near.items() if len(at) > 1]


def _is_crossed(edge: Array, px_per_mm: float) -> bool:
    if not len(edge):
        return False
    brightness = edge.max(axis=1)
    is_dark = brightness < _INK_SHARE * np.median(brightness)
    return bool(0 < len(runs(is_dark)) <= _MOST_STROKES and is_dark.sum() < _MOST_INK_MM * px_per_mm)
