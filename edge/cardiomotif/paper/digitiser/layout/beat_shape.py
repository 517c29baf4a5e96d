"""What the shape of the beats on paper says: which way time runs, and how fast the paper ran."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

NOMINAL_RATE_HZ = 35.0 * PX_PER_MM  # between the two usual speeds, so that beats are found at either
REACH_PX = 22 * PX_PER_MM  # from a QRS complex: past the T wave at 50 mm/s
AFTER_QRS_PX = 3 * PX_PER_MM


class BeatShape(NamedTuple):
    spacing_mm: float
    qrs_mm: float
    """The width that a QRS complex would have if it were steep all through."""
    t_wave_mm: float
    """From the QRS complex to the middle of the slow waves that follow it."""
    forwardness: float
    """From -1 to 1: how much more of the slow waves comes after the QRS complex than before."""

    @property
    def fast_log_odds(self) -> float:
        """Of 50 against 25 mm/s: a logistic regression on 330 records of PTB-XL and Chapman, drawn at both speeds."""
        sizes_mm = np.maximum([self.spacing_mm, self.qrs_mm, self.t_wave_mm], 0.01)
        return float(np.log(sizes_mm / (30, 0.8, 8.25)) @ (4.8, 5.1, 9.4))


def beat_shape(heights_px: np.ndarray, beats: np.ndarray) -> BeatShape | None:
    """Of rows of traces that were recorded together, given the columns of their beats. None for fewer than two."""
    if len(beats) < 2:
        return None
    spacing_px = float(np.median(np.diff(beats)))
    around = np.clip(beats[:, None] + np.arange(-REACH_PX, REACH_PX + 1), 0, heights_px.shape[1] - 1)
    quick, slow = (_steepness(heights_px, blur_px, around) for blur_px in (1.0, 4.0))
    qrs = quick[REACH_PX - 4 * PX_PER_MM : REACH_PX + 4 * PX_PER_MM] ** 2
    offsets_px = np.arange(REACH_PX + 1)
    is_slow = offsets_px > max(AFTER_QRS_PX, 1.2 * qrs.sum() / qrs.max())
    after, before = (side**2 * is_slow for side in (slow[REACH_PX:], slow[REACH_PX::-1]))
    near = offsets_px < min(0.45 * spacing_px, 0.2 * spacing_px + 5 * PX_PER_MM)
    forwardness = (after - before)[near].sum() / ((after + before)[near].sum() + 1e-9)
    t_wave = after * (offsets_px < 0.62 * spacing_px)
    t_wave_px = t_wave @ offsets_px / (t_wave.sum() + 1e-9)
    spacing_mm, qrs_mm, t_wave_mm = (float(px) / PX_PER_MM for px in (spacing_px, qrs.sum() / qrs.max(), t_wave_px))
    return BeatShape(spacing_mm, qrs_mm, t_wave_mm, float(forwardness))


def _steepness(heights_px: np.ndarray, blur_px: float, around: np.ndarray) -> np.ndarray:
    """Over all the rows, in the typical beat."""
    slopes = np.gradient(cv2.GaussianBlur(heights_px, (25, 1), blur_px), axis=1)
    return np.median(np.linalg.norm(slopes, axis=0)[around], axis=0) + 1e-9
