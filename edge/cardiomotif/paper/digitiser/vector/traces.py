"""A trace as the points of its path, and its height at any place between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array, median

LONGEST_BRIDGE_MM = 1.0  # a recorder lifts the pen for less at a separator; a longer gap stays one
LONGEST_STEP_MM = 0.5  # of one sample: 100 Hz at 50 mm/s
SAME_PLACE_MM = 0.005
EVEN_STEP_RATIO = 1.6  # rounding makes equal steps differ by less, and a sample that was left out doubles one
MOST_ROUNDING_MM = 0.05  # half a dot at 300 dpi, and a little
FEWEST_EVEN_POINTS = 100  # fewer may lie evenly by chance
FEWEST_DOUBLE_STEPS = 10
SPIKE_MM = 1.0  # a point this far beyond the samples on both sides of it is a pacemaker's spike
LEVEL_PLACES = 1001  # evenly spread, since a path may have more points in its waves than between them

_SLOPE_WEIGHTS = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60  # the central difference of sixth order


@dataclass(frozen=True, eq=False)
class Trace:
    """`pieces` are lines of points by (x, y) that never go left. They come from left to right."""

    pieces: tuple[Array, ...]

    @cached_property
    def points_mm(self) -> Array:
        points_mm = np.concatenate([_evenly_spaced(piece) for piece in self.pieces])
        points_mm[:, 0] = np.maximum.accumulate(points_mm[:, 0])
        return points_mm

    @property
    def left_mm(self) -> float:
        return float(self.points_mm[0, 0])

    @property
    def right_mm(self) -> float:
        return float(self.points_mm[-1, 0])

    @property
    def width_mm(self) -> float:
        return self.right_mm - self.left_mm

    @cached_property
    def level_mm(self) -> float:
        return float(median(np.interp(np.linspace(self.left_mm, self.right_mm, LEVEL_PLACES), *self.points_mm.T)))

    @cached_property
    def step_mm(self) -> float:
        """From one sample to the next, although the path may leave out those that lie in line."""
        return _step_mm(self.points_mm[:, 0])

    @property
    def end_mm(self) -> float:
        """Where its time ends: a step after its last point, or sooner where that makes its width whole millimetres."""
        whole_mm = math.ceil(self.width_mm - self.step_mm / 4)
        return self.left_mm + min(whole_mm, self.width_mm + self.step_mm)

    @property
    def gaps_mm(self) -> Array:
        """Where the pen was lifted and where it was set down again, a pair to a row."""
        pairs = zip(self.pieces, self.pieces[1:], strict=False)
        return np.reshape([(before[-1, 0], after[0, 0]) for before, after in pairs], (-1, 2))

    def between(self, left_mm: float, right_mm: float) -> "Trace | None":
        """Without the upright strokes at its ends, which are separators and steps from lead to lead."""
        cut = (piece[slice(*np.searchsorted(piece[:, 0], (left_mm, right_mm)))] for piece in self.pieces)
        pieces = [_without_upright_ends(piece) for piece in cut if len(piece) and np.ptp(piece[:, 0]) > SAME_PLACE_MM]
        return Trace(tuple(pieces)) if pieces else None

    def heights_mm(self, places_mm: Array) -> Array:
        """NaN in gaps and beyond the ends. Evenly spaced points are samples, so a smooth curve is laid through them."""
        x, y = self.points_mm[np.append(np.diff(self.points_mm[:, 0]) > SAME_PLACE_MM, True)].T
        heights_mm = _smooth_curve(x, y, places_mm) if len(x) > 2 else np.interp(places_mm, x, y)
        reach_mm = self.step_mm + 2 * SAME_PLACE_MM
        is_unseen = (places_mm < self.left_mm - reach_mm) | (places_mm > self.right_mm + reach_mm)
        for lifted_mm, set_down_mm in self.gaps_mm[np.diff(self.gaps_mm).ravel() > LONGEST_BRIDGE_MM]:
            is_unseen |= (places_mm > lifted_mm) & (places_mm < set_down_mm)
        return np.where(is_unseen, np.nan, heights_mm)

    def samples_mm(self, places_mm: Array) -> Array:
        """The heights at evenly spaced places. A spike that falls between two of them is moved to the nearer."""
        heights_mm = self.heights_mm(places_mm)
        x, y = self.points_mm[(self.points_mm[:, 0] > places_mm[0]) & (self.points_mm[:, 0] < places_mm[-1])].T
        around_mm = heights_mm[np.searchsorted(places_mm, x) + np.array([[-1], [0]])]
        is_spike = (y > around_mm.max(axis=0) + SPIKE_MM) | (y < around_mm.min(axis=0) - SPIKE_MM)
        nearest = np.rint(np.interp(x[is_spike], places_mm, np.arange(len(places_mm)))).astype(int)
        heights_mm[nearest] = y[is_spike]
        return heights_mm


def _step_mm(x_mm: Array) -> float:
    steps_mm = np.diff(x_mm)
    steps_mm = steps_mm[(steps_mm > SAME_PLACE_MM) & (steps_mm < LONGEST_STEP_MM + SAME_PLACE_MM)]
    if not len(steps_mm):
        return 0.0
    short_mm = np.sort(steps_mm)[len(steps_mm) // 10]
    return float(steps_mm[steps_mm < EVEN_STEP_RATIO * short_mm].mean())


def _evenly_spaced(piece: Array) -> Array:
    """Samples whose places were rounded to a printer's dots get their true times back, even if some are left out."""
    x_mm, step_mm = piece[:, 0], _step_mm(piece[:, 0])
    if len(piece) < FEWEST_EVEN_POINTS or not step_mm:
        return piece
    counts = np.maximum(np.rint(np.diff(x_mm) / step_mm), 1)
    # Double steps are coarse dots if they come regularly, and else samples that were left out.
    for each in (np.ones_like(counts), counts) if np.sum(counts > 1) > FEWEST_DOUBLE_STEPS else (counts,):
        even_mm = _fitted_mm(x_mm, each)
        if np.abs(even_mm - x_mm).max() < MOST_ROUNDING_MM:
            return np.column_stack([even_mm, piece[:, 1]])
    return piece


def _fitted_mm(x_mm: Array, counts: Array) -> Array:
    """The evenly spaced places that lie nearest, given how many samples each point comes after the last."""
    numbers = np.append(0, np.cumsum(counts))
    numbers -= numbers.mean()
    return x_mm.mean() + numbers * (numbers @ x_mm) / (numbers @ numbers)


def _without_upright_ends(piece: Array) -> Array:
    first = np.searchsorted(piece[:, 0], piece[0, 0] + SAME_PLACE_MM / 2) - 1
    last = np.searchsorted(piece[:, 0], piece[-1, 0] - SAME_PLACE_MM / 2)
    return piece[first : last + 1]


def _smooth_curve(x: Array, y: Array, places: Array) -> Array:
    """A Hermite spline, which is straight from a point whose neighbours are not equally far."""
    steps, rises = np.diff(x), np.diff(y)
    is_even = np.pad(np.abs(np.log(steps[1:] / steps[:-1])) < np.log(EVEN_STEP_RATIO), 1)
    slopes = np.gradient(y, x)
    if len(x) > len(_SLOPE_WEIGHTS):
        is_long_even = np.convolve(is_even, np.ones(len(_SLOPE_WEIGHTS)), "same") == len(_SLOPE_WEIGHTS)
        slopes = np.where(is_long_even, np.correlate(y, _SLOPE_WEIGHTS, "same") / np.gradient(x), slopes)
    segment = np.clip(np.searchsorted(x, places) - 1, 0, len(steps) - 1)
    step, rise = steps[segment], rises[segment]
    part = np.clip((places - x[segment]) / step, 0, 1)
    leaving, arriving = (np.where(is_even[at], slopes[at] * step - rise, 0) for at in (segment, segment + 1))
    beyond = np.clip((places - x[segment]) / step, -1, 2) - part  # a trace's time ends a step after its last point
    return y[segment] + (part + beyond) * rise + part * (1 - part) * ((1 - part) * leaving - part * arriving)
