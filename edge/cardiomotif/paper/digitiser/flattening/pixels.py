"""Places between pixels, and what a picture shows there."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

OPENCV_STEPS_PER_PX = 32  # OpenCV 4, which a 32-bit Pi has, samples only at these


def snapped(places_px: Array) -> Array:
    """To the steps at which every release of OpenCV samples alike, so that all of them find the same grid."""
    steps = np.rint(places_px * OPENCV_STEPS_PER_PX)
    return (steps / OPENCV_STEPS_PER_PX).astype(np.float32, order="C")


def sampled(grey: Array, starts: Array, offsets: Array) -> Array:
    """Between the pixels, at the sums of these places, which are (x, y) by any shapes that broadcast.

    The picture is float32, so that each value is exact, and every release of OpenCV gives the same.
    """
    return _remapped(grey, snapped(starts) + snapped(offsets), cv2.INTER_LINEAR)


def picked(grey: Array, starts: Array, offsets: Array) -> Array:
    """The pixels nearest those sums, which is several times as quick. No sum lies halfway between two."""
    return _remapped(grey, snapped(starts) + (snapped(offsets) + 0.5 / OPENCV_STEPS_PER_PX), cv2.INTER_NEAREST)


def _remapped(grey: Array, places_px: Array, interpolation: int) -> Array:
    x, y = places_px.reshape(2, -1, places_px.shape[-1])
    return cv2.remap(grey, x, y, interpolation).reshape(places_px.shape[1:])


def colours_at(picture: Array, places_px: Array) -> Array:
    """Black beyond the picture's edge."""
    (colours,) = cv2.remap(picture, np.ascontiguousarray(places_px[None]), None, cv2.INTER_NEAREST)
    return colours


def paper_colour(picture: Array, corners_px: Array, is_seen: Array) -> Array:
    """The usual one in the middle of the squares whose corners were seen."""
    half_diagonal = 0.5 * (corners_px[1, 1] - corners_px[0, 0])
    return np.median(colours_at(picture, corners_px[is_seen] + half_diagonal), axis=0)


def enlarged(places_px: Array, factor: float) -> Array:
    """Where these places lie once the picture is enlarged. A pixel's number is that of its middle, not its edge."""
    return (places_px + 0.5) * factor - 0.5


def reduced(places_px: Array, factor: float) -> Array:
    return (places_px + 0.5) / factor - 0.5
