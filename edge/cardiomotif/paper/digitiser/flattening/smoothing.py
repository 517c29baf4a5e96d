"""Smoothing a mesh as a stiff sheet would: crossings that a trace has pulled aside go back, and folds stay."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

STIFFNESSES = (1.0, 0.1, 0.008)  # stiff at first, so that wrong crossings stand out even where several lie in a row
LEAST_SCATTER = 0.01  # in squares: a smaller miss is no sign of a wrong crossing
OUTLIER_SCATTERS = 2.5
SCATTER_WINDOW = (7, 7)  # in crossings
LEAST_WEIGHT = 1e-3  # holds a point that nothing else does at its first guess
SOLVER_STEPS = 8
BENDING_DIAGONAL = 13  # what `_bending` multiplies a point's own value by

_BENDS = (
    np.array([[1, -2, 1]], np.float32),
    np.array([[1], [-2], [1]], np.float32),
    np.array([[1, 0, -1], [0, 0, 0], [-1, 0, 1]], np.float32) * 0.5,
)


def smoothed(strays: Array, trust: Array) -> Array:
    """`strays` says how far each crossing lies from a flat page's, in squares, and `trust` how far to believe it.

    Both are rows by columns by (x, y), in float64: float32 would round differently on each processor.
    Where the trust is 0, the stray is no more than a first guess.
    """
    sheet, weights = strays, trust
    seen = (trust > 0).astype(float)
    for stiffness in STIFFNESSES:
        sheet = thin_plate(strays, weights + LEAST_WEIGHT, stiffness, sheet)
        misses = np.abs(strays - sheet) * seen
        outlying = misses / (OUTLIER_SCATTERS * _scatter(misses, seen))
        weights = trust / np.square(1 + np.square(outlying))  # Geman and McClure's weights
    return sheet


def _scatter(misses: Array, seen: Array) -> Array:
    """Crumpled paper scatters all its crossings, so each is judged against those around it."""
    seen_share = cv2.blur(seen, SCATTER_WINDOW) + 1e-3
    mean_root = cv2.blur(np.sqrt(misses), SCATTER_WINDOW) / seen_share  # roots, which one outlier hardly moves
    return np.square(mean_root) + LEAST_SCATTER


def thin_plate(values: Array, weights: Array, stiffness: float, start: Array) -> Array:
    """The sheet with the least weighted squared misses plus `stiffness` times squared bends, by conjugate gradients."""
    scale = 1 / (weights + BENDING_DIAGONAL * stiffness)  # the preconditioner
    sheet = start.copy()
    residual = weights * (values - sheet) - stiffness * _bending(sheet)
    direction = scale * residual
    size = np.vdot(residual, direction)
    for _ in range(SOLVER_STEPS):
        if size < 1e-12:
            break
        pushed = weights * direction + stiffness * _bending(direction)
        step = size / np.vdot(direction, pushed)
        sheet += step * direction
        residual -= step * pushed
        size, before = np.vdot(residual, scale * residual), size
        direction = scale * residual + size / before * direction
    return sheet


def _bending(sheet: Array) -> Array:
    """Half the gradient of the sum of squared bends."""
    total = np.zeros_like(sheet)
    for kernel in _BENDS:
        bends = cv2.filter2D(sheet, -1, kernel)
        if kernel.shape[0] > 1:
            bends[0] = bends[-1] = 0
        if kernel.shape[1] > 1:
            bends[:, 0] = bends[:, -1] = 0
        total += cv2.filter2D(bends, -1, kernel, borderType=cv2.BORDER_CONSTANT)
    return total
