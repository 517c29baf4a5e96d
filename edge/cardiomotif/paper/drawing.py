"""The flattened page with its matches boxed and named, and 2D motifs as small pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.matcher import Match
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import box, data_url, heat_map, label, svg
from cardiomotif.paper.recording import RATE_HZ, Cell, Page, sheet_places

with needs_extra("photo", "Drawing a page"):
    import cv2

_PX_PER_MM = 4  # of the drawing; the picture in it keeps more
_PICTURE_PX_PER_MM = 6
_JPEG_QUALITY = 70
_MARGIN_MM = 10.0  # of page around the traces; half as much above them, where the header is
_PADDING_MM = 1.5  # between a matched trace and the top and bottom of its box
_LETTER_PX, _LINE_PX = 5.7, 13  # of a name: a letter's width, and a line's height
_UNREAD_COLOUR = "#57606a"


@dataclass(frozen=True, kw_only=True)
class PageMatch(Match):
    """A match that has a place on the page, and no lead or time."""

    start_s: float = np.nan
    end_s: float = np.nan
    cell: Cell


class _Box(NamedTuple):
    """A named box, in the drawing's pixels."""

    left: float
    top: float
    width: float
    height: float
    name: str
    colour: str


class _Tag(NamedTuple):
    """The room that a written name takes: one line, in the drawing's pixels."""

    left: float
    top: float
    width: float

    def overlaps(self, other: "_Tag") -> bool:
        shares_columns = self.left < other.left + other.width and other.left < self.left + self.width
        return shares_columns and abs(self.top - other.top) < _LINE_PX


def draw_page(page: Page, marks: Sequence[Mark]) -> str:
    """Only the traces' part of the page is shown, which leaves out most headers with the patient's name."""
    view = _around_traces(page)
    width = (view.right_mm - view.left_mm) * _PX_PER_MM
    height = (view.bottom_mm - view.top_mm) * _PX_PER_MM
    boxes = list(_boxes(page, marks, view))
    parts = [f'<image width="{width:g}" height="{height:g}" href="{_picture_url(page, view)}"/>']
    parts += [box(each.left, each.top, each.width, each.height, each.colour, each.name) for each in boxes]
    parts += _names(boxes, width)
    picture = svg(width, height, "".join(parts), "The flattened page and its matches")
    return f'<div class="wide">{picture}</div>'


def draw_ink(levels: Array, width: float, height: float, description: str) -> str:
    """A motif, from 0 (paper) to 1 (ink), in a frame of this size."""
    left, top = 60 - width / 2, 36 - height / 2
    ink = heat_map(levels, left, top, width, height)
    frame = f'<rect x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" fill="none" stroke="#f3d3d3"/>'
    caption = label(60, 78, description, "middle", size=7)
    return svg(120, 80, ink + frame + caption, description)


def draw_lead_ink(shape: Array, description: str) -> str:
    """A motif in the frame of `lead_ink`, with that frame's squeezed heights."""
    smooth = cv2.resize(shape.T, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)
    return draw_ink((smooth / 255) ** 2, 84, 64, description)


def _around_traces(page: Page) -> Cell:
    height_mm, width_mm = (side // page.px_per_mm for side in page.picture.shape[:2])
    if not page.leads:
        return Cell(0, 0, width_mm, height_mm)
    cells = np.array([lead.cell for lead in page.leads])
    top_left = cells[:, :2].min(axis=0) - (_MARGIN_MM, _MARGIN_MM / 2)
    bottom_right = cells[:, 2:].max(axis=0) + _MARGIN_MM
    corners = np.clip(np.rint([top_left, bottom_right]), 0, (width_mm, height_mm))
    return Cell(*corners.ravel().tolist())


def _picture_url(page: Page, view: Cell) -> str:
    left, top, right, bottom = (round(mm * page.px_per_mm) for mm in view)
    scale = _PICTURE_PX_PER_MM / page.px_per_mm
    picture = cv2.resize(page.picture[top:bottom, left:right], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    for from_mm, to_mm in _between_sheets(page):
        picture[slice(*(round((mm - view.top_mm) * _PICTURE_PX_PER_MM) for mm in (from_mm, to_mm)))] = 255
    picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    _, jpeg = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
    return data_url(jpeg.tobytes(), "image/jpeg")


def _between_sheets(page: Page) -> Iterator[tuple[float, float]]:
    """From below one sheet's traces to above the next one's, where its header is."""
    sheets = [place.leads for place in sheet_places(page).values() if place.leads]
    for upper, lower in pairwise(sheets):
        from_mm = max(lead.cell.bottom_mm for lead in upper) + _MARGIN_MM
        yield from_mm, max(min(lead.cell.top_mm for lead in lower) - _MARGIN_MM / 2, from_mm)


def _boxes(page: Page, marks: Sequence[Mark], view: Cell) -> Iterator[_Box]:
    for lead in page.leads:
        if not lead.is_good:
            yield _box_in_view(lead.cell, view, f"{lead.name} not read", _UNREAD_COLOUR)
    for mark in marks:
        if cell := _place(page, mark.match):
            yield _box_in_view(cell, view, mark.name, mark.colour)


def _place(page: Page, match: Match) -> Cell | None:
    """The box around the trace at that time. Where a rhythm strip repeats a lead, the strip was matched."""
    if isinstance(match, PageMatch):
        return match.cell
    for lead in reversed(page.leads):
        if lead.name != match.lead or not lead.is_good:
            continue
        first, last = (max(round((at_s - lead.start_s) * RATE_HZ), 0) for at_s in (match.start_s, match.end_s))
        points_mm = lead.points_mm[first:last]
        seen_mm = points_mm[np.isfinite(points_mm[:, 1])]
        if len(seen_mm):
            left, top = seen_mm.min(axis=0).tolist()
            right, bottom = seen_mm.max(axis=0).tolist()
            return Cell(left, top - _PADDING_MM, right, bottom + _PADDING_MM)
    return None


def _box_in_view(cell: Cell, view: Cell, name: str, colour: str) -> _Box:
    left, right = (_PX_PER_MM * (mm - view.left_mm) for mm in (cell.left_mm, cell.right_mm))
    top, bottom = (_PX_PER_MM * (mm - view.top_mm) for mm in (cell.top_mm, cell.bottom_mm))
    return _Box(left, top, right - left, bottom - top, name, colour)


def _names(boxes: Sequence[_Box], page_width: float) -> Iterator[str]:
    """Each name once, beside one of its boxes where no other name stands. The colour names the other boxes."""
    taken: list[_Tag] = []
    for name, colour in dict.fromkeys((each.name, each.colour) for each in boxes):
        choices = list(_tags_beside(boxes, name, page_width, lines=len(taken) + 1))
        free = (tag for tag in choices if not any(tag.overlaps(other) for other in taken))
        taken.append(next(free, choices[0]))
        x, y, width = taken[-1]
        yield f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{_LINE_PX}" rx="2" fill="{escape(colour)}"/>'
        yield label(x + width / 2, y + _LINE_PX - 3, name, "middle", size=10, colour="#fff")


def _tags_beside(boxes: Sequence[_Box], name: str, page_width: float, lines: int) -> Iterator[_Tag]:
    """Where the name could stand: up to this many lines above or below each of its boxes, the nearest first."""
    width = len(name) * _LETTER_PX + 6
    own_boxes = [each for each in boxes if each.name == name]
    for line in range(lines):
        for own in own_boxes:
            left = min(own.left, page_width - width)
            above = own.top - (line + 1) * _LINE_PX
            below = own.top + own.height + line * _LINE_PX
            yield _Tag(left, max(above, 0), width)
            yield _Tag(left, max(below, 0), width)
