"""From stretches of trace to leads, in millivolts and seconds."""

import math

import numpy as np

from cardiomotif.core.arrays import Array, finite, median, runs
from cardiomotif.ecg.leads import INVERTED_AVR
from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.digitiser.vector.table import Stretch
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.recording import RATE_HZ, Cell, Lead

CELL_MARGIN_MM = 1.0
EARLY_SHARE = 0.25  # of a sample; a trace that starts this much after one, by rounding, still starts with it
CUT_WITHIN_MM = 0.003  # points this near a trace's greatest height are at it
NARROWEST_CUT_MM = 0.2  # a peak that is level for less may be two samples that were rounded alike
STEEP = 4.0  # the slope at which a wave runs into the recorder's limit; a rounded top is reached gently
FEWEST_CUTS = 2


def sampled_leads(stretches: list[Stretch], speed_mm_per_s: float, gains_mm_per_mv: list[float]) -> list[Lead]:
    """The stretches of one signal share their 0 mV, which is the median of them all."""
    step_mm = speed_mm_per_s / RATE_HZ
    numbers = [_sample_numbers(stretch, stretches, step_mm) for stretch in stretches]
    places_mm = [
        each.trace.left_mm - each.start_mm + own * step_mm for each, own in zip(stretches, numbers, strict=True)
    ]
    heights_mm = [each.trace.samples_mm(own_mm) for each, own_mm in zip(stretches, places_mm, strict=True)]
    by_signal: dict[int, list[Array]] = {}
    for stretch, own_mm in zip(stretches, heights_mm, strict=True):
        by_signal.setdefault(stretch.signal, []).append(own_mm - stretch.zero_mm)
    medians_mm = {signal: float(median(np.concatenate(parts))) for signal, parts in by_signal.items()}

    leads = []
    for stretch, gain, own, x_mm, y_mm in zip(stretches, gains_mm_per_mv, numbers, places_mm, heights_mm, strict=True):
        baseline_mm = medians_mm[stretch.signal] + stretch.zero_mm
        is_inverted = stretch.name == INVERTED_AVR
        top_mm, bottom_mm = finite(y_mm).min() - CELL_MARGIN_MM, finite(y_mm).max() + CELL_MARGIN_MM
        lead = Lead(
            name="aVR" if is_inverted else stretch.name,
            cell=Cell(float(x_mm[0]), float(top_mm), float(x_mm[-1] + step_mm), float(bottom_mm)),
            baseline_mm=float(baseline_mm),
            start_s=int(own[0]) / RATE_HZ,
            samples_mv=((baseline_mm - y_mm) / (-gain if is_inverted else gain)).astype(np.float32),
            gain_mm_per_mv=gain,
            quality=1.0,
            is_strip=stretch.is_strip,
            is_inverted=is_inverted,
        )
        leads.append(lead)
    return leads


def _sample_numbers(stretch: Stretch, stretches: list[Stretch], step_mm: float) -> Array:
    """Counted from the start of the recording, and up to where the signal's next stretch starts."""
    later_mm = [
        each.start_mm for each in stretches if each.signal == stretch.signal and each.start_mm > stretch.start_mm
    ]
    end_mm = min(later_mm, default=stretch.start_mm + stretch.trace.end_mm - stretch.trace.left_mm)
    first, end = (math.ceil(time_mm / step_mm - EARLY_SHARE) for time_mm in (stretch.start_mm, end_mm))
    if end - first < 2:
        raise UnclearError
    return np.arange(first, end)


def has_cut_peaks(trace: Trace) -> bool:
    """Whether steep waves end in level tops at the trace's greatest height, or at its greatest depth."""
    x, y = trace.points_mm.T
    is_steep = np.pad(np.abs(np.diff(y)) > STEEP * np.diff(x), 2)
    for limit_mm in (y.min(), y.max()):
        firsts, ends = runs(np.abs(y - limit_mm) < CUT_WITHIN_MM).T
        is_wide = x[ends - 1] - x[firsts] >= NARROWEST_CUT_MM
        # The segment that reaches the limit is itself cut short, so the one before it is judged.
        if np.sum(is_wide & is_steep[firsts] & is_steep[ends + 2]) >= FEWEST_CUTS:
            return True
    return False
