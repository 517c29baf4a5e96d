"""Putting a typeset sheet, or a window of it, on grid paper."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif_train.paper.simulators.styles import Paper, Rgb
from cardiomotif_train.paper.simulators.typesetting import Sheet

with needs_extra("photo", "Printing an ECG"):
    import cv2
    from PIL import Image, ImageDraw, ImageFont

SUBPIXEL_BITS = 4
SCRIBBLE_WIDTH_MM = 0.3
BLACK, WHITE = (0, 0, 0), (255, 255, 255)


@dataclass(frozen=True)
class Canvas:
    """A window on a sheet. Lines are drawn at about `pen_px_per_mm` and then averaged down, to get their widths."""

    left_mm: float
    top_mm: float
    width_px: int
    height_px: int
    px_per_mm: float
    pen_px_per_mm: float = 16.0

    def lines(self, lines: Sequence[np.ndarray], width_mm: float) -> np.ndarray:
        """How much of each pixel the lines cover, from 0 to 255."""
        factor = max(2, round(self.pen_px_per_mm / self.px_per_mm))
        scale = factor * self.px_per_mm
        coverage = np.zeros((self.height_px, self.width_px), np.uint8)
        # OpenCV's thick lines come out in odd widths only; the rest of the width is made up in darkness.
        width_px = max(1, 2 * int(np.ceil((width_mm * scale - 1.3) / 2)) + 1)
        darkness = min(255, round(255 * width_mm * scale / width_px))
        for line in filter(len, map(self._in_view, lines)):
            points = (line - (self.left_mm, self.top_mm)) * scale - 0.5
            left, top = np.maximum((points.min(axis=0) - width_px) // factor, 0).astype(int)
            right, bottom = np.maximum((points.max(axis=0) + width_px) // factor + 1, 0).astype(int)
            if (box := coverage[top:bottom, left:right]).size:
                fine = np.zeros((box.shape[0] * factor, box.shape[1] * factor), np.uint8)
                fixed = np.rint((points - (left * factor, top * factor)) * 2**SUBPIXEL_BITS).astype(np.int32)
                cv2.polylines(fine, [fixed], False, (darkness,), max(1, width_px - 1), cv2.LINE_8, SUBPIXEL_BITS)
                np.maximum(box, cv2.resize(fine, box.shape[::-1], interpolation=cv2.INTER_AREA), out=box)
        return coverage

    def _in_view(self, line: np.ndarray) -> np.ndarray:
        """Leaves out much of what lies beside the window, which is most of a sheet when the window is small."""
        x, y, right_mm = line[:, 0], line[:, 1], self.left_mm + self.width_px / self.px_per_mm
        if len(line) > 200:
            shown = np.flatnonzero((x > self.left_mm - 1) & (x < right_mm + 1))
            return line[shown[0] : shown[-1] + 1] if len(shown) else line[:0]
        beside = x.max() < self.left_mm - 1 or x.min() > right_mm + 1 or y.max() < self.top_mm - 1
        return line[:0] if beside else line

    def texts(self, sheet: Sheet) -> np.ndarray:
        layer = Image.new("L", (self.width_px, self.height_px))
        draw, size_px = ImageDraw.Draw(layer), max(4, round(sheet.style.text_height_mm * self.px_per_mm))
        for x_mm, y_mm, text in sheet.texts:
            x, y = (x_mm - self.left_mm) * self.px_per_mm, (y_mm - self.top_mm) * self.px_per_mm
            if -size_px * len(text) < x < self.width_px and -size_px < y < self.height_px + size_px:
                draw.text((x, y), text, fill=255, font=font_at(sheet.style.font, size_px), anchor="ls")
        return np.asarray(layer)

    def grid(self, paper: Paper) -> np.ndarray:
        def stripes(period_mm: float, width_mm: float) -> tuple[np.ndarray, np.ndarray]:
            down, across = (
                _stripes(start_mm, count, self.px_per_mm, period_mm, width_mm)
                for start_mm, count in ((self.top_mm, self.height_px), (self.left_mm, self.width_px))
            )
            return down[:, None], across[None, :]

        major_y, major_x = stripes(5, paper.major_width_mm)
        minor_y, minor_x = stripes(1, paper.minor_width_mm)
        if paper.heavy_seconds:
            major_x = np.maximum(major_x, stripes(25, 1.8 * paper.major_width_mm)[1])
        if paper.ruling == "lines":
            coverage = np.maximum(
                np.maximum(major_y, paper.minor_strength * minor_y), np.maximum(major_x, paper.minor_strength * minor_x)
            )
        else:
            dash_y, dash_x = stripes(paper.dot_spacing_mm, paper.major_width_mm) if paper.ruling == "dots" else (1, 1)
            coverage = np.maximum(major_y * dash_x, major_x * dash_y)
            coverage = np.maximum(coverage, paper.minor_strength * minor_y * minor_x)
        return cv2.convertScaleAbs(coverage, alpha=255)


def whole(sheet: Sheet, px_per_mm: float) -> Canvas:
    return Canvas(0, 0, round(sheet.width_mm * px_per_mm), round(sheet.height_mm * px_per_mm), px_per_mm)


def print_sheet(
    sheet: Sheet, canvas: Canvas, *, grid: np.ndarray | None = None, letters: np.ndarray | None = None
) -> np.ndarray:
    """An RGB picture. `grid` and `letters` replace the sheet's own, as coverage from 0 to 255."""
    style = sheet.style
    pen = canvas.lines([*sheet.traces, *sheet.pulses, *sheet.links], style.pen_width_mm)
    if style.steep_strength < 1:
        level = cv2.morphologyEx(pen, cv2.MORPH_OPEN, np.ones((1, 2 * round(0.3 * canvas.px_per_mm) + 1), np.uint8))
        pen = cv2.addWeighted(pen, style.steep_strength, level, 1 - style.steep_strength, 0)
    trace = cv2.convertScaleAbs(pen, alpha=style.trace_strength)
    ink = canvas.texts(sheet) if letters is None else letters
    ink = cv2.max(ink, canvas.lines(sheet.separators, style.separator_width_mm))
    ink = cv2.max(ink, canvas.lines(sheet.scribbles, SCRIBBLE_WIDTH_MM))
    grid = _grid_of(sheet, canvas) if grid is None else grid
    if style.seed % 2:  # an office printer draws the trace instead of the grid; a recorder draws on top of it
        grid = cv2.multiply(grid, 255 - pen, scale=1 / 255)
    paper = _tint(grid, style.paper.colour, style.paper.grid_colour)
    if style.paper.is_dark:
        return cv2.max(paper, _tint(cv2.max(ink, trace), BLACK, style.ink_colour))
    if style.trace_colour:
        inks = cv2.min(_tint(ink, WHITE, style.ink_colour), _tint(trace, WHITE, style.trace_colour))
    else:
        inks = _tint(cv2.max(ink, trace), WHITE, style.ink_colour)
    return cv2.multiply(paper, inks, scale=1 / 255)


def _grid_of(sheet: Sheet, canvas: Canvas) -> np.ndarray:
    if not sheet.grid_boxes:
        return canvas.grid(sheet.style.paper)
    grid = np.zeros((canvas.height_px, canvas.width_px), np.uint8)
    for left_mm, top_mm, right_mm, bottom_mm in sheet.grid_boxes:
        # Each box has its own lines, from its own corner.
        own = replace(canvas, left_mm=canvas.left_mm - left_mm, top_mm=canvas.top_mm - top_mm)
        corners_mm = np.array([[-0.2, -0.2], [right_mm - left_mm + 0.2, bottom_mm - top_mm + 0.2]])
        corners_px = np.rint((corners_mm - (own.left_mm, own.top_mm)) * canvas.px_per_mm).clip(0).astype(int)
        (left, top), (right, bottom) = corners_px
        grid[top:bottom, left:right] = own.grid(sheet.style.paper)[top:bottom, left:right]
    return grid


def _tint(coverage: np.ndarray, bare: Rgb, covered: Rgb) -> np.ndarray:
    ramps = np.linspace(bare, covered, 256).round().astype(np.uint8)
    return cv2.merge([cv2.LUT(coverage, np.ascontiguousarray(ramp)) for ramp in ramps.T])


def _stripes(start_mm: float, count: int, px_per_mm: float, period_mm: float, width_mm: float) -> np.ndarray:
    """The exact share of each pixel that lies under stripes centred on the multiples of the period."""
    width_mm = min(width_mm, period_mm)
    periods, rest_mm = np.divmod(start_mm + np.arange(count + 1) / px_per_mm + width_mm / 2, period_mm)
    return (np.diff(periods * width_mm + np.minimum(rest_mm, width_mm)) * px_per_mm).astype(np.float32)


@lru_cache(maxsize=256)
def font_at(path: str | None, size_px: int) -> "ImageFont.FreeTypeFont | ImageFont.ImageFont":
    return ImageFont.truetype(path, size_px) if path else ImageFont.load_default(size_px)
