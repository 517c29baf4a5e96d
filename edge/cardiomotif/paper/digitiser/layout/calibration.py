"""Paper speed and gain. The grid gives millimetres; the print and the calibration pulse say what they stand for."""

from dataclasses import dataclass
from typing import NamedTuple

from cardiomotif.paper.digitiser.layout.beat_shape import BeatShape
from cardiomotif.paper.digitiser.layout.printed_scale import Gains, PrintedScale
from cardiomotif.paper.digitiser.layout.pulses import Pulse
from cardiomotif.paper.layouts import Layout

USUAL_GAIN_MM_PER_MV = 10.0
USUAL_SPEED_MM_PER_S, FAST_SPEED_MM_PER_S = 25.0, 50.0
# A pulse lasts 0.1 or 0.2 s, so one between these widths fits either speed.
WIDEST_USUAL_PULSE_MM, NARROWEST_FAST_PULSE_MM = 3.5, 8
PULSE_S = (0.035, 0.25)  # the least and the most that any recorder's lasts, with room for error
# Slow, broad beats at 25 mm/s look fast, and must not be halved into normal ones. So 50 mm/s needs these log odds,
# and more on a page of four columns, where it is rare.
MIN_FAST_LOG_ODDS = 1.5
MIN_FAST_LOG_ODDS_IN_COLUMNS = 4.5
NOTHING_PRINTED = PrintedScale()


class _Note(NamedTuple):
    sentence: str
    is_doubt: bool


@dataclass(frozen=True)
class Calibration:
    speed_mm_per_s: float
    limb_gain_mm_per_mv: float
    chest_gain_mm_per_mv: float
    assumptions: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    """Those of the assumptions that may well be wrong."""

    def gain_mm_per_mv(self, lead: str) -> float:
        return self.chest_gain_mm_per_mv if lead.startswith("V") else self.limb_gain_mm_per_mv


def calibrate(
    pulse: Pulse | None,
    beats: BeatShape | None,
    layout: Layout,
    speed_mm_per_s: float | None = None,
    gain_mm_per_mv: float | None = None,
    printed: PrintedScale = NOTHING_PRINTED,
) -> Calibration:
    """A speed or gain that is given is taken as it is."""
    gains, of_gain = ((gain_mm_per_mv, gain_mm_per_mv), None) if gain_mm_per_mv else _gains(pulse, printed.gains)
    speed, of_speed = (speed_mm_per_s, None) if speed_mm_per_s else _speed(pulse, beats, layout, printed)
    notes = [note for note in (of_gain, of_speed) if note]
    doubts = tuple(note.sentence for note in notes if note.is_doubt)
    return Calibration(speed, *gains, tuple(note.sentence for note in notes), doubts)


def _gains(pulse: Pulse | None, printed: tuple[Gains, ...]) -> tuple[Gains, _Note | None]:
    if not pulse and len(printed) == 1:
        return printed[0], None
    if not pulse:
        cause = "The page states several gains" if printed else "No calibration pulse was found"
        note = _Note(f"{cause}, so {USUAL_GAIN_MM_PER_MV:g} mm/mV is assumed.", bool(printed))
        return (USUAL_GAIN_MM_PER_MV, USUAL_GAIN_MM_PER_MV), note
    # Either the print or the pulse may leave out that the chest leads have half the gain.
    chest_gains = [chest for limb, chest in printed if limb == pulse.height_mm]
    gains = pulse.height_mm, min([pulse.second_height_mm, *chest_gains])
    if printed and not chest_gains:
        assumed = f"{printed[0][0]:g} mm/mV is assumed, as the page states"  # a pulse is more easily mistaken
        return printed[0], _Note(f"{assumed}, but its pulse seems {pulse.height_mm:g} mm high.", True)
    is_unexplained = any(each not in (gains, (gains[0], gains[0]), (gains[1], gains[1])) for each in printed)
    is_one_of_several = len(printed) > 1 and pulse.height_mm == pulse.second_height_mm
    if is_unexplained or is_one_of_several or not pulse.is_like_the_others:
        return gains, _Note(f"The page shows several gains, and {gains[0]:g} mm/mV is assumed, from a pulse.", True)
    return gains, None


def _speed(
    pulse: Pulse | None, beats: BeatShape | None, layout: Layout, printed: PrintedScale
) -> tuple[float, _Note | None]:
    stated = printed.speeds_mm_per_s
    possible = [speed for speed in stated if not pulse or PULSE_S[0] <= pulse.width_mm / speed <= PULSE_S[1]]
    if len(stated) == len(possible) == 1:
        return stated[0], None
    speed, note = _speed_by_pulse(pulse), None
    if not speed:
        speed, note = _speed_by_waves(beats, layout)
    if stated:
        speed = speed if speed in possible or not possible else possible[0]
        listed = " and ".join(f"{each:g}" for each in sorted(stated))
        note = _Note(f"The page states {listed} mm/s, and {speed:g} mm/s is assumed, from its pulse and waves.", True)
    return speed, note


def _speed_by_pulse(pulse: Pulse | None) -> float | None:
    if pulse and pulse.width_mm <= WIDEST_USUAL_PULSE_MM:
        return USUAL_SPEED_MM_PER_S
    if pulse and pulse.width_mm >= NARROWEST_FAST_PULSE_MM:
        return FAST_SPEED_MM_PER_S
    return None


def _speed_by_waves(beats: BeatShape | None, layout: Layout) -> tuple[float, _Note]:
    log_odds = beats.fast_log_odds if beats else 0.0
    is_fast_rare = layout.columns > 2
    if log_odds > (MIN_FAST_LOG_ODDS_IN_COLUMNS if is_fast_rare else MIN_FAST_LOG_ODDS):
        return FAST_SPEED_MM_PER_S, _Note(
            f"{FAST_SPEED_MM_PER_S:g} mm/s is assumed, from the width of the waves.", True
        )
    assumed = f"{USUAL_SPEED_MM_PER_S:g} mm/s is assumed"
    if log_odds > MIN_FAST_LOG_ODDS if is_fast_rare else not (beats and beats.rules_out_fast_paper):
        doubt = f"{assumed}, but it may be {FAST_SPEED_MM_PER_S:g} mm/s, and the heart twice as fast."
        return USUAL_SPEED_MM_PER_S, _Note(doubt, True)
    return USUAL_SPEED_MM_PER_S, _Note(f"{assumed}.", False)
