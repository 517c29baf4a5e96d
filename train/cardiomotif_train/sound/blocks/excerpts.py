"""Batches of labelled excerpts, varied as hearts, stethoscopes and rooms vary, for motifs to be refined on."""

import math
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import CardiomotifError
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BANDS, HOP_S, RATE_HZ, frames_in, quantile
from cardiomotif_train.data.targets import UNLABELLED, Target

BATCH = 32
FRAMES = frames_in(6)
FEWEST_BATCHES = 6  # in a pass; with fewer, the motifs hardly leave their seeds
STRETCH = 0.2  # in log time: each excerpt is played up to a fifth faster or slower
PITCH_BANDS = 0.7  # the spread of how far an excerpt is moved up or down
# Added hiss, in log power beside each band's median: its mean, its spread, and that of its rise towards high bands.
HISS_LEVEL, HISS_SPREAD, HISS_TILT = -2.0, 1.0, 1.5
_FRAME_BYTES = BANDS * np.float32().nbytes


class Excerpts:
    """`draw` gives excerpts by frames by bands, and for each target the excerpts' class codes."""

    def __init__(self, levels: Iterable[Array], targets: Sequence[Target], random: np.random.Generator) -> None:
        self.random = random
        self.class_counts = [len(target.labels) for target in targets]
        # On disk, since a hundred hours of sound are over a gigabyte in each worker.
        self._levels = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, _discard, self._levels)
        usual, lengths = [], []
        for each in levels:
            self._write(each)
            usual.append(quantile(each, 0.5))
            lengths.append(len(each))
        self._usual, self._lengths = np.array(usual), np.array(lengths)
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._codes = np.array([target.codes for target in targets])
        # Halfway to balanced: a rare class is in every batch, but its few recordings are not all that is learned.
        sizes = [np.bincount(codes + 1)[codes + 1] for codes in self._codes]
        chances = np.sum((self._codes != UNLABELLED) / np.sqrt(sizes), axis=0)
        self._chances = chances / chances.sum()
        hiss = Phonogram(random.standard_normal(round(20 * FRAMES * HOP_S * RATE_HZ), np.float32)).power
        self._hiss = sliding_window_view(hiss / hiss.mean(axis=0), (FRAMES, BANDS))[:, 0]

    def batches_in(self, passes: float) -> int:
        """Counted in passes, since as many steps as a large set needs make motifs learn a small one by heart."""
        return math.ceil(passes * max(self._lengths.sum() / (BATCH * FRAMES), FEWEST_BATCHES))

    def draw(self) -> tuple[Array, Array]:
        chosen = self.random.choice(len(self._lengths), BATCH, p=self._chances)
        lengths = self._lengths[chosen, np.newaxis]
        offsets = np.arange(FRAMES) * np.exp(self.random.uniform(-STRETCH, STRETCH, (BATCH, 1)))
        offsets += self.random.random((BATCH, 1)) * np.maximum(lengths - 1 - offsets[:, -1:], 0)
        # A short clip is played in a loop.
        frames = self._starts[chosen, np.newaxis] + offsets.round().astype(int) % lengths
        levels = np.stack([self._read(of_excerpt) for of_excerpt in frames])
        return self._transposed(self._with_hiss(levels, self._usual[chosen])), self._codes[:, chosen]

    def _write(self, levels: Array) -> None:
        try:
            self._levels.write(levels.astype(np.float32).tobytes())
            self._levels.flush()
        except OSError as error:
            raise CardiomotifError(
                f"{tempfile.gettempdir()}: cannot hold the sound to learn from: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from error

    def _read(self, frames: Array) -> Array:
        first = frames.min()
        self._levels.seek(first * _FRAME_BYTES)
        span = np.frombuffer(self._levels.read((frames.max() + 1 - first) * _FRAME_BYTES), np.float32)
        return span.reshape(-1, BANDS).take(frames - first, axis=0)

    def _transposed(self, levels: Array) -> Array:
        bands = np.arange(BANDS)
        sources = np.clip(bands + self.random.normal(0, PITCH_BANDS, (BATCH, 1, 1)), 0, BANDS - 1)
        return levels @ np.maximum(1 - np.abs(bands[:, np.newaxis] - sources), 0).astype(np.float32)

    def _with_hiss(self, levels: Array, usual: Array) -> Array:
        loudness = usual + self.random.normal(HISS_LEVEL, HISS_SPREAD, (BATCH, 1))
        loudness += self.random.normal(0, HISS_TILT, (BATCH, 1)) * np.linspace(-1, 1, BANDS)
        hiss = self._hiss[self.random.integers(len(self._hiss), size=BATCH)]
        return np.log(np.exp(levels) + np.exp(loudness, dtype=np.float32)[:, np.newaxis] * hiss)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing tries a failed write again
        file.close()
