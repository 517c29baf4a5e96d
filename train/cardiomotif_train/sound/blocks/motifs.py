"""A dictionary of spectro-temporal motifs: seeded by clustering, refined by gradient, and pruned."""

from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans

from cardiomotif.core.arrays import Array
from cardiomotif.sound.blocks.motifs import SoundMotifMatcher, windows_of
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BANDS, HOP_S, frames_in
from cardiomotif_train.core.block import Block, Examples
from cardiomotif_train.core.scores import class_aucs
from cardiomotif_train.sound.blocks.excerpts import Excerpts
from cardiomotif_train.sound.blocks.refining import normalised, refine

WINDOWS_S = (0.06, 0.9)  # from one heart sound to most of the shortest clip
SHARPEST = 80  # the exponential of more overflows float32
_SEEDING_BATCHES = 2
_SEEDING_STEP = 7  # in frames; closer windows are near copies


class SoundMotifs(Block[Phonogram]):
    """Refines `motifs` motifs in `passes` over the audio, and keeps the `keep` that best tell a class from the rest."""

    subject = "sound"

    def __init__(
        self,
        window_s: float = 0.3,
        motifs: int = 24,
        keep: int = 16,
        passes: float = 5.0,
        sharpness: float = 10.0,
        random_state: int | None = None,
    ) -> None:
        self.window_s = window_s
        self.motifs = motifs
        self.keep = keep
        self.passes = passes
        self.sharpness = sharpness
        self.random_state = random_state

    def discover(self, examples: Examples[Phonogram]) -> SoundMotifMatcher:
        self.learn(examples)
        return self.matcher_

    def learn(self, examples: Examples[Phonogram]) -> Array:
        """Pruning needs every motif's readings, so those that it keeps are not matched again."""
        self._check_settings(examples)
        random = np.random.default_rng(self.random_state)
        excerpts = Excerpts((sound.levels for sound in examples.prepared), examples.targets, random)
        seeds = self._seeds(excerpts, random)
        steps = excerpts.batches_in(self.passes)
        shapes, readings = refine(seeds, random.permutation(seeds), self.sharpness, excerpts, steps)
        self.matcher_: SoundMotifMatcher = SoundMotifMatcher(
            shapes=shapes, readings=readings, sharpness=float(self.sharpness)
        )
        return self._prune(self.match_all(examples.prepared), examples)

    def _seeds(self, excerpts: Excerpts, random: np.random.Generator) -> Array:
        """The centres of the windows' clusters: shapes that recur, and that are no one person's."""
        frames = frames_in(self.window_s)
        levels = np.concatenate([excerpts.draw()[0] for _ in range(_SEEDING_BATCHES)])
        windows = windows_of(levels, frames, _SEEDING_STEP)
        patches = (windows.levels * windows.gains).reshape(-1, frames, BANDS)
        centred = (patches - patches.mean(axis=1, keepdims=True)).reshape(len(patches), -1)
        clusters = KMeans(self.motifs, init="random", n_init=1, max_iter=8, random_state=int(random.integers(2**31)))
        return normalised(clusters.fit(centred).cluster_centers_.reshape(-1, frames, BANDS))

    def _prune(self, features: Array, examples: Examples[Phonogram]) -> Array:
        """Each class in turn takes the best motif left, with its reading turned so as to rise with that class."""
        matcher, by_class = self.matcher_, class_aucs(features, examples.targets)
        names, aucs = np.array(list(by_class)), np.array(list(by_class.values()))
        labels, scores = names[np.zeros(len(matcher), int)], np.zeros(len(matcher), np.float32)
        signs = np.zeros(len(matcher), np.float32)
        for turn in range(self.keep):
            gains = np.where(signs == 0, np.abs(aucs[turn % len(aucs)] - 0.5), -1)
            motif = gains.argmax()
            signs[motif] = 1 if aucs[turn % len(aucs), motif] >= 0.5 else -1
            labels[motif], scores[motif] = names[turn % len(aucs)], 0.5 + gains[motif]
        readings = matcher.readings * signs[:, np.newaxis, np.newaxis]
        self.matcher_ = replace(matcher, readings=readings, labels=labels, scores=scores).keep(np.flatnonzero(signs))
        return (features * signs)[:, signs != 0]

    def _check_settings(self, examples: Examples[Phonogram]) -> None:
        if not any(len(np.unique(target.codes[target.labelled])) > 1 for target in examples.targets):
            raise ValueError("these motifs are learned from labels, of two classes or more")
        if not WINDOWS_S[0] <= self.window_s <= WINDOWS_S[1]:
            raise ValueError(f"window_s must be from {WINDOWS_S[0]} to {WINDOWS_S[1]}, in steps of {HOP_S}")
        if not 1 <= self.keep <= self.motifs:
            raise ValueError("keep must be from 1 to motifs")
        if self.passes < 0 or not 0 < self.sharpness <= SHARPEST:
            raise ValueError(f"passes must be 0 or more, and sharpness above 0 and {SHARPEST} at most")
