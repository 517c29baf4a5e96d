"""From the photo to the flat page and back, through the mesh."""

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.grid import SQUARE_MM
from cardiomotif.paper.digitiser.flattening.mesh import Mesh
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SQUARE_PX = SQUARE_MM * PX_PER_MM


def flatten(picture: np.ndarray, mesh: Mesh) -> np.ndarray:
    """The page at `PX_PER_MM`. What lies beyond the photo's edge takes the paper's colour."""
    points, factor = mesh.points, int(mesh.px_per_mm / PX_PER_MM + 0.4)
    if factor > 1:  # thin lines would fall between the samples
        picture = cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        points = (points + 0.5) / factor - 0.5
    rows, columns = points.shape[0] - 1, points.shape[1] - 1
    inside = points[mesh.seen] + 0.5 * (points[1, 1] - points[0, 0])
    paper = np.median(cv2.remap(picture, inside[None], None, cv2.INTER_NEAREST)[0], axis=0)
    along = (np.arange(columns * SQUARE_PX) + 0.5) / SQUARE_PX
    lines = [
        np.array([np.interp(along, np.arange(columns + 1), line) for line in points[..., axis]], np.float32)
        for axis in (0, 1)
    ]
    down = (np.arange(SQUARE_PX) + 0.5) / SQUARE_PX
    blend = np.column_stack([1 - down, down]).astype(np.float32)
    flat = np.empty((rows * SQUARE_PX, columns * SQUARE_PX, 3), np.uint8)
    for row, band in enumerate(np.split(flat, rows)):
        x, y = (blend @ line[row : row + 2] for line in lines)
        cv2.remap(picture, *cv2.convertMaps(x, y, cv2.CV_16SC2), cv2.INTER_LINEAR, dst=band, borderValue=paper.tolist())
    return flat


def at_corners(values: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray) -> np.ndarray:
    """Interpolates what is known at the corners of the grid's squares, such as their places in the photo."""
    x, y = (np.clip(mm / SQUARE_MM, 0, side - 1.001) for mm, side in ((x_mm, values.shape[1]), (y_mm, len(values))))
    column, row = x.astype(int), y.astype(int)
    right, down = ((share % 1).reshape(share.shape + (1,) * (values.ndim - 2)) for share in (x, y))
    upper = values[row, column] * (1 - right) + values[row, column + 1] * right
    lower = values[row + 1, column] * (1 - right) + values[row + 1, column + 1] * right
    return upper * (1 - down) + lower * down
