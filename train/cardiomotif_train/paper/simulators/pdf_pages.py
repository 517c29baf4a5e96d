"""All that a sheet shows, as the operators of a PDF's page. They draw in dots from the top left corner."""

import zlib
from typing import NamedTuple

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif_train.paper.simulators.pdf_habits import PdfHabits
from cardiomotif_train.paper.simulators.pdf_strokes import path, places, strokes, trace_operators
from cardiomotif_train.paper.simulators.printing import SCRIBBLE_WIDTH_MM, print_sheet, whole
from cardiomotif_train.paper.simulators.styles import Rgb
from cardiomotif_train.paper.simulators.typesetting import Sheet

with needs_extra("photo", "Printing an ECG"):
    import cv2

FONT = "/F1"
IMAGE_PX_PER_MM = 6
OUTLINE_PX_PER_MM = 10
LOGO_MM = np.array([[0, 4], [3, 4], [4, 3], [5, 4], [7, 4], [8, 0], [9, 7], [10, 4], [13, 4], [15, 2], [17, 4]])


class _Ruling(NamedTuple):
    pitch_mm: int
    width_mm: float
    colour: Rgb


def page_operators(sheet: Sheet, habits: PdfHabits) -> str:
    style = sheet.style
    whole_sheet = " ".join(places(np.array([[0, 0], [sheet.width_mm, sheet.height_mm]]), habits))
    parts = [
        f"1 j {_colour(style.paper.colour)} rg {whole_sheet} re f\n",
        _grid(sheet, habits),
        _pen(style.ink_colour, style.separator_width_mm, habits) + strokes(sheet.separators, habits),
        _pen(style.ink_colour, SCRIBBLE_WIDTH_MM, habits) + strokes(sheet.scribbles, habits),
        _pen(style.trace_colour or style.ink_colour, style.pen_width_mm, habits) + trace_operators(sheet, habits),
        f"{_colour(style.ink_colour)} rg\n",
        _outlined_text(sheet, habits) if habits.has_outlined_text else _text(sheet, habits),
    ]
    if habits.has_logo:  # a heartbeat, as many makers' logos have
        parts.append(_pen((200, 0, 40), 0.6, habits) + strokes([np.add(LOGO_MM, (sheet.width_mm - 25, 2))], habits))
    return "".join(parts)


def _colour(colour: Rgb) -> str:
    return " ".join(f"{level / 255:.3f}" for level in colour)


def _pen(colour: Rgb, width_mm: float, habits: PdfHabits) -> str:
    return f"{_colour(colour)} RG {_colour(colour)} rg {width_mm * habits.dots_per_mm:.2f} w\n"


def _grid(sheet: Sheet, habits: PdfHabits) -> str:
    if habits.grid == "none" or not sheet.traces:
        return ""
    if habits.grid == "image":
        return _grid_image(sheet, habits)
    paper = sheet.style.paper
    red, green, blue = np.rint(paper.colour + paper.minor_strength * np.subtract(paper.grid_colour, paper.colour))
    rulings = _Ruling(1, paper.minor_width_mm, (red, green, blue)), _Ruling(5, paper.major_width_mm, paper.grid_colour)
    boxes_mm = sheet.grid_boxes or [(0, 0, sheet.width_mm, sheet.height_mm)]
    return "".join(_ruled(np.reshape(box_mm, (2, 2)), ruling, habits) for ruling in rulings for box_mm in boxes_mm)


def _ruled(corners_mm: np.ndarray, ruling: _Ruling, habits: PdfHabits) -> str:
    (left, top), (right, bottom) = corners_mm
    lines = [np.array([[x, top], [x, bottom]]) for x in np.arange(left, right + 0.01, ruling.pitch_mm)]
    level_lines = [np.array([[left, y], [right, y]]) for y in np.arange(top, bottom + 0.01, ruling.pitch_mm)]
    pen = _pen(ruling.colour, ruling.width_mm, habits)
    if habits.grid == "one path":
        return pen + "".join(path(line, habits) for line in lines + level_lines) + "S\n"
    if habits.grid == "boxes":
        boxes = (
            np.array([start - ruling.width_mm / 2, end - start + ruling.width_mm]) for start, end in lines + level_lines
        )
        return pen + "".join(" ".join(places(box, habits)) + " re f\n" for box in boxes)
    if habits.grid == "dots" and ruling.pitch_mm == 1:
        dash = ruling.width_mm * habits.dots_per_mm
        return f"q {pen}[{dash:.3f} {habits.dots_per_mm - dash:.4f}] {dash / 2:.3f} d {strokes(level_lines, habits)}Q\n"
    return pen + strokes(lines + level_lines, habits)


def _grid_image(sheet: Sheet, habits: PdfHabits) -> str:
    bare = Sheet(sheet.style, sheet.width_mm, sheet.height_mm, grid_boxes=sheet.grid_boxes)
    picture = print_sheet(bare, whole(bare, IMAGE_PX_PER_MM))
    width, height = sheet.width_mm * habits.dots_per_mm, sheet.height_mm * habits.dots_per_mm
    keys = f"/W {picture.shape[1]} /H {picture.shape[0]} /BPC 8 /CS /RGB /F [/AHx /Fl]"
    pixels = zlib.compress(picture.tobytes(), 1).hex()
    return f"q {width:.1f} 0 0 {-height:.1f} 0 {height:.1f} cm BI {keys} ID {pixels}> EI Q\n"


def _text(sheet: Sheet, habits: PdfHabits) -> str:
    size = sheet.style.text_height_mm * habits.dots_per_mm
    shown = []
    for x_mm, y_mm, text in sheet.texts:
        (place,) = places(np.array([[x_mm, y_mm]]), habits)
        shown.append(f"BT {FONT} {size:.1f} Tf 1 0 0 -1 {place} Tm <{text.encode('cp1252', 'replace').hex()}> Tj ET\n")
    return "".join(shown)


def _outlined_text(sheet: Sheet, habits: PdfHabits) -> str:
    """Filled and stroked, so that a reader of paths has to pass over them."""
    is_inked = (whole(sheet, OUTLINE_PX_PER_MM).texts(sheet) > 127).astype(np.uint8)
    contours, _ = cv2.findContours(is_inked, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    outlines = (path((contour[:, 0] + 0.5) / OUTLINE_PX_PER_MM, habits) + "h " for contour in contours)
    return _pen(sheet.style.ink_colour, 1 / OUTLINE_PX_PER_MM, habits) + "".join(outlines) + "B*\n"
