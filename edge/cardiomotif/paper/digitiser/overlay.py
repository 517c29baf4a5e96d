"""The traces drawn on the photo that they were read from, for a person to check."""

from collections.abc import Sequence

import numpy as np

from cardiomotif.core.arrays import Array, runs
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.mesh import resolution_px_per_mm
from cardiomotif.paper.digitiser.flattening.pixels import enlarged
from cardiomotif.paper.digitiser.flattening.warp import at_corners
from cardiomotif.paper.digitiser.sources import sheets_of, source_list
from cardiomotif.paper.readers.pictures import Source
from cardiomotif.paper.recording import Lead, Page, sheet_places

with needs_extra("photo", "Drawing on a photo"):
    import cv2

Colour = tuple[int, int, int]

OVERLAY_PX_PER_MM = 7
MAX_SIDE_PX = 4000
PALE_CONTRAST, PALE_BLACK = 0.7, 76  # the photo is made paler, to set off what is drawn
# Neighbours differ, so that a trace that strays into another shows. Red is kept for doubt.
COLOURS = ((0, 90, 255), (0, 150, 60))
DOUBT_COLOUR = (235, 0, 0)
SUBPIXEL_BITS = 4
NAME_RIGHT_MM, NAME_DOWN_MM = 12, 9  # from the start of a lead's baseline, clear of its printed name
NAME_SCALE, NAME_THICKNESS_PX = 0.8, 2


def draw_overlay(source: Source | Sequence[Source], page: Page) -> Array:
    """An RGB picture: each sheet that was read, turned upright, with its traces and their names."""
    drawn, places = [], sheet_places(page)
    for number, sheet in enumerate(sheets_of(source_list(source))):
        if number in page.meshes:
            top_mm, _, leads = places[number]
            drawn.append(_draw_sheet(sheet.picture, page.meshes[number], leads, top_mm))
        if len(drawn) == len(page.meshes):
            break
    width = max(picture.shape[1] for picture in drawn)
    return np.vstack([_widened(picture, width) for picture in drawn])


def as_png(picture: Array) -> bytes:
    _, png = cv2.imencode(".png", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))
    return png.tobytes()


def _widened(sheet: Array, width: int) -> Array:
    return np.pad(sheet, ((0, 0), (0, width - sheet.shape[1]), (0, 0)), mode="edge")


def _draw_sheet(photo: Array, corners: Array, leads: list[Lead], top_mm: float) -> Array:
    photo, corners = _resized(photo, corners)
    photo, corners = _upright(photo, corners)
    photo = cv2.convertScaleAbs(photo, alpha=PALE_CONTRAST, beta=PALE_BLACK)
    for lead in leads:
        colour = _colour(lead, leads)
        _draw_trace(photo, corners, lead.points_mm - (0, top_mm), colour)
        _draw_name(photo, corners, lead, top_mm, colour)
    return photo


def _resized(photo: Array, corners: Array) -> tuple[Array, Array]:
    scale = min(OVERLAY_PX_PER_MM / resolution_px_per_mm(corners), MAX_SIDE_PX / max(photo.shape))
    interpolation = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    return cv2.resize(photo, None, fx=scale, fy=scale, interpolation=interpolation), enlarged(corners, scale)


def _upright(photo: Array, corners: Array) -> tuple[Array, Array]:
    right_x, right_y = np.mean(corners[:, -1] - corners[:, 0], axis=0)
    quarters = round(np.arctan2(right_y, right_x) / (np.pi / 2)) % 4
    for _ in range(quarters):
        corners = np.dstack([corners[..., 1], photo.shape[1] - 1 - corners[..., 0]])
        photo = cv2.rotate(photo, cv2.ROTATE_90_COUNTERCLOCKWISE)
    return photo, corners


def _colour(lead: Lead, leads: list[Lead]) -> Colour:
    if not lead.is_good:
        return DOUBT_COLOUR
    column = len({other.start_s for other in leads if other.start_s < lead.start_s})
    row = sum(other.start_s == lead.start_s and other.baseline_mm < lead.baseline_mm for other in leads)
    return COLOURS[(row + column) % len(COLOURS)]


def _draw_trace(photo: Array, corners: Array, points_mm: Array, colour: Colour) -> None:
    for start, end in runs(np.isfinite(points_mm[:, 1])):
        places_px = at_corners(corners, *points_mm[start:end].T)
        fixed_point = np.rint(places_px * 2**SUBPIXEL_BITS).astype(np.int32)
        cv2.polylines(photo, [fixed_point], isClosed=False, color=colour, lineType=cv2.LINE_AA, shift=SUBPIXEL_BITS)


def _draw_name(photo: Array, corners: Array, lead: Lead, top_mm: float, colour: Colour) -> None:
    x_mm = lead.cell.left_mm + NAME_RIGHT_MM
    y_mm = lead.baseline_mm - top_mm + NAME_DOWN_MM
    (place,) = at_corners(corners, np.array([x_mm]), np.array([y_mm])).astype(int).tolist()
    name = lead.name if lead.is_good else f"{lead.name} doubtful"
    cv2.putText(photo, name, place, cv2.FONT_HERSHEY_SIMPLEX, NAME_SCALE, colour, NAME_THICKNESS_PX, cv2.LINE_AA)
