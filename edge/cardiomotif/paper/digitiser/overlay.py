"""The traces drawn on the photo that they were read from, for a person to check."""

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.grid import SQUARE_MM
from cardiomotif.paper.digitiser.flattening.mesh import Mesh
from cardiomotif.paper.digitiser.flattening.warp import at_corners
from cardiomotif.paper.readers.pictures import Source, read_pictures
from cardiomotif.paper.recording import Lead, Page

with needs_extra("photo", "Drawing on a photo"):
    import cv2

OVERLAY_PX_PER_MM = 7
MAX_SIDE_PX = 4000
# Neighbours differ, so that a trace that strays into another shows. Red is kept for doubt.
COLOURS = ((0, 90, 255), (0, 150, 60))
DOUBT_COLOUR = (235, 0, 0)
SUBPIXEL_BITS = 4


def draw_overlay(source: Source, page: Page) -> np.ndarray:
    """An RGB picture: each sheet that was read, turned upright, with its traces and their names."""
    drawn, top_mm = [], 0.0
    for number, photo in enumerate(read_pictures(source)):
        if number in page.meshes:
            bottom_mm = top_mm + (len(page.meshes[number]) - 1) * SQUARE_MM
            leads = [lead for lead in page.leads if top_mm <= lead.baseline_mm < bottom_mm]
            drawn.append(_draw_sheet(photo, page.meshes[number], leads, top_mm))
            top_mm = bottom_mm
        if len(drawn) == len(page.meshes):
            break
    width = max(sheet.shape[1] for sheet in drawn)
    return np.vstack([np.pad(sheet, ((0, 0), (0, width - sheet.shape[1]), (0, 0)), mode="edge") for sheet in drawn])


def _draw_sheet(photo: np.ndarray, corners: np.ndarray, leads: list[Lead], top_mm: float) -> np.ndarray:
    scale = min(OVERLAY_PX_PER_MM / Mesh(corners, np.empty(0)).px_per_mm, MAX_SIDE_PX / max(photo.shape))
    photo = cv2.resize(photo, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    corners = (corners + 0.5) * scale - 0.5
    right_x, right_y = np.mean(corners[:, -1] - corners[:, 0], axis=0)
    for _ in range(round(np.arctan2(right_y, right_x) / (np.pi / 2)) % 4):
        corners = np.dstack([corners[..., 1], photo.shape[1] - 1 - corners[..., 0]])
        photo = cv2.rotate(photo, cv2.ROTATE_90_COUNTERCLOCKWISE)
    photo = cv2.convertScaleAbs(photo, alpha=0.7, beta=76)  # paler, to set off what is drawn

    starts_s = sorted({lead.start_s for lead in leads})
    for lead in leads:
        row = sum(other.start_s == lead.start_s and other.baseline_mm < lead.baseline_mm for other in leads)
        colour = COLOURS[(row + starts_s.index(lead.start_s)) % 2] if lead.is_good else DOUBT_COLOUR
        points_mm = lead.points_mm - (0, top_mm)
        for piece in np.split(points_mm, np.flatnonzero(np.diff(np.isnan(points_mm[:, 1]))) + 1):
            if np.isfinite(piece[0, 1]):
                fixed = np.rint(at_corners(corners, *piece.T) * 2**SUBPIXEL_BITS).astype(np.int32)
                cv2.polylines(photo, [fixed], False, colour, 1, cv2.LINE_AA, SUBPIXEL_BITS)
        place = at_corners(corners, np.array([lead.cell.left_mm + 12]), np.array([lead.baseline_mm - top_mm + 9]))
        label = lead.name if lead.is_good else f"{lead.name} doubtful"
        cv2.putText(photo, label, place[0].astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX, 0.8, colour, 2, cv2.LINE_AA)
    return photo


def as_png(picture: np.ndarray) -> bytes:
    return cv2.imencode(".png", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))[1].tobytes()
