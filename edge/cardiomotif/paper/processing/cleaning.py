"""Pages in black and white: by crop, grey, threshold and opening (Aldosari et al. 2023), or from the traced ink."""

import zlib
from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_MM, Page

with needs_extra("photo", "Matching motifs on a page"):
    import cv2

THRESHOLD = 150  # the publication's: a lighter grey is the grid or the paper
_OPENING = np.ones((2, 2), np.uint8)  # a quarter of a millimetre; a larger one wipes out a fine pen
_MARGIN_MM = 2.0
_SHORTEST_TRACE_MM = 40.0  # a lead of a page is 50 mm or more, and no word is this long
_THICKEST_TRACE_MM = 4.0  # a row's ink, spread evenly along it; a grid that passed the threshold has far more
_MOST_WARP_MM = 1.0  # a scanner keeps the grid square to within this; a camera does not


@dataclass(frozen=True, eq=False)
class Bitmap:
    """A part of the page, compressed so that thousands fit in memory."""

    left_mm: float
    top_mm: float
    shape: tuple[int, ...]
    packed: bytes

    def pixels(self, px_per_mm: float = PX_PER_MM) -> Array:
        """True where there is ink."""
        bits = np.unpackbits(np.frombuffer(zlib.decompress(self.packed), np.uint8), count=int(np.prod(self.shape)))
        size = [max(round(side * px_per_mm / PX_PER_MM), 1) for side in self.shape[::-1]]
        # Less than half, so that a line that straddles two coarser pixels is not lost.
        return cv2.resize(255 * bits.reshape(self.shape), size, interpolation=cv2.INTER_AREA) > 100


def clean_scan(page: Page) -> Bitmap:
    """The publication's first stage."""
    if page.leads:
        rows, columns = _around_leads(page)
    else:
        rows, columns = around_traces(dark_pixels(page.picture)) or (slice(0, None), slice(0, None))
    return _packed(dark_pixels(page.picture[rows, columns]), rows, columns)


def clean_flattened(page: Page) -> Bitmap:
    """The digitiser's ink, which has no grid, print or handwriting, and one pen width."""
    rows, columns = _around_leads(page)
    return _packed(page.ink[rows, columns] > 127, rows, columns)


CLEANINGS = {"scan": clean_scan, "flattened": clean_flattened}


def around_traces(dark: Array) -> tuple[slice, slice] | None:
    """The rows and columns that hold long, thin, wavy lines, if there are any."""
    left, top, width, height, area = cv2.connectedComponentsWithStats(dark.astype(np.uint8))[2][1:].T
    is_long = width >= _SHORTEST_TRACE_MM * PX_PER_MM
    traces = is_long & (area <= _THICKEST_TRACE_MM * PX_PER_MM * width) & (height >= _MARGIN_MM * PX_PER_MM)
    if not traces.any():
        return None
    return _padded(top[traces].min(), (top + height)[traces].max()), _padded(
        left[traces].min(), (left + width)[traces].max()
    )


def is_flat_scan(page: Page) -> bool:
    """Whether the grid was square in the picture already, but for a turn."""
    for corners in page.meshes.values():
        rows, columns = np.indices(corners.shape[:2]).reshape(2, -1)
        on_paper, seen = SQUARE_MM * (columns + 1j * rows), corners.reshape(-1, 2) @ [1, 1j]
        on_paper, seen = on_paper - on_paper.mean(), seen - seen.mean()
        turn = np.vdot(on_paper, seen) / np.vdot(on_paper, on_paper)
        if np.percentile(np.abs(seen / turn - on_paper), 80) > _MOST_WARP_MM:
            return False
    return True


def dark_pixels(picture: Array) -> Array:
    dark = (cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) <= THRESHOLD).astype(np.uint8)
    # An even kernel has no middle: the second step takes the other corner, or the picture would shift.
    return cv2.dilate(cv2.erode(dark, _OPENING, anchor=(0, 0)), _OPENING, anchor=(1, 1))


def _around_leads(page: Page) -> tuple[slice, slice]:
    if not page.leads:
        return slice(0, 1), slice(0, 1)
    left, top, right, bottom = np.array([lead.cell for lead in page.leads]).T * PX_PER_MM
    # What stands at the sides is the calibration pulse.
    return _padded(top.min(), bottom.max()), slice(max(round(left.min()), 0), round(right.max()))


def _padded(first_px: float, last_px: float) -> slice:
    return slice(max(round(first_px - _MARGIN_MM * PX_PER_MM), 0), round(last_px + _MARGIN_MM * PX_PER_MM))


def _packed(dark: Array, rows: slice, columns: slice) -> Bitmap:
    packed = zlib.compress(np.packbits(dark).tobytes(), 1)
    return Bitmap(columns.start / PX_PER_MM, rows.start / PX_PER_MM, dark.shape, packed)
