"""Batches of labelled excerpts, varied as hearts and rooms vary, for motifs to be refined on."""

import math
from collections.abc import Sequence

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif.sound.frames import frames_in
from cardiomotif_train.data.targets import UNLABELLED, Target

BATCH = 32
FRAMES = frames_in(6)
FEWEST_BATCHES = 6  # in a pass; with fewer, the motifs hardly leave their seeds
STRETCH = 0.2  # in log time: each excerpt is played up to a fifth faster or slower


class Excerpts:
    """`draw` gives excerpts by frames by bands, and for each target the excerpts' class codes."""

    def __init__(self, levels: Sequence[Array], targets: Sequence[Target], random: np.random.Generator) -> None:
        self.random = random
        self.class_counts = [len(target.labels) for target in targets]
        self._levels = np.concatenate(levels)
        self._lengths = np.array([len(each) for each in levels])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._codes = np.array([target.codes for target in targets])
        # Halfway to balanced: a rare class is in every batch, but its few recordings are not all that is learned.
        sizes = [np.bincount(codes + 1)[codes + 1] for codes in self._codes]
        chances = np.sum((self._codes != UNLABELLED) / np.sqrt(sizes), axis=0)
        self._chances = chances / chances.sum()

    def batches_in(self, passes: float) -> int:
        """Counted in passes, since as many steps as a large set needs make motifs learn a small one by heart."""
        return math.ceil(passes * max(len(self._levels) / (BATCH * FRAMES), FEWEST_BATCHES))

    def draw(self) -> tuple[Array, Array]:
        chosen = self.random.choice(len(self._lengths), BATCH, p=self._chances)
        lengths = self._lengths[chosen, np.newaxis]
        offsets = np.arange(FRAMES) * np.exp(self.random.uniform(-STRETCH, STRETCH, (BATCH, 1)))
        offsets += self.random.random((BATCH, 1)) * np.maximum(lengths - 1 - offsets[:, -1:], 0)
        # A short clip is played in a loop.
        frames = self._starts[chosen, np.newaxis] + offsets.round().astype(int) % lengths
        return self._levels[frames], self._codes[:, chosen]
