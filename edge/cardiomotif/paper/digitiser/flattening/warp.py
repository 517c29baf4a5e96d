"""From the photo to the flat page and back, through the mesh."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.mesh import Mesh
from cardiomotif.paper.digitiser.flattening.pixels import paper_colour, reduced, snapped
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_MM, SQUARE_PX

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

ROUNDING_UP = 0.4  # so a photo is first halved once it is 1.6 times as fine as the flat page
LAST_SQUARE_END = 1.001  # from the count of corners: just inside the last, so that a point has a corner after it
WEIGHT_STEPS = 2048

_CATMULL_ROM = np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2


def flatten(picture: Array, mesh: Mesh) -> Array:
    """The page at `PX_PER_MM`. What lies beyond the photo's edge takes the paper's colour."""
    points = mesh.points
    factor = int(mesh.px_per_mm / PX_PER_MM + ROUNDING_UP)
    if factor > 1:  # thin lines would fall between the samples
        picture = cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        points = reduced(points, factor)
    paper = paper_colour(picture, points, mesh.seen).tolist()

    # One band of squares at a time, since maps of the whole page would take several times its memory.
    lines = _with_ends_continued(_along_lines(points))
    weights = _spline_weights().astype(np.float32)
    bands = len(points) - 1
    flat = np.empty((bands * SQUARE_PX, lines.shape[2], 3), np.uint8)
    places = np.empty((2, SQUARE_PX, lines.shape[2]), np.float32)
    for row, band in enumerate(np.split(flat, bands)):
        # From the band's upper line, the four around it are near enough for float32 to be exact.
        upper = lines[row + 1]
        np.matmul(weights, (lines[row : row + 4] - upper).swapaxes(0, 1), out=places)
        places += upper[:, None]
        maps = cv2.convertMaps(places[0], places[1], cv2.CV_16SC2)
        cv2.remap(picture, *maps, cv2.INTER_LINEAR, dst=band, borderValue=paper)
    return flat


def at_corners(values: Array, x_mm: Array, y_mm: Array) -> Array:
    """Linearly interpolates what is known at the corners of the grid's squares, such as their places in the photo."""
    row, down = _square_and_share(y_mm, values.shape[0])
    column, right = _square_and_share(x_mm, values.shape[1])
    if values.ndim == 3:
        down, right = down[..., None], right[..., None]
    upper = values[row, column] * (1 - right) + values[row, column + 1] * right
    lower = values[row + 1, column] * (1 - right) + values[row + 1, column + 1] * right
    return upper * (1 - down) + lower * down


def _along_lines(points: Array) -> Array:
    """Level lines by (x, y) by the pixels along each."""
    by_column = _with_ends_continued(points.swapaxes(0, 1).astype(float))
    around = sliding_window_view(by_column, 4, axis=0).transpose(1, 2, 0, 3)
    return snapped(around @ _spline_weights().T).reshape(len(points), 2, -1)


def _with_ends_continued(places: Array) -> Array:
    """One more before the first and after the last, straight on."""
    return np.concatenate([2 * places[:1] - places[1:2], places, 2 * places[-1:] - places[-2:-1]])


@cache
def _spline_weights() -> Array:
    """For each pixel of a square, those of the four corners around it in Catmull and Rom's spline.

    Paper bends between the corners too. The weights are rounded so that every processor sums them exactly.
    """
    share = (np.arange(SQUARE_PX) + 0.5) / SQUARE_PX
    weights = np.vander(share, 4) @ _CATMULL_ROM
    weights = np.rint(weights * WEIGHT_STEPS) / WEIGHT_STEPS
    weights[:, 1] += 1 - weights.sum(axis=1)
    return weights


def _square_and_share(places_mm: Array, corners: int) -> tuple[Array, Array]:
    squares = np.clip(places_mm / SQUARE_MM, 0, corners - LAST_SQUARE_END)
    return squares.astype(int), squares % 1
