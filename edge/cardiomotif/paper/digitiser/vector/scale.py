"""Paper speed and gain: as the user says, as the page prints them, or as its pulses and waves show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomotif.ecg.leads import CHEST_LEADS
from cardiomotif.paper.digitiser.layout.beat_shape import BeatShape
from cardiomotif.paper.digitiser.layout.calibration import Calibration, calibrate
from cardiomotif.paper.digitiser.layout.pulses import Pulse
from cardiomotif.paper.digitiser.sheets import SheetOptions
from cardiomotif.paper.digitiser.vector.certainty import Notes
from cardiomotif.paper.digitiser.vector.pulses import DrawnPulse
from cardiomotif.paper.digitiser.vector.table import Stretch
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.readers.drawings import Quantity, Setting

USUAL_GAINS_MM_PER_MV = np.array([2.5, 5.0, 10.0, 20.0, 40.0])
SAME_HEIGHT_WITHIN = 0.04  # a pulse is drawn in a printer's dots
NEAR_TRACE_MM = 25.0  # a pulse lies this near to a trace; further off it is a box or an icon
OWN_PULSE_MM = 6.0  # from a pulse's foot to the level of the trace that it stands before


def is_usual_gain(height_mm: float) -> bool:
    return abs(height_mm / _nearest_gain(height_mm) - 1) < SAME_HEIGHT_WITHIN


def printed_gain(settings: Sequence[Setting]) -> float | None:
    """The greatest, which is that of the tallest pulse."""
    return max((setting.value for setting in settings if setting.quantity != "speed"), default=None)


def find_calibration(
    stretches: list[Stretch],
    pulses: list[DrawnPulse],
    settings: Sequence[Setting],
    beats: BeatShape | None,
    layout: Layout,
    options: SheetOptions,
    notes: Notes,
) -> Calibration:
    pulse = _page_pulse(pulses, stretches)
    speed = options.speed_mm_per_s or _printed(settings, "speed", stretches, notes)
    given = options.gain_mm_per_mv
    gains = (given, given) if given else _printed_gains(settings, pulse, stretches, notes)
    calibration = calibrate(pulse, beats, layout, speed, gains[0] if gains else None)
    for sentence in calibration.assumptions:
        (notes.doubt if sentence in getattr(calibration, "doubts", ()) else notes.assume)(sentence)
    return replace(calibration, chest_gain_mm_per_mv=gains[1]) if gains else calibration


def _nearest_gain(height_mm: float) -> float:
    return float(USUAL_GAINS_MM_PER_MV[np.abs(np.log(USUAL_GAINS_MM_PER_MV / height_mm)).argmin()])


def _page_pulse(pulses: list[DrawnPulse], stretches: list[Stretch]) -> Pulse | None:
    """With the limb leads' height first, and then the chest leads': that of their own pulses, or of the step."""
    pulses = [pulse for pulse in pulses if is_usual_gain(pulse.height_mm) and is_usual_gain(pulse.second_height_mm)]
    pulses = [pulse for pulse in pulses if _distance_mm(pulse.left_mm, pulse.base_mm, stretches) < NEAR_TRACE_MM]
    if not pulses:
        return None
    of_limbs = _own_pulses(pulses, [each for each in stretches if each.name not in CHEST_LEADS])
    of_chest = _own_pulses(pulses, [each for each in stretches if each.name in CHEST_LEADS])
    limb = (of_limbs or pulses)[0]
    chest = (of_chest or [limb])[0]
    return Pulse(1.0, _nearest_gain(limb.height_mm), _nearest_gain(chest.second_height_mm), limb.width_mm)


def _own_pulses(pulses: list[DrawnPulse], stretches: list[Stretch]) -> list[DrawnPulse]:
    return [
        pulse
        for stretch in stretches
        for pulse in pulses
        if 0 < stretch.trace.left_mm - pulse.left_mm < NEAR_TRACE_MM
        and abs(stretch.trace.level_mm - pulse.base_mm) < OWN_PULSE_MM
    ]


def _distance_mm(x_mm: float, y_mm: float, stretches: list[Stretch]) -> float:
    """To the nearest baseline. What is printed on another page is infinitely far."""
    if np.isnan(x_mm):
        return np.inf
    traces = (stretch.trace for stretch in stretches)
    return min(np.hypot(max(each.left_mm - x_mm, x_mm - each.right_mm, 0), each.level_mm - y_mm) for each in traces)


def _printed(settings: Sequence[Setting], quantity: Quantity, stretches: list[Stretch], notes: Notes) -> float | None:
    """Of several values, the one that stands nearest to the traces, with a doubt."""
    found = [setting for setting in settings if setting.quantity == quantity]
    if not found:
        return None
    nearest = min(found, key=lambda setting: _distance_mm(setting.x_mm, setting.y_mm, stretches))
    if any(setting.value != nearest.value for setting in found):
        unit = "mm/s" if quantity == "speed" else "mm/mV"
        notes.doubt(f"The file prints more than one {quantity}, and {nearest.value:g} {unit} is assumed.")
    return nearest.value


def _printed_gains(
    settings: Sequence[Setting], pulse: Pulse | None, stretches: list[Stretch], notes: Notes
) -> tuple[float, float] | None:
    """Of the limb leads and of the chest leads. None if the pulse has to say them."""
    values = {setting.value for setting in settings if setting.quantity != "speed"}
    by_pulse = (pulse.height_mm, pulse.second_height_mm) if pulse else None
    is_on_other_pages = all(np.isnan(setting.x_mm) for setting in settings if setting.quantity != "speed")
    if not values or (by_pulse and (is_on_other_pages or values == set(by_pulse))):
        return None
    limb, chest = (_printed(settings, quantity, stretches, notes) for quantity in ("limb gain", "chest gain"))
    general = None if limb and chest else _printed(settings, "gain", stretches, notes)
    limb = limb or general or (by_pulse[0] if by_pulse else max(values))
    if not chest and by_pulse and by_pulse[0] == limb:
        chest = by_pulse[1]
    gains = limb, chest or general or limb
    if by_pulse and by_pulse[0] not in gains:
        notes.doubt(f"The calibration pulse does not bear out the printed {limb:g} mm/mV, which is assumed.")
    return gains
