"""A lead's ink, lifted off the page into one frame for every speed, gain and layout."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array, median
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import RATE_HZ, Lead, Page

with needs_extra("photo", "Matching motifs on a page"):
    import cv2

COLUMNS_PER_S = 50  # half a millimetre at 25 mm/s; twice as many matched no better
ROWS = 24
KNEE_MV = 0.15  # rows are evenly spaced near the baseline and logarithmically beyond, so P and R waves both fit
TALLEST_MV = 3.5  # what reaches further is drawn in the outermost row
_TOP = np.arcsinh(TALLEST_MV / KNEE_MV)
_FINE_PER_S = 2 * COLUMNS_PER_S  # before the blur
_BLUR_FINE_COLUMNS, _BLUR_ROWS = 1.0, 0.8  # so that a near miss still overlaps
_FAINTEST_INK = 64  # of 255; a fainter pixel counts as paper
_LEAST_INK = 16.0  # in a column; less is the blur of its neighbours
_LEAST_BLURRED_INK = 0.25  # of a whole column's; one that has less after the blur stays empty
_OWN_ALONG_MM, _OWN_ACROSS_MM = 0.4, 0.8  # ink this near to a lead's trace is that lead's, not a neighbouring row's
_SAME_SPEED = 0.1  # recorders' speeds lie further apart than this share
_BASELINE_S = 1.2  # the median over a beat or more is the level between the waves
_BASELINE_STEP_S = 0.2


@dataclass(frozen=True, eq=False)
class Stretch:
    """One lead's ink. The product of two columns is their overlap, whatever the pen's width and darkness."""

    lead: str
    start_s: float
    ink: Array  # columns by rows, 8 bits: the root of each row's share of the column's ink; 0 where no trace was seen

    def windows(self, width: int) -> Array:
        """Places by pixels. A window whose trace was seen throughout has a length of 1."""
        if len(self.ink) < width:
            return np.empty((0, width * ROWS), np.float32)
        pixels = self.ink.ravel() * np.float32(1 / (255 * np.sqrt(width)))
        return sliding_window_view(pixels, width * ROWS)[::ROWS].copy()


def unit_rows(shapes: Array) -> Array:
    """Shapes by pixels, to be multiplied with windows."""
    rows = shapes.reshape(len(shapes), -1).astype(np.float32)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def row_of(height_mv: Array) -> Array:
    """Counted from the top, as a fraction."""
    return (1 - np.clip(np.arcsinh(height_mv / KNEE_MV) / _TOP, -1, 1)) * (ROWS - 1) / 2


def lead_ink(page: Page, lead: Lead) -> Stretch:
    times_s, heights_mv, darkness = _inked_pixels(page, lead)
    columns = max(round(len(lead.samples_mv) / RATE_HZ * _FINE_PER_S), 1)
    rows = row_of(heights_mv - _baseline_mv(lead, times_s))
    ink = _spread(times_s * _FINE_PER_S, rows, darkness, columns)
    blurred = cv2.GaussianBlur(_shares(ink, _LEAST_INK), (0, 0), sigmaX=_BLUR_ROWS, sigmaY=_BLUR_FINE_COLUMNS)
    shares = _shares(blurred[:: _FINE_PER_S // COLUMNS_PER_S], _LEAST_BLURRED_INK)
    return Stretch(lead.name, lead.start_s, np.rint(255 * np.sqrt(shares)).astype(np.uint8))


def _shares(ink: Array, least: float) -> Array:
    """Each row's share of its column's ink, or 0 in a column with less ink than `least`."""
    totals = ink.sum(axis=1, keepdims=True)
    return np.where(totals >= least, ink / np.maximum(totals, least), 0)


def _inked_pixels(page: Page, lead: Lead) -> tuple[Array, Array, Array]:
    """The time from the lead's start, the height and the darkness of each pixel that its trace has inked."""
    left, top, right, bottom = (max(round(mm * page.px_per_mm), 0) for mm in lead.cell)
    cell = page.ink[top:bottom, left:right]
    rows, columns = np.divmod(np.flatnonzero(cell >= _FAINTEST_INK), max(cell.shape[1], 1))
    x_mm = (left + columns + 0.5) / page.px_per_mm
    y_mm = (top + rows + 0.5) / page.px_per_mm
    speed_mm_per_s = _speed_mm_per_s(page, lead)
    times_s = (x_mm - lead.cell.left_mm) / speed_mm_per_s
    gain = -lead.gain_mm_per_mv if lead.is_inverted else lead.gain_mm_per_mv
    heights_mv = (lead.baseline_mm - y_mm) / gain
    own = _is_near_trace(lead, times_s, heights_mv, speed_mm_per_s)
    return times_s[own], heights_mv[own], cell[rows[own], columns[own]]


def _speed_mm_per_s(page: Page, lead: Lead) -> float:
    """The page's, unless the lead lies on a sheet that was printed at another."""
    own = (lead.cell.right_mm - lead.cell.left_mm) * RATE_HZ / len(lead.samples_mv)
    return page.speed_mm_per_s if abs(own / page.speed_mm_per_s - 1) < _SAME_SPEED else own


def _is_near_trace(lead: Lead, times_s: Array, heights_mv: Array, speed_mm_per_s: float) -> Array:
    reach = round(_OWN_ALONG_MM / speed_mm_per_s * RATE_HZ)
    window = np.ones((2 * reach + 1, 1), np.uint8)
    # The running least and greatest of the trace. Where it was not seen, it counts for neither.
    lowest_mv = cv2.erode(np.nan_to_num(lead.samples_mv, nan=1e6)[:, None], window)
    highest_mv = cv2.dilate(np.nan_to_num(lead.samples_mv, nan=-1e6)[:, None], window)
    samples = np.clip((times_s * RATE_HZ).astype(np.intp), 0, len(lead.samples_mv) - 1)
    across_mv = _OWN_ACROSS_MM / abs(lead.gain_mm_per_mv)
    return (heights_mv > lowest_mv[samples, 0] - across_mv) & (heights_mv < highest_mv[samples, 0] + across_mv)


def _baseline_mv(lead: Lead, times_s: Array) -> Array:
    """The level that the waves stand on, which wanders as the patient breathes."""
    samples_mv = lead.samples_mv[:: round(RATE_HZ / _FINE_PER_S)]
    length = min(round(_BASELINE_S * _FINE_PER_S), len(samples_mv))
    starts = np.arange(0, len(samples_mv) - length + 1, round(_BASELINE_STEP_S * _FINE_PER_S))
    windows_mv = samples_mv[starts[:, None] + np.arange(length)]
    levels_mv = np.nan_to_num(median(windows_mv))
    middles_s = (starts + length / 2) / _FINE_PER_S
    return np.interp(times_s, middles_s, levels_mv)


def _spread(x: Array, y: Array, weights: Array, columns: int) -> Array:
    """Each weight shared between the four places around it."""
    x = np.clip(x, 0, columns - 1)
    stride = ROWS + 1  # a spare row and a spare column lie beyond the last ones
    top_left = x.astype(np.intp) * stride + y.astype(np.intp)
    right, down = x % 1, y % 1
    ink = np.zeros((columns + 1) * stride)
    for top, share in ((top_left, weights * (1 - right)), (top_left + stride, weights * right)):
        upper = np.bincount(top, share * (1 - down), len(ink))
        lower = np.bincount(top + 1, share * down, len(ink))
        ink += upper + lower
    return ink.reshape(columns + 1, stride)[:-1, :-1]
