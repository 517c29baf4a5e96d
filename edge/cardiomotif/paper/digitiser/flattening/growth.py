"""Growing a mesh from a seed, crossing by crossing. Each new one is looked for where its neighbours place it."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.crossings import (
    DOWN,
    PLACE,
    RIGHT,
    SAMPLES,
    STEPS,
    CrossingFinder,
    Crossings,
)
from cardiomotif.paper.digitiser.flattening.spectrum import Seed

with needs_extra("photo", "Reading a paper ECG"):
    import cv2


class Standard(NamedTuple):
    """What a crossing must meet to be taken."""

    min_fit: float
    max_shift: float

    def is_met(self, found: Crossings) -> Array:
        return (found.fits.min(axis=1) > self.min_fit) & (found.shifts < self.max_shift)


REACH = 72  # squares from the seed to the mesh's end: more than a page's width, wherever on it the seed is
SIDE = 2 * REACH + 1
NEIGHBOURHOOD_REACH = 2  # in squares, each way
STRICT, LENIENT = Standard(0.6, 2.0), Standard(0.45, 3.5)  # in turn, so that sure ground is covered before doubtful
LEARNING_PASSES = 2  # the second learns the lines' pattern from crossings that the first has placed
MIN_NEIGHBOURS = 3  # fewer do not fix an affine frame
RETRY_AFTER_NEIGHBOURS = 2  # a node is tried again only once this many more of them are known
MIN_AREA, MAX_AREA = 0.3, 3  # of a square, against the seed's
CLOSENESS_SCALE = 2.5  # a neighbour's weight falls by e over this squared distance
LEAN = 0.4  # on the neighbours' own steps, beside the steps that their places imply
STRAY_BELOW_NEIGHBOURS, STRAY_PASSES = 9, 2
HOLE_NEIGHBOURS = (12, 8, 5)  # holes with at least these are filled in turn, so the best surrounded go first
# A growth covers a seed if it has this many crossings in all, and this many within the reach, in squares, of the seed.
COVERING_CROSSINGS, COVERING_NEAR, COVERING_REACH = 300, 14, 3
PROFILES_SAMPLED = 100
HARMONICS = np.arange(1, 8)
LINES_PER_STEP = (2, 3, 4, 6)  # five would be the 1 mm grid
MIN_OTHER_HARMONICS = 0.5  # beside the second, third or so: with less, the pattern repeats within one step

_SPAN = range(-NEIGHBOURHOOD_REACH, NEIGHBOURHOOD_REACH + 1)
_AROUND = np.array([(right, down) for down in _SPAN for right in _SPAN if down or right])
_NODE_OFFSETS = _AROUND @ (1, SIDE)
_MIDDLE_NODE = REACH * SIDE + REACH
_CLOSENESS = np.exp(-(_AROUND**2).sum(axis=1) / CLOSENESS_SCALE)
# The terms of the least-squares fit of a frame to the neighbours' places, and their products.
_TERMS = np.column_stack([np.ones(len(_AROUND)), _AROUND])
_PRODUCTS = (_TERMS[:, :, None] * _TERMS[:, None, :]).reshape(len(_AROUND), -1)


class Growth:
    """A square of `SIDE` by `SIDE` nodes, numbered row by row, with the seed in its middle."""

    def __init__(self, darkness: Array, seed: Seed) -> None:
        self.frames = np.zeros((SIDE**2, 3, 2))
        self.fits = np.zeros((SIDE**2, 2))
        self.known = np.zeros(SIDE**2, np.uint8)
        self._pitch_px = seed.pitch_px
        self._finder = CrossingFinder(darkness, seed.pitch_px)
        self._plant(seed)
        self._grow(STRICT)
        self._grow(LENIENT)

    @property
    def size(self) -> int:
        return int(self.known.sum())

    def covers(self, seed: Seed) -> bool:
        """Whether growing from that seed would only find the same crossings again."""
        places = self.frames[self.known > 0, PLACE]
        distances_px = np.hypot(*(places - seed.centre).T)
        near = np.sum(distances_px < COVERING_REACH * self._pitch_px)
        return len(places) > COVERING_CROSSINGS and near > COVERING_NEAR

    def lines_per_step(self) -> int:
        """More than 1 if the mesh lies on every second or third line of the grid."""
        nodes = np.flatnonzero(self.known)
        if not len(nodes):
            return 1
        sample = nodes[:: len(nodes) // PROFILES_SAMPLED + 1]
        profiles = self._finder.mean_profiles(self.frames[sample])
        from_the_line = np.fft.ifftshift(profiles, axes=1)
        cosines = np.fft.rfft(from_the_line).real.mean(axis=0)
        heights = np.maximum(cosines, 0)[HARMONICS]
        for lines in LINES_PER_STEP:
            others = heights[HARMONICS % lines > 0]
            if others.max() < MIN_OTHER_HARMONICS * heights[lines - 1]:
                return lines
        return 1

    def drop_strays(self) -> None:
        for _ in range(STRAY_PASSES):
            self.known &= self._known_around() >= STRAY_BELOW_NEIGHBOURS

    def fill_holes(self) -> None:
        for least in HOLE_NEIGHBOURS:
            nodes = np.flatnonzero((self._known_around() >= least) & (self.known == 0))
            if len(nodes):
                self.frames[nodes] = self._predict(nodes)
                self.known[nodes] = 1

    def _plant(self, seed: Seed) -> None:
        """Finds the crossings around the seed, which says how far apart the lines are but not where."""
        frames = np.tile(np.vstack([seed.centre, seed.steps]), (len(_AROUND), 1, 1))
        frames[:, PLACE] += _AROUND @ seed.steps
        profiles = self._finder.mean_profiles(frames)
        beside = np.roll(profiles, 1, axis=1) + np.roll(profiles, -1, axis=1)
        darkest = (profiles + 0.5 * beside).argmax(axis=1)
        frames[:, PLACE] += (darkest - SAMPLES // 2) / SAMPLES @ seed.steps
        for _ in range(LEARNING_PASSES):
            self._finder.learn(frames)
            found = self._finder.find(frames)
            frames[:, PLACE] = found.places
        self._take(_MIDDLE_NODE + _NODE_OFFSETS, frames, found, STRICT.is_met(found))

    def _grow(self, standard: Standard) -> None:
        tried_with = np.zeros(SIDE**2, np.uint8)
        while True:
            neighbours = self._known_around()
            is_due = (neighbours >= MIN_NEIGHBOURS) & (neighbours >= tried_with + RETRY_AFTER_NEIGHBOURS)
            nodes = np.flatnonzero(is_due & (self.known == 0))
            if not len(nodes):
                return
            tried_with[nodes] = neighbours[nodes]
            frames = self._predict(nodes)
            found = self._finder.find(frames)
            frames[:, PLACE] = found.places
            self._take(nodes, frames, found, standard.is_met(found) & self._has_likely_area(frames))

    def _take(self, nodes: Array, frames: Array, found: Crossings, is_good: Array) -> None:
        taken = nodes[is_good]
        self.frames[taken] = frames[is_good]
        self.fits[taken] = found.fits[is_good]
        self.known[taken] = 1

    def _has_likely_area(self, frames: Array) -> Array:
        (right_x, right_y), (down_x, down_y) = frames[:, RIGHT].T, frames[:, DOWN].T
        area = np.abs(right_x * down_y - right_y * down_x) / self._pitch_px**2
        return (area > MIN_AREA) & (area < MAX_AREA)

    def _known_around(self) -> Array:
        """For each node, the known ones in its neighbourhood; 0 at the rim, where that is not whole."""
        counts = cv2.boxFilter(self.known.reshape(SIDE, SIDE), -1, (len(_SPAN), len(_SPAN)), normalize=False)
        rim = NEIGHBOURHOOD_REACH
        counts[:rim] = counts[-rim:] = counts[:, :rim] = counts[:, -rim:] = 0
        return counts.ravel()

    def _predict(self, nodes: Array) -> Array:
        """The affine frame that fits each node's known neighbours, leaning on their own steps where they are few."""
        around = nodes[:, None] + _NODE_OFFSETS
        weights = self.known.take(around) * _CLOSENESS
        weights /= weights.sum(axis=1, keepdims=True) + 1e-12
        neighbours = self.frames.reshape(SIDE**2, -1).take(around, axis=0)
        moments = (weights[:, None] * _TERMS.T) @ neighbours
        moments = moments.reshape(len(nodes), 3, 3, 2)  # nodes by terms by the rows of a frame by (x, y)
        mean_steps = moments[:, 0, STEPS]

        # The normal equations, with a ridge that pulls the steps towards the neighbours' mean.
        normal = (weights @ _PRODUCTS).reshape(-1, 3, 3) + np.diag([1e-12, LEAN, LEAN])
        sums = moments[:, :, PLACE].copy()
        sums[:, STEPS] += LEAN * mean_steps
        return np.linalg.solve(normal, sums)
