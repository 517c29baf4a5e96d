"""The flattened page with its matches boxed and named, and 2D motifs as small pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.matcher import Match
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import box, data_url, heat_map, label, svg
from cardiomotif.paper.recording import RATE_HZ, Cell, Page

with needs_extra("photo", "Drawing a page"):
    import cv2

_PX_PER_MM = 4  # of the drawing; the picture in it keeps more
_PICTURE_PX_PER_MM = 6
_JPEG_QUALITY = 70
_MARGIN_MM = 10.0
_PADDING_MM = 1.5
_NAME_PX = (5.7, 13)  # a letter's width, and a line's height
_UNREAD_COLOUR = "#57606a"


@dataclass(frozen=True, kw_only=True)
class PageMatch(Match):
    """A match that has a place on the page, and no lead or time."""

    start_s: float = np.nan
    end_s: float = np.nan
    cell: Cell


def draw_page(page: Page, marks: Sequence[Mark]) -> str:
    """Only the traces' part of the page is shown, which leaves out most headers with the patient's name."""
    view = _around_traces(page)
    width, height = (view.right_mm - view.left_mm) * _PX_PER_MM, (view.bottom_mm - view.top_mm) * _PX_PER_MM
    boxes = [(lead.cell, f"{lead.name} not read", _UNREAD_COLOUR) for lead in page.leads if not lead.is_good]
    boxes += [(cell, mark.name, mark.colour) for mark in marks if (cell := _place(page, mark.match))]
    frames = [(_in_view(cell, view), name, colour) for cell, name, colour in boxes]
    parts = [f'<image width="{width:g}" height="{height:g}" href="{_picture_url(page, view)}"/>']
    parts += [box(*frame, colour, name) for frame, name, colour in frames]
    picture = svg(width, height, "".join([*parts, *_names(frames, width)]), "The flattened page and its matches")
    return f'<div class="wide">{picture}</div>'


def draw_ink(levels: Array, width: float, height: float, description: str) -> str:
    """A motif, from 0 (paper) to 1 (ink), in a frame of this size."""
    left, top = 60 - width / 2, 36 - height / 2
    frame = f'<rect x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" fill="none" stroke="#f3d3d3"/>'
    return svg(
        120,
        80,
        heat_map(levels, left, top, width, height) + frame + label(60, 78, description, "middle", 7),
        description,
    )


def draw_lead_ink(shape: Array, description: str) -> str:
    """A motif in the frame of `lead_ink`, with that frame's squeezed heights."""
    smooth = cv2.resize(shape.T, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)
    return draw_ink((smooth / 255) ** 2, 84, 64, description)


def _around_traces(page: Page) -> Cell:
    height_mm, width_mm = (side // page.px_per_mm for side in page.picture.shape[:2])
    if not page.leads:
        return Cell(0, 0, width_mm, height_mm)
    cells = np.array([lead.cell for lead in page.leads])
    corners = [cells[:, :2].min(axis=0) - (_MARGIN_MM, _MARGIN_MM / 2), cells[:, 2:].max(axis=0) + _MARGIN_MM]
    return Cell(*np.clip(np.rint(corners), 0, (width_mm, height_mm)).ravel().tolist())


def _picture_url(page: Page, view: Cell) -> str:
    left, top, right, bottom = (round(mm * page.px_per_mm) for mm in view)
    scale = _PICTURE_PX_PER_MM / page.px_per_mm
    picture = cv2.resize(page.picture[top:bottom, left:right], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    jpeg = cv2.imencode(".jpg", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
    return data_url(jpeg.tobytes(), "image/jpeg")


def _place(page: Page, match: Match) -> Cell | None:
    """The box around the trace at that time. Where a rhythm strip repeats a lead, the strip was matched."""
    if isinstance(match, PageMatch):
        return match.cell
    for lead in reversed(page.leads):
        if lead.name == match.lead and lead.is_good:
            first, last = (max(round((at_s - lead.start_s) * RATE_HZ), 0) for at_s in (match.start_s, match.end_s))
            points = lead.points_mm[first:last]
            if len(points := points[np.isfinite(points[:, 1])]):
                padding = (0, _PADDING_MM)
                return Cell(*(points.min(axis=0) - padding).tolist(), *(points.max(axis=0) + padding).tolist())
    return None


def _in_view(cell: Cell, view: Cell) -> tuple[float, float, float, float]:
    left, top, right, bottom = (_PX_PER_MM * (mm - origin) for mm, origin in zip(cell, 2 * view[:2], strict=True))
    return left, top, right - left, bottom - top


def _names(frames: Sequence[tuple[tuple[float, ...], str, str]], page_width: float) -> Iterator[str]:
    """Each name once, beside one of its boxes where no other name stands. The colour names the other boxes."""
    taken: list[tuple[float, float, float]] = []
    for name, colour in dict.fromkeys((name, colour) for _, name, colour in frames):
        width, height = len(name) * _NAME_PX[0] + 6, _NAME_PX[1]
        places = [
            (min(left, page_width - width), max(y, 0))
            for line in range(len(taken) + 1)
            for (left, top, _, tall), other, _ in frames
            if other == name
            for y in (top - (line + 1) * height, top + tall + line * height)
        ]
        free = (
            (x, y)
            for x, y in places
            if not any(x < right and left < x + width and abs(y - top) < height for left, right, top in taken)
        )
        x, y = next(free, places[0])
        taken.append((x, x + width, y))
        yield f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height}" rx="2" fill="{escape(colour)}"/>'
        yield label(x + width / 2, y + height - 3, name, "middle", 10, "#fff")
