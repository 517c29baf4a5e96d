"""One picture of all of a lead's beats, drawn over each other on fixed axes."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ

SIDE_PX = 150
ALIGNMENTS = ("left", "centre", "right")
# Each beat lets this share of the light through in a recording of the published length. In a longer one it lets more
# through, so that darkness stands for beats in a given time.
_CLEARNESS, _PUBLISHED_DURATION_S = 0.7, 10.0


def superimpose(lead_mv: Array, peaks: Array, alignment: str, width_s: float, low_mv: float, high_mv: float) -> Array:
    """Ink from 0 to 1, with high voltages at the top. What falls outside the axes is not drawn.

    Left and right pictures are cut at the R peaks, and centred ones halfway between them.
    """
    starts, ends, anchors = _beats(peaks, alignment)
    width = width_s * WORKING_RATE_HZ
    left_edges = anchors - width * ALIGNMENTS.index(alignment) / 2
    # The line within a column runs between its heights at the column's two edges and at the samples between them.
    steps = int(np.ceil(width / SIDE_PX)) + 1
    within = (np.arange(SIDE_PX)[:, np.newaxis] + np.linspace(0, 1, steps + 1)) * width / SIDE_PX
    times = left_edges[:, np.newaxis, np.newaxis] + within
    rows = (high_mv - np.interp(times, np.arange(len(lead_mv)), lead_mv)) * SIDE_PX / (high_mv - low_mv)
    top, bottom, middles = rows.min(axis=2), rows.max(axis=2), times.mean(axis=2)
    drawn = (starts[:, np.newaxis] <= middles) & (middles <= ends[:, np.newaxis]) & np.isfinite(top)

    # A stroke is a pixel thick. Summing its two ends down each column shades partly covered pixels exactly.
    changes, columns = np.zeros((SIDE_PX + 2) * SIDE_PX), np.nonzero(drawn)[1]
    for end, sign in ((top[drawn] - 0.5, 1), (bottom[drawn] + 0.5, -1)):
        part, row = np.modf(np.clip(end, 0, SIDE_PX))
        pixels = row.astype(int) * SIDE_PX + columns
        changes += sign * np.bincount(np.r_[pixels, pixels + SIDE_PX], np.r_[1 - part, part], len(changes))
    strokes = np.cumsum(changes.reshape(-1, SIDE_PX)[:SIDE_PX], axis=0).clip(0).astype(np.float32)
    recorded_s = max(np.isfinite(lead_mv).sum(), 1) / WORKING_RATE_HZ
    return 1 - np.exp(strokes * np.float32(np.log(_CLEARNESS) * _PUBLISHED_DURATION_S / recorded_s))


def _beats(peaks: Array, alignment: str) -> tuple[Array, Array, Array]:
    """Where each whole beat starts and ends, and the R peak that it is aligned by."""
    if alignment == "centre":
        halfway = (peaks[:-1] + peaks[1:]) / 2
        return halfway[:-1], halfway[1:], peaks[1:-1]
    return peaks[:-1], peaks[1:], peaks[:-1] if alignment == "left" else peaks[1:]
