"""Places between pixels."""

import numpy as np

from cardiomotif.core.arrays import Array

OPENCV_STEPS_PER_PX = 32  # OpenCV 4, which a 32-bit Pi has, samples only at these


def snapped(places_px: Array) -> Array:
    """To the steps at which every release of OpenCV samples alike, so that all of them find the same grid."""
    steps = np.rint(places_px * OPENCV_STEPS_PER_PX)
    return (steps / OPENCV_STEPS_PER_PX).astype(np.float32, order="C")


def enlarged(places_px: Array, factor: float) -> Array:
    """Where these places lie once the picture is enlarged. A pixel's number is that of its middle, not its edge."""
    return (places_px + 0.5) * factor - 0.5


def reduced(places_px: Array, factor: float) -> Array:
    return (places_px + 0.5) / factor - 0.5
