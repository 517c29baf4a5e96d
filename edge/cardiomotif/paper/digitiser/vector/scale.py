"""What a page's words and pulses say of its speed and gain."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from cardiomotif.ecg.leads import CHEST_LEADS
from cardiomotif.paper.digitiser.layout.calibration import Calibration
from cardiomotif.paper.digitiser.layout.printed_scale import PrintedScale
from cardiomotif.paper.digitiser.layout.pulses import Pulse
from cardiomotif.paper.digitiser.vector.certainty import Notes
from cardiomotif.paper.digitiser.vector.pulses import DrawnPulse
from cardiomotif.paper.digitiser.vector.table import Stretch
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


def printed_scale(settings: Sequence[Setting], pulse: Pulse | None, stretches: list[Stretch]) -> PrintedScale:
    """The values that stand nearest to the traces come first. A page's own pulse outweighs another page's gain."""
    settings = _of_the_page(settings, stretches)
    settings = sorted(settings, key=lambda setting: _distance_mm(setting.x_mm, setting.y_mm, stretches))
    settings = [each for each in settings if each.quantity == "speed" or not (pulse and np.isnan(each.x_mm))]

    def values(quantity: Quantity) -> list[float]:
        return list(dict.fromkeys(setting.value for setting in settings if setting.quantity == quantity))

    of_all, of_limbs, of_chest = values("gain"), values("limb gain"), values("chest gain")
    if len(of_all) == 2 and max(of_all) == 2 * min(of_all) and pulse and pulse.height_mm != pulse.second_height_mm:
        of_all, of_limbs, of_chest = [], [max(of_all)], [min(of_all)]  # as the pulse's step bears out
    of_limbs, of_chest = of_limbs or of_all or of_chest, of_chest or of_all or of_limbs
    if pulse and pulse.height_mm in of_chest and all(stretch.name in CHEST_LEADS for stretch in stretches):
        of_limbs = of_chest  # the pulse of a sheet of chest leads is theirs
    return PrintedScale(tuple(values("speed")), tuple(product(of_limbs, of_chest)))


def gains_mm_per_mv(
    stretches: list[Stretch], calibration: Calibration, settings: Sequence[Setting], notes: Notes
) -> list[float]:
    """For each stretch. A gain beside a lead's name is that lead's, and may be meant for the next ones too."""
    own = _own_gains(settings, stretches)
    usual = [calibration.gain_mm_per_mv(stretch.name) for stretch in stretches]
    gains = [own.get(stretch.signal, gain) for stretch, gain in zip(stretches, usual, strict=True)]
    unusual = [each.name for each, gain, other in zip(stretches, gains, usual, strict=True) if gain != other]
    if unusual and any(stretch.signal not in own for stretch in stretches):
        notes.doubt(f"The gain beside {', '.join(dict.fromkeys(unusual))} is assumed to hold for no other lead.")
    return gains


def _own_gains(settings: Sequence[Setting], stretches: list[Stretch]) -> dict[int, float]:
    """By signal. A lead that is repeated as a strip may have another gain there."""
    own = {}
    for setting in settings:
        named = [stretch for stretch in stretches if stretch.name == setting.lead]
        if named and setting.quantity != "speed":
            distances_mm = [_distance_mm(setting.x_mm, setting.y_mm, [stretch]) for stretch in named]
            own[named[np.argmin(distances_mm)].signal] = setting.value
    return own


def _of_the_page(settings: Sequence[Setting], stretches: list[Stretch]) -> list[Setting]:
    """Without the gains of single leads, unless all the limb leads or all the chest leads have the same."""
    own = _own_gains(settings, stretches)

    def is_shared(setting: Setting) -> bool:
        group = [each for each in stretches if (each.name in CHEST_LEADS) == (setting.lead in CHEST_LEADS)]
        return {own.get(stretch.signal) for stretch in group} == {setting.value}

    return [each for each in settings if each.lead is None or each.quantity == "speed" or is_shared(each)]


def _nearest_gain(height_mm: float) -> float:
    return float(USUAL_GAINS_MM_PER_MV[np.abs(np.log(USUAL_GAINS_MM_PER_MV / height_mm)).argmin()])


def page_pulse(pulses: list[DrawnPulse], stretches: list[Stretch], notes: Notes) -> Pulse | None:
    """With the limb leads' height first, and then the chest leads': that of their own pulses, or of the step."""
    pulses = [pulse for pulse in pulses if is_usual_gain(pulse.height_mm) and is_usual_gain(pulse.second_height_mm)]
    pulses = [pulse for pulse in pulses if _distance_mm(pulse.left_mm, pulse.base_mm, stretches) < NEAR_TRACE_MM]
    if not pulses:
        return None
    owners = _owners(pulses, stretches, before=True) or _owners(pulses, stretches, before=False)
    of_limbs = [_nearest_gain(pulse.height_mm) for pulse, name in owners if name not in CHEST_LEADS]
    of_chest = [_nearest_gain(pulse.second_height_mm) for pulse, name in owners if name in CHEST_LEADS]
    if len(set(of_limbs)) > 1 or len(set(of_chest)) > 1:
        notes.doubt("The leads' pulses differ in height, so the mm/mV of some leads is wrong.")
    first = next((pulse for pulse, name in owners if name not in CHEST_LEADS), pulses[0])
    chest_mm = of_chest[0] if of_chest else _nearest_gain(first.second_height_mm)
    return Pulse(1.0, _nearest_gain(first.height_mm), chest_mm, first.width_mm)


def _owners(pulses: list[DrawnPulse], stretches: list[Stretch], before: bool) -> list[tuple[DrawnPulse, str]]:
    """Each pulse that stands just before a trace, or else just after one, with that trace's name."""
    return [
        (pulse, name)
        for name, trace, *_ in stretches
        for pulse in pulses
        if 0 < (trace.left_mm - pulse.left_mm if before else pulse.left_mm - trace.right_mm) < NEAR_TRACE_MM
        and abs(trace.level_mm - pulse.base_mm) < OWN_PULSE_MM
    ]


def _distance_mm(x_mm: float, y_mm: float, stretches: list[Stretch]) -> float:
    """To the nearest baseline. What is printed on another page is infinitely far."""
    if np.isnan(x_mm):
        return np.inf
    traces = (stretch.trace for stretch in stretches)
    return min(np.hypot(max(each.left_mm - x_mm, x_mm - each.right_mm, 0), each.level_mm - y_mm) for each in traces)
