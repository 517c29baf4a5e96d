"""Telling the strokes apart: pieces of traces, pulses and level lines. Grids, frames, letters and logos are dropped."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.vector.pulses import LEVEL_MM, DrawnPulse, rounded_pulse, split_off_pulses
from cardiomotif.paper.digitiser.vector.strokes import SHORTEST_RULE_MM, Stroke
from cardiomotif.paper.digitiser.vector.traces import SAME_PLACE_MM

BACKWARD_MM = 0.2  # a curve through a trace's samples may lean back by less
MOST_BACKWARD_SHARE = 0.02  # of a trace's segments, where the pen returns for another row; loops have far more
MOST_RULED_SHARE = 0.25  # of a trace's segments are long and upright; half are in a grid that is drawn in one stroke
FEWEST_RULES = 8  # a stroke with fewer long upright segments may be a pulse
FEWEST_POINTS = 6
FEWEST_POINTS_PER_MM = 0.3  # a trace has four or more in a beat, even with all points left out that lie in line
LEAST_PEN_MM = 40  # of trace that a pen has drawn; one that draws less, and less than others, draws a logo or an icon
LEAST_SHOWN_SHARE = 0.25  # of a piece; its peaks may be hidden above its window, and are read all the same


@dataclass
class Marks:
    pieces: list[Array] = field(default_factory=list)
    """Of traces, each from left to right."""
    pulses: list[DrawnPulse] = field(default_factory=list)
    level_lines: list[Array] = field(default_factory=list)
    """Drawn with a trace's pen. They are rules, or else flat leads."""


def sort_strokes(strokes: list[Stroke]) -> Marks:
    pieces, level_lines, pulses = [], [], []
    for stroke in strokes:
        if len(stroke.points_mm) == 2 and abs(stroke.points_mm[0, 1] - stroke.points_mm[1, 1]) > LEVEL_MM:
            continue
        for run in _forward_runs(stroke.points_mm):
            found, parts = _pulses_and_parts(run)
            pulses += found
            for part in (_shown(part, stroke.window_mm) for part in parts):
                if _may_be_trace(part):
                    pieces.append((part, stroke.pen))
                elif len(part) > 1 and np.ptp(part[:, 1]) < LEVEL_MM and np.ptp(part[:, 0]) > SHORTEST_RULE_MM:
                    level_lines.append((part, stroke.pen))
    pens = _tracing_pens(pieces)
    return Marks(
        pieces=[piece for piece, pen in pieces if pen in pens],
        pulses=pulses,
        level_lines=[line for line, pen in level_lines if pen in pens],
    )


def _pulses_and_parts(run: Array) -> tuple[list[DrawnPulse], list[Array]]:
    if len(run) <= 2:
        return [], [run]
    pulses, parts = split_off_pulses(run)
    rounded = None if pulses else rounded_pulse(run)
    return ([rounded], []) if rounded else (pulses, parts)


def _forward_runs(points_mm: Array) -> list[Array]:
    """The stroke from left to right, cut where the pen returns. Nothing of a loop, a box or a grid."""
    steps_mm = np.diff(points_mm, axis=0)
    if np.sign(steps_mm[:, 0]).sum() < 0:
        points_mm, steps_mm = points_mm[::-1], -steps_mm[::-1]
    rules = np.sum((np.abs(steps_mm[:, 0]) < SAME_PLACE_MM) & (np.abs(steps_mm[:, 1]) > SHORTEST_RULE_MM))
    if rules > max(FEWEST_RULES, MOST_RULED_SHARE * len(steps_mm)):
        return []
    if np.mean(steps_mm[:, 0] < -SAME_PLACE_MM) > MOST_BACKWARD_SHARE:
        return []
    runs = np.split(points_mm, np.flatnonzero(steps_mm[:, 0] < -BACKWARD_MM) + 1)
    return [np.column_stack([np.maximum.accumulate(run[:, 0]), run[:, 1]]) for run in runs]


def _shown(part: Array, window_mm: Array) -> Array:
    """Some programs draw the whole recording in each band, and let a window show one stretch of it."""
    (left_mm, top_mm), (right_mm, bottom_mm) = window_mm
    part = part[(part[:, 0] > left_mm - SAME_PLACE_MM) & (part[:, 0] < right_mm + SAME_PLACE_MM)]
    shown = np.sum((part[:, 1] >= top_mm) & (part[:, 1] <= bottom_mm))
    return part if shown >= LEAST_SHOWN_SHARE * len(part) else part[:0]


def _may_be_trace(part: Array) -> bool:
    return len(part) >= FEWEST_POINTS and SAME_PLACE_MM < np.ptp(part[:, 0]) <= len(part) / FEWEST_POINTS_PER_MM


def _tracing_pens(pieces: list[tuple[Array, int]]) -> set[int]:
    drawn_mm: Counter[int] = Counter()
    for piece, pen in pieces:
        drawn_mm[pen] += round(np.ptp(piece[:, 0]))
    least_mm = min(LEAST_PEN_MM, max(drawn_mm.values(), default=0))
    return {pen for pen, length_mm in drawn_mm.items() if length_mm >= least_mm}
