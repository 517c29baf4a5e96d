"""Growing a mesh from a seed, crossing by crossing. Each new one is looked for where its neighbours place it."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.crossings import (
    DOWN,
    FEW_ALONG,
    MANY_ALONG,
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
    samples_along: int
    may_skip: bool
    """Whether it may lie beyond a line that was not found."""

    def is_met(self, found: Crossings) -> Array:
        return (found.fits.min(axis=1) > self.min_fit) & (found.shifts < self.max_shift)


REACH = 128  # squares from the seed to the mesh's end: more than a page's width at 50 mm/s, wherever the seed is
SIDE = 2 * REACH + 1
NEIGHBOURHOOD_REACH = 2  # in squares, each way
# In turn, so that sure ground is covered before doubtful. A lenient skip could land out of step in the next band.
STRICT = Standard(0.6, 2.0, FEW_ALONG, may_skip=True)
LENIENT = Standard(0.45, 3.5, MANY_ALONG, may_skip=False)
LEARNING_PASSES = 2  # the second learns the lines' pattern from crossings that the first has placed
MIN_NEIGHBOURS = 3  # fewer do not fix an affine frame
RETRY_AFTER_NEIGHBOURS = 2  # a node is tried again only once this many more of them are known
NEVER = 255  # more neighbours than any node has
MIN_AREA, MAX_AREA = 0.3, 3  # of a square, against the seed's
CLOSENESS_SCALE = 2.5  # a neighbour's weight falls by e over this squared distance
LEAN = 0.4  # on the neighbours' own steps, beside the steps that their places imply
STRAY_BELOW_NEIGHBOURS, STRAY_PASSES = 9, 2
HOLE_NEIGHBOURS = (12, 8, 5)  # holes with at least these are filled in turn, so the best surrounded go first
PROFILES_SAMPLED = 100
MAX_CROSSINGS = 8000  # more than an A3 sheet has: such a mesh lies on the 1 mm grid, or on cloth

_SPAN = range(-NEIGHBOURHOOD_REACH, NEIGHBOURHOOD_REACH + 1)
AROUND = np.array([(right, down) for down in _SPAN for right in _SPAN if down or right])
NODE_OFFSETS = AROUND @ (1, SIDE)
_ADJACENT_OFFSETS = NODE_OFFSETS[np.abs(AROUND).max(axis=1) == 1]
_MIDDLE_NODE = REACH * SIDE + REACH
_CLOSENESS = np.exp(-(AROUND**2).sum(axis=1) / CLOSENESS_SCALE)
# The terms of the least-squares fit of a frame to the neighbours' places, and their products.
_TERMS = np.column_stack([np.ones(len(AROUND)), AROUND])
_WEIGHTED_TERMS = _CLOSENESS[:, None] * _TERMS
_WEIGHTED_PRODUCTS = (_WEIGHTED_TERMS[:, :, None] * _TERMS[:, None, :]).reshape(len(AROUND), -1)
_RIDGE = np.diag([1e-12, LEAN, LEAN])


class Growth:
    """A square of `SIDE` by `SIDE` nodes, numbered row by row, with the seed in its middle."""

    def __init__(self, darkness: Array, seed: Seed) -> None:
        self.frames = np.zeros((SIDE**2, 3, 2))
        self.known = np.zeros(SIDE**2, np.uint8)
        self.seed = seed
        self._finder = CrossingFinder(darkness, seed.pitch_px)
        self._plant()
        self._grow()
        self.profiles = self._mean_profiles()

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.known))

    @property
    def is_boundless(self) -> bool:
        """Whether it was stopped, at more crossings than a page has."""
        return self.size >= MAX_CROSSINGS

    @property
    def places(self) -> Array:
        return self.frames[self.known > 0, PLACE]

    def drop_strays(self) -> None:
        for _ in range(STRAY_PASSES):
            self.known &= self._known_around() >= STRAY_BELOW_NEIGHBOURS

    def fill_holes(self) -> None:
        for least in HOLE_NEIGHBOURS:
            nodes = np.flatnonzero((self._known_around() >= least) & (self.known == 0))
            if len(nodes):
                self.frames[nodes] = self._predict(nodes)
                self.known[nodes] = 1

    def _plant(self) -> None:
        """Finds the crossings around the seed, which says how far apart the lines are but not where."""
        frames = frames_around(np.vstack([self.seed.centre, self.seed.steps]))
        frames = shifted(frames, phase_of(self._finder.mean_profiles(frames)))
        for _ in range(LEARNING_PASSES):
            self._finder.learn(frames)
            found = self._finder.find(frames)
            frames[:, PLACE] = found.places
        self._take(_MIDDLE_NODE + NODE_OFFSETS, frames, STRICT.is_met(found))

    def _grow(self, barred: Array | int = 0) -> None:
        for standard in (STRICT, LENIENT):
            due_with = np.full(SIDE**2, MIN_NEIGHBOURS, np.uint8) | NEVER * barred
            while len(nodes := self._due_nodes(due_with, standard)) and not self.is_boundless:
                frames = self._predict(nodes)
                found = self._finder.find(frames, standard.samples_along)
                frames[:, PLACE] = found.places
                self._take(nodes, frames, standard.is_met(found) & self._has_likely_area(frames))

    def _due_nodes(self, due_with: Array, standard: Standard) -> Array:
        """The unknown nodes that have as many known neighbours as they wait for. They will then wait for more."""
        neighbours = self._known_around()
        nodes = np.flatnonzero((neighbours >= due_with) > self.known)
        if not standard.may_skip:
            nodes = nodes[self.known.take(nodes[:, None] + _ADJACENT_OFFSETS).any(axis=1)]
        due_with[nodes] = neighbours[nodes] + RETRY_AFTER_NEIGHBOURS
        return nodes

    def _mean_profiles(self) -> Array:
        nodes = np.flatnonzero(self.known)
        if not len(nodes):
            return np.zeros((2, SAMPLES))
        return self._finder.mean_profiles(self.frames[nodes[:: len(nodes) // PROFILES_SAMPLED + 1]])

    def _take(self, nodes: Array, frames: Array, is_good: Array) -> None:
        taken = nodes[is_good]
        self.frames[taken] = frames[is_good]
        self.known[taken] = 1

    def _has_likely_area(self, frames: Array) -> Array:
        (right_x, right_y), (down_x, down_y) = frames[:, RIGHT].T, frames[:, DOWN].T
        area = np.abs(right_x * down_y - right_y * down_x) / self.seed.pitch_px**2
        return (area > MIN_AREA) & (area < MAX_AREA)

    def _known_around(self) -> Array:
        """For each node, the known ones in its neighbourhood; 0 at the rim, where that is not whole."""
        counts = cv2.boxFilter(self.known.reshape(SIDE, SIDE), -1, (len(_SPAN), len(_SPAN)), normalize=False)
        rim = NEIGHBOURHOOD_REACH
        counts[:rim] = counts[-rim:] = counts[:, :rim] = counts[:, -rim:] = 0
        return counts.ravel()

    def _predict(self, nodes: Array) -> Array:
        """The affine frame that fits each node's known neighbours, leaning on their own steps where they are few."""
        around = NODE_OFFSETS[:, None] + nodes
        is_known = self.known.take(around)
        neighbours = self.frames.reshape(SIDE**2, -1).take(around * is_known, axis=0)  # the first node's is all 0
        products = (is_known.T @ _WEIGHTED_PRODUCTS).reshape(-1, 3, 3)
        total_weights = products[:, :1, :1] + 1e-12
        moments = _WEIGHTED_TERMS.T @ neighbours.reshape(len(AROUND), -1)
        # Nodes by terms by the rows of a frame by (x, y).
        moments = moments.reshape(3, -1, 3, 2).swapaxes(0, 1) / total_weights[..., None]
        mean_steps = moments[:, 0, STEPS]

        # The normal equations, with a ridge that pulls the steps towards the neighbours' mean.
        normal = products / total_weights + _RIDGE
        sums = moments[:, :, PLACE].copy()
        sums[:, STEPS] += LEAN * mean_steps
        return np.linalg.solve(normal, sums)


def frames_around(frame: Array) -> Array:
    frames = np.tile(frame, (len(AROUND), 1, 1))
    frames[:, PLACE] += AROUND @ frame[STEPS]
    return frames


def shifted(frames: Array, squares: Array) -> Array:
    """By so many squares to the right and down."""
    moved = frames.copy()
    moved[:, PLACE] += squares @ frames[:, STEPS]
    return moved


def phase_of(profiles: Array) -> Array:
    """How far the darkest line lies from the middle of each direction's profile, in squares."""
    beside = np.roll(profiles, 1, axis=1) + np.roll(profiles, -1, axis=1)
    darkest = (profiles + 0.5 * beside).argmax(axis=1)
    return (darkest - SAMPLES // 2) / SAMPLES
