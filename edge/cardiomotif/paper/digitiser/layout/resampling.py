"""From one height in each column of pixels to samples at any places between them."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.recording import PX_PER_MM

MAX_BRIDGE_PX = 2 * PX_PER_MM  # a separator or a fold hides less; a longer gap stays one
SLOPE = 0.75  # times the difference of a point's neighbours; over a half, it gives peaks back some lost height


def resample(heights_px: Array, at_px: Array) -> Array:
    """A smooth curve through the heights. Short gaps are bridged, and long ones are NaN."""
    seen = np.flatnonzero(np.isfinite(heights_px))
    if not len(seen):
        return np.full(len(at_px), np.nan)
    bridged_px = np.interp(np.arange(len(heights_px)), seen, heights_px[seen])
    gap_ends_px = np.concatenate([[at_px[0] - 1], seen, [at_px[-1] + 1]])
    own_gap_px = np.diff(gap_ends_px)[np.searchsorted(seen, at_px)]
    return np.where(own_gap_px <= MAX_BRIDGE_PX, _cubic(bridged_px, at_px), np.nan)


def _cubic(values: Array, at: Array) -> Array:
    """A Hermite spline. OpenCV has this one too, but its releases round differently."""
    whole, part = np.divmod(at, 1)
    around = whole.astype(int) + np.arange(-1, 3)[:, None]
    before, left, right, after = values.take(around, mode="clip")
    rise = right - left
    leaving, arriving = SLOPE * (right - before), SLOPE * (after - left)
    straight = left + part * rise
    bend = (1 - part) * (leaving - rise) - part * (arriving - rise)
    return straight + part * (1 - part) * bend
