"""From the photo to the flat page and back, through the mesh."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.mesh import Mesh
from cardiomotif.paper.digitiser.flattening.pixels import reduced
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_MM, SQUARE_PX

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

ROUNDING_UP = 0.4  # so a photo is first halved once it is 1.6 times as fine as the flat page
LAST_SQUARE_END = 1.001  # from the count of corners: just inside the last, so that a point has a corner after it


def flatten(picture: Array, mesh: Mesh) -> Array:
    """The page at `PX_PER_MM`. What lies beyond the photo's edge takes the paper's colour."""
    points = mesh.points
    factor = int(mesh.px_per_mm / PX_PER_MM + ROUNDING_UP)
    if factor > 1:  # thin lines would fall between the samples
        picture = cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        points = reduced(points, factor)
    paper = _paper_colour(picture, points, mesh.seen)

    # One band of squares at a time, since maps of the whole page would take several times its memory.
    lines_x, lines_y = _along_lines(points[..., 0]), _along_lines(points[..., 1])
    down = _pixel_middles(1)
    blend = np.column_stack([1 - down, down]).astype(np.float32)
    bands = len(points) - 1
    flat = np.empty((bands * SQUARE_PX, lines_x.shape[1], 3), np.uint8)
    for row, band in enumerate(np.split(flat, bands)):
        x = blend @ lines_x[row : row + 2]
        y = blend @ lines_y[row : row + 2]
        maps = cv2.convertMaps(x, y, cv2.CV_16SC2)
        cv2.remap(picture, *maps, cv2.INTER_LINEAR, dst=band, borderValue=paper)
    return flat


def at_corners(values: Array, x_mm: Array, y_mm: Array) -> Array:
    """Interpolates what is known at the corners of the grid's squares, such as their places in the photo."""
    row, down = _square_and_share(y_mm, values.shape[0])
    column, right = _square_and_share(x_mm, values.shape[1])
    if values.ndim == 3:
        down, right = down[..., None], right[..., None]
    upper = values[row, column] * (1 - right) + values[row, column + 1] * right
    lower = values[row + 1, column] * (1 - right) + values[row + 1, column + 1] * right
    return upper * (1 - down) + lower * down


def _paper_colour(picture: Array, points: Array, seen: Array) -> list[float]:
    half_diagonal = 0.5 * (points[1, 1] - points[0, 0])
    middles = points[seen] + half_diagonal
    (colours,) = cv2.remap(picture, middles[None], None, cv2.INTER_NEAREST)
    return np.median(colours, axis=0).tolist()


def _along_lines(at_crossings: Array) -> Array:
    """One coordinate for each pixel along each level line of the grid."""
    crossings = np.arange(at_crossings.shape[1])
    pixels = _pixel_middles(len(crossings) - 1)
    return np.array([np.interp(pixels, crossings, line) for line in at_crossings], np.float32)


def _pixel_middles(squares: int) -> Array:
    """In squares."""
    return (np.arange(squares * SQUARE_PX) + 0.5) / SQUARE_PX


def _square_and_share(places_mm: Array, corners: int) -> tuple[Array, Array]:
    squares = np.clip(places_mm / SQUARE_MM, 0, corners - LAST_SQUARE_END)
    return squares.astype(int), squares % 1
