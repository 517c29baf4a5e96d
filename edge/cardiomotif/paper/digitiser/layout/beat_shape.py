"""What the shape of the beats on paper says: which way time runs, and how fast the paper ran."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

NOMINAL_RATE_HZ = 35.0 * PX_PER_MM  # between the two usual speeds, so that beats are found at either
REACH_PX = 22 * PX_PER_MM  # from a QRS complex: past the T wave at 50 mm/s
QRS_REACH_PX = 4 * PX_PER_MM
QRS_BLUR_PX, SLOW_BLUR_PX, BLUR_KERNEL = 1.0, 4.0, (25, 1)
SLOW_FROM_PX, SLOW_FROM_QRS_WIDTHS = 3 * PX_PER_MM, 1.2  # slow waves lie beyond both, from the middle of the QRS
# As shares of the spacing between beats.
OWN_WAVES_SHARE = 0.45  # further off lie the waves of the next beat or the last
EARLY_WAVES_SHARE, EARLY_WAVES_PX = 0.2, 5 * PX_PER_MM  # together: as far as a slow heart's T wave reaches
T_WAVE_SHARE = 0.62  # later comes the next P wave
# A logistic regression on 330 records of PTB-XL and Chapman, drawn at both speeds. Both are in the order of the fields.
EVEN_ODDS_MM = (30, 0.8, 8.25)
LOG_ODDS_PER_LOG_SIZE = (4.8, 5.1, 9.4)
SMALLEST_MM = 0.01
# Below all three lie seven in eight records at 25 mm/s, and at 50 mm/s one in sixteen of the hearts over 120 a minute.
SLOW_LOG_ODDS, SLOW_QRS_MM, SLOW_T_WAVE = -1.0, 0.95, 1.7  # the last over the root of the spacing, as QT is corrected

_OFFSETS_PX = np.arange(REACH_PX + 1)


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
        """Of 50 against 25 mm/s."""
        sizes_mm = np.maximum([self.spacing_mm, self.qrs_mm, self.t_wave_mm], SMALLEST_MM)
        return float(np.log(sizes_mm / EVEN_ODDS_MM) @ LOG_ODDS_PER_LOG_SIZE)

    @property
    def rules_out_fast_paper(self) -> bool:
        """A fast heart on fast paper has ordinary spacing. Only a broad QRS or a late T wave gives it away."""
        is_t_wave_early = self.t_wave_mm < SLOW_T_WAVE * np.sqrt(self.spacing_mm)
        return bool(self.fast_log_odds < SLOW_LOG_ODDS and self.qrs_mm < SLOW_QRS_MM and is_t_wave_early)


def beat_shape(heights_px: Array, beats: Array) -> BeatShape | None:
    """Of rows of traces that were recorded together, given the columns of their beats. None for fewer than two."""
    if len(beats) < 2:
        return None
    spacing_px = float(np.median(np.diff(beats)))
    qrs_px = _qrs_width_px(_steepness(heights_px, beats, QRS_BLUR_PX))

    # The energy of the slow waves, by their distance from the QRS complex.
    steepness = _steepness(heights_px, beats, SLOW_BLUR_PX)
    is_slow = max(SLOW_FROM_PX, SLOW_FROM_QRS_WIDTHS * qrs_px) < _OFFSETS_PX
    after = steepness[REACH_PX:] ** 2 * is_slow
    before = steepness[REACH_PX::-1] ** 2 * is_slow
    return BeatShape(
        spacing_mm=spacing_px / PX_PER_MM,
        qrs_mm=qrs_px / PX_PER_MM,
        t_wave_mm=_t_wave_px(after, spacing_px) / PX_PER_MM,
        forwardness=_forwardness(before, after, spacing_px),
    )


def _steepness(heights_px: Array, beats: Array, blur_px: float) -> Array:
    """Over all the rows, in the typical beat."""
    slopes = np.gradient(cv2.GaussianBlur(heights_px, BLUR_KERNEL, blur_px), axis=1)
    steepness = np.linalg.norm(slopes, axis=0)
    by_beat = steepness.take(beats[:, None] + np.arange(-REACH_PX, REACH_PX + 1), mode="clip")
    return np.median(by_beat, axis=0) + 1e-9


def _qrs_width_px(steepness: Array) -> float:
    energy = steepness[REACH_PX - QRS_REACH_PX : REACH_PX + QRS_REACH_PX] ** 2
    return float(energy.sum() / energy.max())


def _t_wave_px(after: Array, spacing_px: float) -> float:
    t_wave = after * (T_WAVE_SHARE * spacing_px > _OFFSETS_PX)
    return float(t_wave @ _OFFSETS_PX / (t_wave.sum() + 1e-9))


def _forwardness(before: Array, after: Array, spacing_px: float) -> float:
    reach_px = min(OWN_WAVES_SHARE * spacing_px, EARLY_WAVES_SHARE * spacing_px + EARLY_WAVES_PX)
    is_near = reach_px > _OFFSETS_PX
    excess, total = (after - before)[is_near].sum(), (after + before)[is_near].sum()
    return float(excess / (total + 1e-9))
