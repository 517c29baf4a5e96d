"""Counting iSAX words in the Shannon envelope (Gomes, Jorge and Azevedo 2013)."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Match, MotifMatcher
from cardiomotif.core.svg import sketch
from cardiomotif.sound.prepared import SHANNON_HOP_S, Phonogram

RESOLUTIONS = (2, 4, 8, 16, 32, 64)
LONGEST_WORD = 10  # six bits a symbol fill an int64
FLAT_DEVIATION = 1e-3  # of the envelope's own. A flatter window spells no word, since scaling it would only show noise
NO_WORD = -1
_FINEST = RESOLUTIONS[-1]


@dataclass(frozen=True, eq=False, kw_only=True)
class SaxMatcher(MotifMatcher[Phonogram]):
    per_motif = ("words", "resolutions")

    words: Array  # motifs by symbols
    resolutions: Array  # each motif's number of symbols to choose from
    window_s: float
    overlap_s: float  # the most that two counted occurrences of a motif may share
    per_second: bool

    def feature_names(self) -> list[str]:
        spelt = ("-".join(map(str, word)) for word in self.words)
        return [f"word {word} of {resolution}" for word, resolution in zip(spelt, self.resolutions, strict=True)]

    def match(self, prepared: Phonogram) -> Array:
        counts = np.array([len(starts) for starts in self._starts(prepared)], np.float32)
        return counts / (len(prepared.shannon_envelope) * SHANNON_HOP_S) if self.per_second else counts

    def locate(self, prepared: Phonogram, motif: int) -> list[Match]:
        starts_s = self._starts(prepared)[motif] * SHANNON_HOP_S
        return [Match(start_s, start_s + self.window_s) for start_s in starts_s.tolist()]

    def draw(self, motif: int) -> str:
        return sketch(np.repeat(self.words[motif].astype(float), 6), self.feature_names()[motif])

    def _starts(self, prepared: Phonogram) -> list[Array]:
        symbols = spell(prepared.shannon_envelope, self.window_s, self.words.shape[1])
        counted = {
            resolution: counted_words(symbols, resolution, self.window_s - self.overlap_s)
            for resolution in set(self.resolutions.tolist())
        }
        pairs = zip(pack(self.words), self.resolutions.tolist(), strict=True)
        return [np.flatnonzero(counted[resolution] == word) for word, resolution in pairs]


def spell(envelope: Array, window_s: float, word_length: int) -> Array:
    """Each window's word at the finest resolution, as windows by symbols. A flat window is all NO_WORD."""
    window = round(window_s / SHANNON_HOP_S)
    if len(envelope) < window:
        return np.empty((0, word_length), int)
    windows = sliding_window_view(envelope, window)
    deviations = windows.std(axis=1, keepdims=True)
    segments = windows @ _segment_weights(window, word_length) - windows.mean(axis=1, keepdims=True)
    symbols = np.searchsorted(_breakpoints(), segments / np.maximum(deviations, FLAT_DEVIATION), side="right")
    return np.where(deviations < FLAT_DEVIATION, NO_WORD, symbols)


def counted_words(symbols: Array, resolution: int, apart_s: float) -> Array:
    """Each window's packed word, or NO_WORD if the same word was counted less than `apart_s` before."""
    # iSAX's alphabets nest, so a coarser symbol is the leading bits of the finest.
    words = np.where(symbols[:, 0] == NO_WORD, NO_WORD, pack(symbols // (_FINEST // resolution))).tolist()
    apart = round(apart_s / SHANNON_HOP_S)
    free_from: dict[int, int] = {}
    for at, word in enumerate(words):
        if at < free_from.get(word, 0):
            words[at] = NO_WORD
        else:
            free_from[word] = at + apart
    return np.array(words, np.int64)


def pack(words: Array) -> Array:
    return words.astype(np.int64) @ _FINEST ** np.arange(words.shape[1], dtype=np.int64)


def unpack(packed: Array, word_length: int) -> Array:
    return (packed[:, np.newaxis] // _FINEST ** np.arange(word_length, dtype=np.int64) % _FINEST).astype(np.uint8)


@cache
def _breakpoints() -> Array:
    return np.array([NormalDist().inv_cdf(step / _FINEST) for step in range(1, _FINEST)])


@cache
def _segment_weights(window: int, word_length: int) -> Array:
    """Samples by segments. A sample that straddles two segments is shared between them."""
    segment_of_slice = np.arange(window * word_length) // window
    return np.eye(word_length)[segment_of_slice].reshape(window, word_length, word_length).sum(axis=1) / window
