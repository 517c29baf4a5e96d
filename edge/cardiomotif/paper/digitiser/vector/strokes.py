"""From a page's paths to strokes: what the pen drew without being lifted, however the file has cut it up."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.readers.drawings import Paths

SAME_POINT_MM = 0.002  # far below a sample's step, and above what single precision loses
PLACE_BITS = 22  # count such steps over more than the largest page
LONG_STROKE_POINTS = 20  # more than a frame, a pulse or a letter has
MAX_STROKES = 10_000  # twelve leads in chunks of a tenth of a second have 1,200
SHORTEST_RULE_MM = 10  # a straight line that is shorter is a mark or a dot


class Stroke(NamedTuple):
    points_mm: Array
    pen: int
    window_mm: Array
    """Two opposite corners of the box outside which it is hidden."""

    def moved(self, matrix: Array) -> "Stroke":
        return Stroke(moved(self.points_mm, matrix), self.pen, np.sort(moved(self.window_mm, matrix), axis=0))


def moved(points_mm: Array, matrix: Array) -> Array:
    """By an affine matrix of three rows, whose last is the shift."""
    return points_mm @ matrix[:2] + matrix[2]


def weld(paths: Paths) -> list[Stroke]:
    """Lines of one pen are joined where one begins at the end of another. Dashes and closed shapes are left out."""
    starts, ends = paths.starts, np.append(paths.starts[1:], len(paths.points_mm))
    firsts_mm, lasts_mm = paths.points_mm[starts], paths.points_mm[ends - 1]
    chains = _chains(_keys(firsts_mm, paths.pens), _keys(lasts_mm, paths.pens))
    reaches_mm = np.abs(lasts_mm - firsts_mm).max(axis=1)
    is_worth_keeping = reaches_mm > np.where(ends - starts > 2, SAME_POINT_MM, SHORTEST_RULE_MM)
    chains = [chain for chain in chains if len(chain) > 1 or is_worth_keeping[chain[0]]]
    if len(chains) > MAX_STROKES:
        raise UnclearError

    strokes = []
    for chain in chains:
        counts = ends[chain] - starts[chain] - 1  # each line's first point is the last of the one before
        later = np.repeat(ends[chain] - np.cumsum(counts), counts) + np.arange(counts.sum())
        windows_mm = paths.windows_mm[chain]
        window_mm = np.array([windows_mm[:, 0].max(axis=0), windows_mm[:, 1].min(axis=0)])
        strokes.append(Stroke(paths.points_mm[np.append(starts[chain[0]], later)], paths.pens[chain[0]], window_mm))
    return strokes


def _keys(points_mm: Array, pens: Array) -> list[int]:
    """One number for each place and pen, which takes a quarter of the memory that a tuple would."""
    x, y = np.rint(points_mm / SAME_POINT_MM).astype(np.int64).T
    return ((pens << 2 * PLACE_BITS) + (x << PLACE_BITS) + y).tolist()


def _chains(firsts: list[int], lasts: list[int]) -> list[list[int]]:
    """The numbers of each stroke's lines. Of two strokes that end at one point, the later goes on."""
    chains: list[list[int]] = []
    by_end: dict[int, list[int]] = {}
    for line, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        chain = by_end.pop(first, None)
        if chain is None:
            chains.append(chain := [])
        chain.append(line)
        by_end[last] = chain
    return chains


def quarter_turns(strokes: list[Stroke], heading: tuple[float, float]) -> int:
    """How often to turn the page anticlockwise, so that time runs to the right.

    Time is the direction in which long strokes keep going. They are drawn forwards, unless the words say otherwise.
    """
    progress = np.zeros(2)
    for stroke in strokes:
        if len(stroke.points_mm) >= LONG_STROKE_POINTS:
            progress += np.sign(np.diff(stroke.points_mm, axis=0)).sum(axis=0)
    if not progress.any():
        raise UnclearError
    axis = int(np.abs(progress).argmax())
    forwards = heading[axis] if abs(heading[axis]) > abs(heading[1 - axis]) else progress[axis]
    return axis + (0 if forwards > 0 else 2)


def turning(quarters: int, size_mm: tuple[float, float]) -> Array:
    """The matrix that moves a page's points as `np.rot90` moves its pixels."""
    width_mm, height_mm = size_mm
    return np.array(
        [
            [[1, 0], [0, 1], [0, 0]],
            [[0, -1], [1, 0], [0, width_mm]],
            [[-1, 0], [0, -1], [width_mm, height_mm]],
            [[0, 1], [-1, 0], [height_mm, 0]],
        ][quarters],
        float,
    )
