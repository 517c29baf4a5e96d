"""Growing a mesh from a seed, crossing by crossing. Each new one is looked for where its neighbours place it."""

from collections.abc import Iterator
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
    may_skip: bool
    """Whether it may lie beyond a line that was not found."""

    def is_met(self, found: Crossings) -> Array:
        return (found.fits.min(axis=1) > self.min_fit) & (found.shifts < self.max_shift)


REACH = 128  # squares from the seed to the mesh's end: more than a page's width at 50 mm/s, wherever the seed is
SIDE = 2 * REACH + 1
NEIGHBOURHOOD_REACH = 2  # in squares, each way
# In turn, so that sure ground is covered before doubtful. A lenient skip could land out of step in the next band.
STRICT, LENIENT = Standard(0.6, 2.0, may_skip=True), Standard(0.45, 3.5, may_skip=False)
LEARNING_PASSES = 2  # the second learns the lines' pattern from crossings that the first has placed
MIN_NEIGHBOURS = 3  # fewer do not fix an affine frame
RETRY_AFTER_NEIGHBOURS = 2  # a node is tried again only once this many more of them are known
NEVER = 255  # more neighbours than any node has
MIN_AREA, MAX_AREA = 0.3, 3  # of a square, against the seed's
CLOSENESS_SCALE = 2.5  # a neighbour's weight falls by e over this squared distance
LEAN = 0.4  # on the neighbours' own steps, beside the steps that their places imply
STRAY_BELOW_NEIGHBOURS, STRAY_PASSES = 9, 2
HOLE_NEIGHBOURS = (12, 8, 5)  # holes with at least these are filled in turn, so the best surrounded go first
# A growth covers a seed if it has this many crossings in all, and this many within the reach, in squares, of the seed.
COVERING_CROSSINGS, COVERING_NEAR, COVERING_REACH = 300, 14, 3
PROFILES_SAMPLED = 100
MAX_CROSSINGS = 8000  # more than an A3 sheet has: such a mesh lies on the 1 mm grid, or on cloth
MAX_BANDS = 8
BAND_PROBES = np.array([4, 5, 6, 8, 10])  # squares beyond a grid's edge, at which the next band's is looked for
EDGE_REACH = 6  # squares around the middle of an edge, whose steps are carried on beyond it
MIN_BAND_CONTRAST = 0.3  # of the first band's lines
MIN_BAND_CROSSINGS = 10  # of the 24 around a probe
IN_STEP = 0.12  # in squares: a patch that is no further out of step is the same grid, beyond a fold or a stain

_SPAN = range(-NEIGHBOURHOOD_REACH, NEIGHBOURHOOD_REACH + 1)
_AROUND = np.array([(right, down) for down in _SPAN for right in _SPAN if down or right])
_NODE_OFFSETS = _AROUND @ (1, SIDE)
_ADJACENT_OFFSETS = _NODE_OFFSETS[np.abs(_AROUND).max(axis=1) == 1]
_OUTWARDS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
_MIDDLE_NODE = REACH * SIDE + REACH
_CLOSENESS = np.exp(-(_AROUND**2).sum(axis=1) / CLOSENESS_SCALE)
# The terms of the least-squares fit of a frame to the neighbours' places, and their products.
_TERMS = np.column_stack([np.ones(len(_AROUND)), _AROUND])
_PRODUCTS = (_TERMS[:, :, None] * _TERMS[:, None, :]).reshape(len(_AROUND), -1)


class Growth:
    """A square of `SIDE` by `SIDE` nodes, numbered row by row, with the seed in its middle.

    A watch prints each band on a grid of its own. The nodes keep their even spacing throughout, so in a further band
    they lie beside the crossings, by their `phases`, in squares.
    """

    def __init__(self, darkness: Array, seed: Seed) -> None:
        self.frames = np.zeros((SIDE**2, 3, 2))
        self.known = np.zeros(SIDE**2, np.uint8)
        self.phases = np.zeros((SIDE**2, 2))
        self.seed = seed
        self._finder = CrossingFinder(darkness, seed.pitch_px)
        self._phase = np.zeros(2)  # of the band that is growing, in squares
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

    def covers(self, seed: Seed) -> bool:
        """Whether that seed lies on the paper that this has grown over."""
        distances_px = np.hypot(*(self.places - seed.centre).T)
        near = np.sum(distances_px < COVERING_REACH * self.seed.pitch_px)
        return len(distances_px) > COVERING_CROSSINGS and near > COVERING_NEAR

    def add_bands(self) -> None:
        """Goes on beyond blank paper, where the same lines begin again."""
        for _ in range(MAX_BANDS):
            if not any(self._plant_band(node, frame) for node, frame in self._band_probes()):
                return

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
        frames = _frames_around(np.vstack([self.seed.centre, self.seed.steps]))
        frames = _shifted(frames, _phase_of(self._finder.mean_profiles(frames)))
        for _ in range(LEARNING_PASSES):
            self._finder.learn(frames)
            found = self._finder.find(frames)
            frames[:, PLACE] = found.places
        self._take(_MIDDLE_NODE + _NODE_OFFSETS, frames, STRICT.is_met(found))

    def _band_probes(self) -> Iterator[tuple[int, Array]]:
        """Nodes and their frames, straight out from the middle of each edge of what is known."""
        nodes = np.flatnonzero(self.known & (self._known_around() >= STRAY_BELOW_NEIGHBOURS))
        if not len(nodes):
            return
        squares = np.column_stack([nodes % SIDE, nodes // SIDE])
        for outwards in _OUTWARDS:
            heights = squares @ outwards
            outermost = squares[heights >= heights.max() - 1]
            edge = np.sort(outermost, axis=0)[len(outermost) // 2]
            is_near = np.abs(squares - edge).max(axis=1) <= EDGE_REACH
            if is_near.sum() < len(_AROUND):
                continue
            terms = np.column_stack([np.ones(is_near.sum()), squares[is_near] - edge])
            frame = np.linalg.lstsq(terms, self.frames[nodes[is_near], PLACE], rcond=None)[0]
            for move in BAND_PROBES[:, None] * outwards:
                if np.abs(edge + move - REACH).max() < REACH - 2 * NEIGHBOURHOOD_REACH:
                    yield (edge + move) @ (1, SIDE), _shifted(frame[None], move)[0]

    def _plant_band(self, node: int, frame: Array) -> bool:
        """Grows a band from around this node, if the grid's lines are there."""
        frames = _frames_around(frame)
        profiles = self._finder.mean_profiles(frames)
        if (profiles.std(axis=1) <= MIN_BAND_CONTRAST * self.profiles.std(axis=1)).any():
            return False
        found = self._finder.find(_shifted(frames, _phase_of(profiles)))
        nodes = node + _NODE_OFFSETS
        is_good = STRICT.is_met(found) & (self.known[nodes] == 0)
        if is_good.sum() < MIN_BAND_CROSSINGS:
            return False
        phase = np.median((found.places - frames[:, PLACE])[is_good], axis=0) @ np.linalg.inv(frame[STEPS])
        self._phase = phase * (np.abs(phase) > IN_STEP)
        frames[:, PLACE] = found.places

        earlier = self.known
        self.known = np.zeros_like(earlier)  # so that the earlier bands, with their own phases, do not grow on
        self._take(nodes, _shifted(frames, -self._phase), is_good)
        self._grow(earlier)
        self.phases[(self._known_around() > 0) & (earlier == 0)] = self._phase
        self.known |= earlier
        return True

    def _grow(self, taken: Array | int = 0) -> None:
        for standard in (STRICT, LENIENT):
            due_with = np.full(SIDE**2, MIN_NEIGHBOURS, np.uint8) | NEVER * taken
            while len(nodes := self._due_nodes(due_with, standard)) and not self.is_boundless:
                frames = self._predict(nodes)
                found = self._finder.find(_shifted(frames, self._phase))
                frames[:, PLACE] = found.places - self._phase @ frames[:, STEPS]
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


def _frames_around(frame: Array) -> Array:
    frames = np.tile(frame, (len(_AROUND), 1, 1))
    frames[:, PLACE] += _AROUND @ frame[STEPS]
    return frames


def _shifted(frames: Array, squares: Array) -> Array:
    """By so many squares to the right and down."""
    moved = frames.copy()
    moved[:, PLACE] += squares @ frames[:, STEPS]
    return moved


def _phase_of(profiles: Array) -> Array:
    """How far the darkest line lies from the middle of each direction's profile, in squares."""
    beside = np.roll(profiles, 1, axis=1) + np.roll(profiles, -1, axis=1)
    darkest = (profiles + 0.5 * beside).argmax(axis=1)
    return (darkest - SAMPLES // 2) / SAMPLES
