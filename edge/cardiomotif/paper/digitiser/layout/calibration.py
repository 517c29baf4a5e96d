"""Paper speed and gain. The grid gives millimetres; the calibration pulse says what they stand for."""

from dataclasses import dataclass

from cardiomotif.paper.digitiser.layout.beat_shape import BeatShape
from cardiomotif.paper.digitiser.layout.pulses import Pulse
from cardiomotif.paper.layouts import Layout

USUAL_GAIN_MM_PER_MV = 10.0
USUAL_SPEED_MM_PER_S, FAST_SPEED_MM_PER_S = 25.0, 50.0
# A pulse lasts 0.1 or 0.2 s, so one between these widths fits either speed.
WIDEST_USUAL_PULSE_MM, NARROWEST_FAST_PULSE_MM = 3.5, 8
# Slow, broad beats at 25 mm/s look fast, and must not be halved into normal ones. So 50 mm/s needs these log odds,
# and more on a page of four columns, where it is rare.
MIN_FAST_LOG_ODDS = 1.5
MIN_FAST_LOG_ODDS_IN_COLUMNS = 4.5


@dataclass(frozen=True)
class Calibration:
    speed_mm_per_s: float
    limb_gain_mm_per_mv: float
    chest_gain_mm_per_mv: float
    assumptions: tuple[str, ...]

    def gain_mm_per_mv(self, lead: str) -> float:
        return self.chest_gain_mm_per_mv if lead.startswith("V") else self.limb_gain_mm_per_mv


def calibrate(
    pulse: Pulse | None,
    beats: BeatShape | None,
    layout: Layout,
    speed_mm_per_s: float | None = None,
    gain_mm_per_mv: float | None = None,
) -> Calibration:
    """A speed or gain that is given is taken as it is."""
    assumptions = []
    if gain_mm_per_mv:
        gains = gain_mm_per_mv, gain_mm_per_mv
    elif pulse:
        gains = pulse.height_mm, pulse.second_height_mm
    else:
        gains = USUAL_GAIN_MM_PER_MV, USUAL_GAIN_MM_PER_MV
        assumptions.append(f"No calibration pulse was found, so {USUAL_GAIN_MM_PER_MV:g} mm/mV is assumed.")

    speed_mm_per_s = speed_mm_per_s or _speed_by_pulse(pulse)
    if not speed_mm_per_s:
        log_odds = beats.fast_log_odds if beats else 0.0
        needed = MIN_FAST_LOG_ODDS_IN_COLUMNS if layout.columns > 2 else MIN_FAST_LOG_ODDS
        speed_mm_per_s = FAST_SPEED_MM_PER_S if log_odds > needed else USUAL_SPEED_MM_PER_S
        if log_odds > needed:
            assumptions.append(f"{speed_mm_per_s:g} mm/s is assumed, from the width of the waves.")
        elif log_odds > 0 or not pulse:
            assumptions.append(f"{speed_mm_per_s:g} mm/s is assumed.")
    return Calibration(speed_mm_per_s, *gains, tuple(assumptions))


def _speed_by_pulse(pulse: Pulse | None) -> float | None:
    if pulse and pulse.width_mm <= WIDEST_USUAL_PULSE_MM:
        return USUAL_SPEED_MM_PER_S
    if pulse and pulse.width_mm >= NARROWEST_FAST_PULSE_MM:
        return FAST_SPEED_MM_PER_S
    return None
