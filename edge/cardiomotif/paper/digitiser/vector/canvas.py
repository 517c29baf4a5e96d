"""The flat picture, the ink and the mesh of a sheet whose traces were read from its paths."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cardiomotif.core.arrays import Array, median, runs
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import active_profile
from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.digitiser.vector.strokes import moved
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_MM, SQUARE_PX, Cell, Lead

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

MARGINS_MM = (20, 10)  # beside the traces and above and below them: room for the pulse, and little of the header
SUBPIXEL_BITS = 4
PIXEL_MIDDLE = 0.5  # a pixel's number is that of its middle, while millimetres count from the page's edge
LEAST_CONTRAST = 30  # of 255, between a trace and its paper
LEAST_SHOWN_SHARE = 0.5  # of a lead's samples; its tallest waves may be hidden
EVERY_FEW = 7


@dataclass(frozen=True, eq=False)
class Canvas:
    """A part of the upright sheet, in whole squares of the grid's size."""

    corner_mm: Array
    squares: tuple[int, int]
    """Across and down."""
    to_rendered_px: Array
    """The matrix that takes the canvas's millimetres to the pixels of the rendered sheet."""

    @classmethod
    def around(cls, leads: list[Lead], to_rendered_px: Array) -> "Canvas":
        cells_mm = np.array([lead.cell for lead in leads])
        corner_mm = cells_mm[:, :2].min(axis=0) - MARGINS_MM
        return cls.over(corner_mm, cells_mm[:, 2:].max(axis=0) + MARGINS_MM - corner_mm, to_rendered_px)

    @classmethod
    def over(cls, corner_mm: Array, size_mm: Array, to_rendered_px: Array) -> "Canvas":
        across, down = (math.ceil(mm / SQUARE_MM) for mm in size_mm)
        if across * down * SQUARE_PX**2 > 2 * active_profile().working_megapixels * 1e6:
            raise UnclearError
        shift_px = moved(corner_mm, to_rendered_px) - PIXEL_MIDDLE
        return cls(corner_mm, (across, down), np.vstack([to_rendered_px[:2], shift_px]))

    @property
    def size_px(self) -> tuple[int, int]:
        return self.squares[0] * SQUARE_PX, self.squares[1] * SQUARE_PX

    @property
    def mesh(self) -> Array:
        corners_mm = SQUARE_MM * np.dstack(np.meshgrid(*(np.arange(count + 1) for count in self.squares)))
        return moved(corners_mm, self.to_rendered_px).astype(np.float32)

    @property
    def rendered_px_per_mm(self) -> float:
        return math.sqrt(abs(np.linalg.det(self.to_rendered_px[:2])))

    def placed(self, lead: Lead) -> Lead:
        """Measured from the canvas's corner."""
        cell = Cell(*(lead.cell - np.tile(self.corner_mm, 2)).tolist())
        return replace(lead, cell=cell, baseline_mm=lead.baseline_mm - float(self.corner_mm[1]))

    def picture(self, rendered: Array) -> Array:
        first_px = moved(np.full(2, PIXEL_MIDDLE / PX_PER_MM), self.to_rendered_px)
        matrix = np.vstack([self.to_rendered_px[:2] / PX_PER_MM, first_px]).T
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(rendered, matrix, self.size_px, flags=flags, borderValue=_paper_colour(rendered).tolist())

    def ink(self, leads: tuple[Lead, ...]) -> Array:
        """Of leads that are placed."""
        ink = np.zeros(self.size_px[::-1], np.uint8)
        for points_mm in (lead.points_mm for lead in leads):
            for start, end in runs(np.isfinite(points_mm[:, 1])):
                points_px = points_mm[start:end] * PX_PER_MM - PIXEL_MIDDLE
                fixed_point = np.rint(points_px * 2**SUBPIXEL_BITS).astype(np.int32)
                cv2.polylines(ink, [fixed_point], False, (255,), lineType=cv2.LINE_AA, shift=SUBPIXEL_BITS)
        return ink


def _paper_colour(picture: Array) -> Array:
    return median(picture[:: EVERY_FEW**2, ::EVERY_FEW].reshape(-1, 3).astype(float), axis=0)


def check_shown(leads: tuple[Lead, ...], picture: Array) -> None:
    """A path may be white, covered, or on a layer that is switched off. Only what a person sees is read."""
    paper = _paper_colour(picture)
    for lead in leads:
        points_mm = lead.points_mm[np.isfinite(lead.samples_mv)][::EVERY_FEW]
        columns, rows = (points_mm * PX_PER_MM).astype(int).T
        contrasts = np.abs(picture[rows, columns] - paper).max(axis=1)
        if np.mean(contrasts > LEAST_CONTRAST) < LEAST_SHOWN_SHARE:
            raise UnclearError
