"""Calibration pulses among the strokes, whether they stand alone or are a part of a trace's path."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array, median, runs

LEVEL_MM = 0.004  # a segment that rises less is level
EDGE_MM = 0.45  # a pulse that was sampled takes this far to rise; a QRS complex takes longer
TOP_WIDTHS_MM = (0.9, 21)  # from half a stepped pulse of 0.08 s, to 0.2 s at 100 mm/s
HEIGHTS_MM = (1.2, 42)  # 2.5 to 40 mm/mV, and room for a page that was reduced
LEAST_FALL_SHARE = 0.7  # of its height; the other leg may run straight into a trace, which starts at any level
MOST_LEG_POINTS = 1000  # a second's samples
ROUNDED_PLACES = 200
SETTLED_SHARE, LEAST_SETTLED = 0.05, 0.7  # of its height, and of its width: a pulse is mostly at its top or its base
LEAST_DROP_SHARE = 0.2  # of a leg's first segment
LONGEST_FOOT_MM = 5.0  # a longer level line is a flat trace


class DrawnPulse(NamedTuple):
    left_mm: float
    base_mm: float
    width_mm: float
    height_mm: float
    second_height_mm: float
    """Lower than the first on a stepped pulse."""


class _Leg(NamedTuple):
    base_mm: float
    end: int
    """The furthest point of the leg and its foot."""
    has_foot: bool


def split_off_pulses(points_mm: Array) -> tuple[list[DrawnPulse], list[Array]]:
    """The pulses of a stroke that runs from left to right, and the parts of it between them."""
    pulses, parts, taken = [], [], 0
    tops = _level_stretches(points_mm)
    for number, (first, last) in enumerate(tops):
        if first < taken:
            continue
        if number + 1 < len(tops) and _is_step(points_mm, last, tops[number + 1]):
            last = tops[number + 1][1]
        left, right = _leg(points_mm, first, -1), _leg(points_mm, last, 1)
        if pulse := _pulse(points_mm[first], points_mm[last], left, right):
            pulses.append(pulse)
            # A leg that ends off the pulse's base has run on to a sample of the trace.
            is_shared = np.abs(np.subtract([left.base_mm, right.base_mm], pulse.base_mm)) > LEVEL_MM
            parts.append(points_mm[taken : left.end + is_shared[0]])
            taken = right.end + 1 - int(is_shared[1])
    return pulses, [*parts, points_mm[taken:]]


def rounded_pulse(points_mm: Array) -> DrawnPulse | None:
    """A whole stroke that is a pulse which has passed through the recorder's filters, and so has no corners."""
    (left_mm, base_mm), (right_mm, end_mm) = points_mm[[0, -1]]
    if not TOP_WIDTHS_MM[0] < right_mm - left_mm < TOP_WIDTHS_MM[1]:
        return None
    places_mm = np.linspace(left_mm, right_mm, ROUNDED_PLACES)
    heights_mm = base_mm - np.interp(places_mm, *points_mm.T)
    is_raised = heights_mm > heights_mm.max() / 2
    if heights_mm.max() < HEIGHTS_MM[0] or len(runs(is_raised)) != 1:
        return None
    height_mm, width_mm = float(median(heights_mm[is_raised])), float(np.ptp(places_mm[is_raised]))
    is_settled = np.minimum(np.abs(heights_mm), np.abs(heights_mm - height_mm)) < SETTLED_SHARE * height_mm
    is_pulse = is_settled.mean() > LEAST_SETTLED and abs(end_mm - base_mm) < SETTLED_SHARE * height_mm
    if not is_pulse or width_mm < 2 * TOP_WIDTHS_MM[0]:
        return None
    return DrawnPulse(float(places_mm[is_raised][0]), float(base_mm), width_mm, height_mm, height_mm)


def _level_stretches(points_mm: Array) -> list[tuple[int, int]]:
    """The first and last points of those that are as wide as a pulse's top, and that the pen has risen to or left."""
    stretches = runs(np.abs(np.diff(points_mm[:, 1])) < LEVEL_MM)
    widths_mm = np.diff(points_mm[stretches, 0]).ravel()
    stretches = stretches[(widths_mm >= TOP_WIDTHS_MM[0]) & (widths_mm <= TOP_WIDTHS_MM[1])]
    beside_mm = np.interp(points_mm[stretches, 0] + (-EDGE_MM, EDGE_MM), *points_mm.T)
    is_raised = (beside_mm - points_mm[stretches, 1]).max(axis=1, initial=0) > HEIGHTS_MM[0] / 2
    return [(first, last) for first, last in stretches[is_raised].tolist()]


def _is_step(points_mm: Array, last: int, following: tuple[int, int]) -> bool:
    """Whether the following stretch lies directly beside this one and lower, as the second half of a stepped pulse."""
    across_mm, down_mm = points_mm[following[0]] - points_mm[last]
    return bool(across_mm <= EDGE_MM and down_mm > 0)


def _leg(points_mm: Array, top: int, outwards: int) -> _Leg:
    x, y = points_mm[top::outwards][:MOST_LEG_POINTS].T
    drops_mm, away_mm = np.diff(y), np.abs(x[1:] - x[0])
    # A trace that joins the leg may go on down, but not as steeply.
    goes_down = (drops_mm > LEVEL_MM) & (away_mm <= EDGE_MM) & (drops_mm > LEAST_DROP_SHARE * drops_mm[:1])
    goes_down |= (drops_mm > LEVEL_MM) & (away_mm < LEVEL_MM)
    base = int(np.append(goes_down, False).argmin())
    toe = base + int(np.append(np.abs(y[base + 1 :] - y[base]) < LEVEL_MM, False).argmin())
    has_foot = toe > base or base == len(x) - 1
    end = toe if abs(x[toe] - x[base]) <= LONGEST_FOOT_MM else base
    return _Leg(float(y[base]), top + outwards * end, has_foot)


def _pulse(first_mm: Array, last_mm: Array, left: _Leg, right: _Leg) -> DrawnPulse | None:
    if not (left.has_foot or right.has_foot):
        return None
    base_mm = left.base_mm if left.has_foot else right.base_mm
    heights_mm = float(base_mm - first_mm[1]), float(base_mm - last_mm[1])
    falls_mm = left.base_mm - first_mm[1], right.base_mm - last_mm[1]
    for height_mm, fall_mm in zip(heights_mm, falls_mm, strict=True):
        if not HEIGHTS_MM[0] <= height_mm <= HEIGHTS_MM[1] or fall_mm < LEAST_FALL_SHARE * height_mm:
            return None
    return DrawnPulse(float(first_mm[0]), base_mm, float(last_mm[0] - first_mm[0]), *heights_mm)
