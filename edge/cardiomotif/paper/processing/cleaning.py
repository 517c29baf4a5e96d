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
_MARGIN_MM = 2.0  # of paper that is kept around the traces
_LOWEST_TRACE_MM = 2.0  # from its top to its bottom; a ruled line is flatter
_SHORTEST_TRACE_MM = 40.0  # a lead of a page is 50 mm or more, and no word is this long
_THICKEST_TRACE_MM = 4.0  # a row's ink, spread evenly along it; a grid that passed the threshold has far more
_MOST_WARP_MM = 1.0  # a scanner keeps the grid square to within this; a camera does not
_WARP_PERCENTILE = 80  # of the grid's corners must be that near, so that a few stray ones do not count
_INKED = 138  # of 255; it leaves as much ink as stored dictionaries were made from, so measure it with a new network
_LEAST_COVER = 100  # of 255: less than half, so that a line that straddles two coarser pixels is not lost


@dataclass(frozen=True, eq=False)
class Bitmap:
    """A part of the page, compressed so that thousands fit in memory."""

    left_mm: float
    top_mm: float
    shape: tuple[int, ...]
    packed: bytes

    def pixels(self, px_per_mm: float = PX_PER_MM) -> Array:
        """True where there is ink."""
        octets = np.frombuffer(zlib.decompress(self.packed), np.uint8)
        bits = np.unpackbits(octets, count=int(np.prod(self.shape))).reshape(self.shape)
        size = [max(round(side * px_per_mm / PX_PER_MM), 1) for side in self.shape[::-1]]
        return cv2.resize(255 * bits, size, interpolation=cv2.INTER_AREA) > _LEAST_COVER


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
    return _packed(page.ink[rows, columns] > _INKED, rows, columns)


CLEANINGS = {"scan": clean_scan, "flattened": clean_flattened}


def around_traces(dark: Array) -> tuple[slice, slice] | None:
    """The rows and columns that hold long, thin, wavy lines, if there are any."""
    stats = cv2.connectedComponentsWithStats(dark.astype(np.uint8))[2]
    left, top, width, height, area = stats[1:].T  # the first is the background
    is_long = width >= _SHORTEST_TRACE_MM * PX_PER_MM
    is_thin = area <= _THICKEST_TRACE_MM * PX_PER_MM * width
    is_wavy = height >= _LOWEST_TRACE_MM * PX_PER_MM
    traces = is_long & is_thin & is_wavy
    if not traces.any():
        return None
    rows = _padded(top[traces].min(), (top + height)[traces].max())
    columns = _padded(left[traces].min(), (left + width)[traces].max())
    return rows, columns


def is_flat_scan(page: Page) -> bool:
    """Whether the grid was square in the picture already, but for a turn."""
    return all(map(_is_square, page.meshes.values()))


def _is_square(corners: Array) -> bool:
    return not _warp_mm(corners) > _MOST_WARP_MM


def _warp_mm(corners: Array) -> float:
    """How far a mesh lies from the square grid that fits best. Points are complex, so one factor turns and scales."""
    rows, columns = np.indices(corners.shape[:2]).reshape(2, -1)
    on_paper_mm = SQUARE_MM * (columns + 1j * rows)
    on_paper_mm = on_paper_mm - on_paper_mm.mean()
    seen_px = corners.reshape(-1, 2) @ [1, 1j]
    seen_px = seen_px - seen_px.mean()
    turn = np.vdot(on_paper_mm, seen_px) / np.vdot(on_paper_mm, on_paper_mm)
    errors_mm = np.abs(seen_px / turn - on_paper_mm)
    return float(np.percentile(errors_mm, _WARP_PERCENTILE))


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
