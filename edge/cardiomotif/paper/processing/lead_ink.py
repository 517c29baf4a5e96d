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
_BLUR = (1.0, 0.8)  # in fine columns and in rows, so that a near miss still overlaps
_FAINTEST_INK = 64
_LEAST_INK = 16.0  # in a column; less is the blur of its neighbours
_OWN_MM = (0.4, 0.8)  # along and across: ink this near to a lead's trace is that lead's, and not a neighbouring row's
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
    ink = _spread(times_s * _FINE_PER_S, row_of(heights_mv - _baseline_mv(lead, times_s)), darkness, columns)
    soft = cv2.GaussianBlur(_shares(ink, _LEAST_INK), (0, 0), sigmaX=_BLUR[1], sigmaY=_BLUR[0])
    shares = _shares(soft[:: _FINE_PER_S // COLUMNS_PER_S], 0.25)
    return Stretch(lead.name, lead.start_s, np.rint(255 * np.sqrt(shares)).astype(np.uint8))


def _shares(ink: Array, least: float) -> Array:
    totals = ink.sum(axis=1, keepdims=True)
    return np.where(totals >= least, ink / np.maximum(totals, least), 0)


def _inked_pixels(page: Page, lead: Lead) -> tuple[Array, Array, Array]:
    """The time from the lead's start, the height and the darkness of each pixel that its trace has inked."""
    left, top, right, bottom = (max(round(mm * page.px_per_mm), 0) for mm in lead.cell)
    cell = page.ink[top:bottom, left:right]
    rows, columns = np.divmod(np.flatnonzero(cell >= _FAINTEST_INK), max(cell.shape[1], 1))
    times_s = ((left + columns + 0.5) / page.px_per_mm - lead.cell.left_mm) / page.speed_mm_per_s
    gain = -lead.gain_mm_per_mv if lead.is_inverted else lead.gain_mm_per_mv
    heights_mv = (lead.baseline_mm - (top + rows + 0.5) / page.px_per_mm) / gain

    along, across_mv = (
        np.ones((2 * round(_OWN_MM[0] / page.speed_mm_per_s * RATE_HZ) + 1, 1), np.uint8),
        _OWN_MM[1] / abs(gain),
    )
    samples = np.clip((times_s * RATE_HZ).astype(np.intp), 0, len(lead.samples_mv) - 1)
    lowest_mv = cv2.erode(np.nan_to_num(lead.samples_mv, nan=1e6)[:, None], along)[samples, 0]
    highest_mv = cv2.dilate(np.nan_to_num(lead.samples_mv, nan=-1e6)[:, None], along)[samples, 0]
    own = (heights_mv > lowest_mv - across_mv) & (heights_mv < highest_mv + across_mv)
    return times_s[own], heights_mv[own], cell[rows[own], columns[own]]


def _baseline_mv(lead: Lead, times_s: Array) -> Array:
    """The level that the waves stand on, which wanders as the patient breathes."""
    samples_mv = lead.samples_mv[:: round(RATE_HZ / _FINE_PER_S)]
    length = min(round(_BASELINE_S * _FINE_PER_S), len(samples_mv))
    starts = np.arange(0, len(samples_mv) - length + 1, round(_BASELINE_STEP_S * _FINE_PER_S))
    levels_mv = np.nan_to_num(median(samples_mv[starts[:, None] + np.arange(length)]))
    return np.interp(times_s, (starts + length / 2) / _FINE_PER_S, levels_mv)


def _spread(x: Array, y: Array, weights: Array, columns: int) -> Array:
    """Each weight shared between the four places around it."""
    x = np.clip(x, 0, columns - 1)
    at, right, down = x.astype(np.intp) * (ROWS + 1) + y.astype(np.intp), x % 1, y % 1
    ink = np.zeros((columns + 1) * (ROWS + 1))
    for across, share in ((0, weights * (1 - right)), (ROWS + 1, weights * right)):
        ink += np.bincount(at + across, share * (1 - down), len(ink)) + np.bincount(
            at + across + 1, share * down, len(ink)
        )
    return ink.reshape(columns + 1, ROWS + 1)[:-1, :-1]
