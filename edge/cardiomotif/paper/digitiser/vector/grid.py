"""The paper's millimetre on a page that may have been scaled.

It is measured on the rendered page, since files draw their grids as lines, boxes, dots, patterns, letters or images.
"""

import numpy as np

from cardiomotif.core.arrays import Array, median, runs
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

PITCHES_MM = np.array([1.0, 5.0, 25.0])  # of fine lines, of large squares, and of the lines that mark seconds
PAGE_LENGTHS_MM = (130, 650)  # a factor of five apart, as the pitches are, so that only one of those fits
UNSCALED_WITHIN = 0.002  # a grid that is drawn in a printer's dots is this near its true size
SAME_SCALE_WITHIN = 0.02  # across and down; it is measured less well down, where each band may have its own grid
MOST_OBLONG = 2.2  # as the ratio of a square's sides; beyond it, lines of another pitch would fit better
MARGIN_PX = 150  # above and below the traces, so that the grid behind a flat strip has lines enough
TRACE_PX = 7  # the width of what is wiped along each trace, since regular beats are as periodic as a grid
WIDEST_LINE_PX = 7
FAINTEST_LINE = 1.0  # of 255, in the mean along the line
LINE_SHARES = (
    0.7,
    0.5,
    0.3,
    0.15,
    0.07,
)  # of the heaviest lines' darkness; each may part one kind of line from the rest
HEAVIEST_PERCENTILE = 99  # of the pixels of a profile, which passes over a frame
FEWEST_GAPS = 5
EVEN_WITHIN_PX = 1.2  # lines may be drawn to the nearest pixel
LEAST_EVEN_SHARE = 0.75  # of the gaps between lines; the others are at print, frames and the borders of bands


def grid_scale(picture: Array, size_mm: Array, pieces: list[Array]) -> Array | None:
    """The paper's millimetres to one of the page's, across and down, or None if there is no grid behind the pieces."""
    px_per_mm = picture.shape[1::-1] / size_mm
    grey, is_bare = _behind(picture, [piece * px_per_mm for piece in pieces])
    across_mm, down_mm = (_pitches_px(_profile(grey, is_bare, axis)) / px_per_mm[axis] for axis in (0, 1))
    if not len(across_mm):
        return None
    scales = (PITCHES_MM[:, None] / across_mm[::-1]).ravel()  # the finest lines are the most, and measure best
    lengths_mm = scales * size_mm.max()
    plausible = scales[(lengths_mm >= PAGE_LENGTHS_MM[0]) & (lengths_mm < PAGE_LENGTHS_MM[1])]
    if np.any(np.abs(scales - 1) < UNSCALED_WITHIN):
        across = 1.0
    elif len(plausible) and len(down_mm):  # marks at each beat or second are evenly spaced too, but only across
        across = plausible[0]
    else:
        return None
    return np.array([across, _scale_down(down_mm, across)])


def _scale_down(pitches_mm: Array, across: float) -> float:
    """A plot's squares need not be square."""
    scales = (PITCHES_MM[:2, None] / pitches_mm).ravel()
    nearest = min(scales, key=lambda scale: abs(np.log(scale / across)), default=across)
    return nearest if SAME_SCALE_WITHIN < abs(np.log(nearest / across)) < np.log(MOST_OBLONG) else across


def _behind(picture: Array, pieces_px: list[Array]) -> tuple[Array, Array]:
    """The part of the picture around the pieces in grey, and 1 wherever none of them is drawn."""
    points_px = np.concatenate(pieces_px)
    corner = np.maximum(points_px.min(axis=0) - (0, MARGIN_PX), 0).astype(int)
    right, bottom = np.add(points_px.max(axis=0), (1, MARGIN_PX)).astype(int)
    grey = cv2.cvtColor(picture[corner[1] : bottom, corner[0] : right], cv2.COLOR_RGB2GRAY)
    is_bare = np.ones_like(grey)
    cv2.polylines(is_bare, [(piece - corner).astype(np.int32) for piece in pieces_px], False, (0,), TRACE_PX)
    return grey, is_bare


def _profile(grey: Array, is_bare: Array, axis: int) -> Array:
    """For each column (axis 0) or row, how far it stands out from those beside it, whether darker or lighter."""
    sums, counts = (cv2.reduce(each, axis, cv2.REDUCE_SUM, dtype=cv2.CV_32S) for each in (grey * is_bare, is_bare))
    is_seen = counts.ravel() > 0
    if not is_seen.any():
        return np.zeros(len(is_seen))
    means = np.interp(np.arange(len(is_seen)), np.flatnonzero(is_seen), (sums / np.maximum(counts, 1)).ravel()[is_seen])
    operation = cv2.MORPH_BLACKHAT if median(means) > 127 else cv2.MORPH_TOPHAT
    lines = cv2.morphologyEx(means[None], operation, np.ones((1, WIDEST_LINE_PX), np.uint8))
    return cv2.blur(lines, (3, 1)).ravel()  # so that a line is as dark between two pixels as on one


def _pitches_px(profile: Array) -> Array:
    """Of each kind of line that is evenly spaced, from the heaviest."""
    heaviest = np.sort(profile)[len(profile) * HEAVIEST_PERCENTILE // 100]
    least_darknesses = [share * heaviest for share in LINE_SHARES if share * heaviest > FAINTEST_LINE / 3]
    pitches_px = (_pitch_px(_lines_px(profile, least)) for least in least_darknesses)
    return np.array([pitch_px for pitch_px in pitches_px if pitch_px])


def _lines_px(profile: Array, least: float) -> Array:
    """The middle of each run that is darker than `least`."""
    excess = np.maximum(profile - least, 0)
    starts = runs(excess > 0)[:, 0]
    return np.add.reduceat(excess * np.arange(len(excess)), starts) / np.add.reduceat(excess, starts)


def _pitch_px(lines_px: Array) -> float | None:
    """The slope that fits all the runs of evenly spaced lines, each with a start of its own."""
    gaps_px = np.diff(lines_px)
    if len(gaps_px) < FEWEST_GAPS:
        return None
    is_even = np.abs(gaps_px - median(gaps_px)) < EVEN_WITHIN_PX
    if is_even.mean() < LEAST_EVEN_SHARE:
        return None
    covariance = variance = 0.0
    for first, last in runs(is_even):
        numbers = np.arange(first, last + 1) - (first + last) / 2
        covariance += numbers @ lines_px[first : last + 1]
        variance += numbers @ numbers
    return covariance / variance
