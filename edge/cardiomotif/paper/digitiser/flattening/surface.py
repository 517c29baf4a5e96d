"""From the crossings that were found to a smooth surface that has every corner of the page's squares."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.misprints import line_offsets
from cardiomotif.paper.digitiser.flattening.smoothing import smoothed

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

HOMOGRAPHY_STEP = 3  # every third crossing is enough to fix the page's perspective
MIN_SURE_CROSSINGS = 20
MAX_DRAWN_WARP_PX = 0.75  # a program draws each line within half a pixel of its place
MAX_DRAWN_WARP = 0.04  # in squares; in a coarse picture, that much could be perspective
WARP_PERCENTILE = 95  # of the crossings must be that near


def surface(places: Array, is_known: Array, trust: Array, pitch_px: float) -> Array | None:
    """Unknown points follow the page's overall perspective, and stray from it as their neighbours do.

    `places` and `trust` are rows by columns by (x, y). None if the known places are not those of a plane.
    """
    rows, columns = np.indices(is_known.shape, float)
    on_paper = np.dstack([columns, rows])
    is_trusted = trust > 0
    is_sure = is_trusted[..., 0] & is_trusted[..., 1]
    if is_sure.sum() < MIN_SURE_CROSSINGS:
        return None
    even, warp_px = even_lattice(places, is_sure)
    if warp_px < min(MAX_DRAWN_WARP_PX, MAX_DRAWN_WARP * pitch_px):  # it never was on paper
        # Without the few that a frame or the trace has pulled aside.
        return even_lattice(places, is_sure & (np.abs(places - even).max(axis=2) <= warp_px + 1e-6))[0]

    homography, _ = cv2.findHomography(on_paper[is_known][::HOMOGRAPHY_STEP], places[is_known][::HOMOGRAPHY_STEP])
    if homography is None:
        return None
    strays = cv2.perspectiveTransform(places, np.linalg.pinv(homography)) - on_paper
    strays[..., 0] -= line_offsets(strays[..., 0], is_trusted[..., 0])
    strays[..., 1] -= line_offsets(strays[..., 1].T, is_trusted[..., 1].T)[:, None]
    strays = _spread_outwards(strays * is_known[..., None], is_known)
    return cv2.perspectiveTransform(on_paper + smoothed(strays, trust), homography)


def even_lattice(places: Array, is_seen: Array) -> tuple[Array, float]:
    """The lattice of straight, evenly spaced lines that is nearest the seen places, and how far they lie from it."""
    terms = np.dstack([*np.indices(is_seen.shape), np.ones(is_seen.shape)])
    lattice = terms @ np.linalg.lstsq(terms[is_seen], places[is_seen], rcond=None)[0]
    warps_px = np.abs(places - lattice)[is_seen].max(axis=1)
    return lattice, float(np.percentile(warps_px, WARP_PERCENTILE))


def _spread_outwards(strays: Array, known: Array) -> Array:
    """Ring by ring, each unknown point gets the mean of the filled ones next to it."""
    filled = known.astype(float)
    while not filled.all():
        filled_share = cv2.blur(filled, (3, 3))
        ring = (filled == 0) & (filled_share > 0.01)  # the blur leaves rounding errors in place of 0
        strays[ring] = cv2.blur(strays, (3, 3))[ring] / filled_share[ring, None]
        filled[ring] = 1
    return strays
