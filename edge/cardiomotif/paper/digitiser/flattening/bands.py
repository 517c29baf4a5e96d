"""Grids in separate bands, as a watch prints them: each is ruled from its own corner, with blank paper between.

The mesh keeps its even spacing throughout, so in a further band its corners lie beside the crossings. How far, in
squares, is that band's phase.
"""

from collections.abc import Iterator

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.flattening.crossings import PLACE, STEPS
from cardiomotif.paper.digitiser.flattening.growth import (
    AROUND,
    NEIGHBOURHOOD_REACH,
    NODE_OFFSETS,
    REACH,
    SIDE,
    STRAY_BELOW_NEIGHBOURS,
    STRICT,
    Growth,
    frames_around,
    phase_of,
    shifted,
)
from cardiomotif.paper.digitiser.flattening.spectrum import Seed

MAX_BAND_SQUARES = 36  # a grid that is larger both ways is a whole page's
MAX_BANDS = 8
BAND_PROBES = np.array([4, 5, 6, 8, 10])  # squares beyond a grid's edge, at which the next band's is looked for
EDGE_REACH = 6  # squares around the middle of an edge, whose steps are carried on beyond it
MIN_BAND_CONTRAST = 0.3  # of the first band's lines
MIN_BAND_CROSSINGS = 10  # of the 24 around a probe
IN_STEP = 0.12  # in squares: a patch that is no further out of step is the same grid, beyond a fold or a stain

_OUTWARDS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])


class BandedGrowth(Growth):
    def __init__(self, darkness: Array, seed: Seed) -> None:
        super().__init__(darkness, seed)
        self.phases = np.zeros((SIDE**2, 2))

    def add_bands(self) -> None:
        """Goes on beyond blank paper, where the same lines begin again."""
        is_known = self.known.reshape(SIDE, SIDE)
        if min(is_known.any(axis=axis).sum() for axis in (0, 1)) > MAX_BAND_SQUARES:
            return
        for _ in range(MAX_BANDS):
            if not any(self._plant_band(node, frame) for node, frame in self._band_probes()):
                return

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
            if is_near.sum() < len(AROUND):
                continue
            terms = np.column_stack([np.ones(is_near.sum()), squares[is_near] - edge])
            near = nodes[is_near]
            corners = self.frames[near, PLACE] - lags_px(self.frames[near], self.phases[near])
            frame = np.linalg.lstsq(terms, corners, rcond=None)[0]
            for move in BAND_PROBES[:, None] * outwards:
                if np.abs(edge + move - REACH).max() < REACH - 2 * NEIGHBOURHOOD_REACH:
                    yield (edge + move) @ (1, SIDE), shifted(frame[None], move)[0]

    def _plant_band(self, node: int, frame: Array) -> bool:
        """Grows a band from around this node, if the grid's lines are there."""
        frames = frames_around(frame)
        profiles = self._finder.mean_profiles(frames)
        if (profiles.std(axis=1) <= MIN_BAND_CONTRAST * self.profiles.std(axis=1)).any():
            return False
        found = self._finder.find(shifted(frames, phase_of(profiles)))
        nodes = node + NODE_OFFSETS
        is_good = STRICT.is_met(found) & (self.known[nodes] == 0)
        if is_good.sum() < MIN_BAND_CROSSINGS:
            return False
        phase = np.median((found.places - frames[:, PLACE])[is_good], axis=0) @ np.linalg.inv(frame[STEPS])
        frames[:, PLACE] = found.places

        earlier = self.known
        self.known = np.zeros_like(earlier)  # so that the earlier bands, with their own phases, do not grow on
        self._take(nodes, frames, is_good)
        self._grow(barred=earlier)
        self.phases[(self._known_around() > 0) & (earlier == 0)] = phase * (np.abs(phase) > IN_STEP)
        self.known |= earlier
        return True


def lags_px(frames: Array, phases: Array) -> Array:
    """From the mesh's corners to the crossings."""
    return (phases[..., None] * frames[..., STEPS, :]).sum(axis=-2)
