"""The most frequent iSAX words at each resolution, as MrMotif finds them (Castro and Azevedo 2010)."""

from collections.abc import Sequence

import numpy as np

from cardiomotif.sound.blocks.sax import LONGEST_WORD, NO_WORD, RESOLUTIONS, SaxMatcher, counted_words, spell, unpack
from cardiomotif.sound.prepared import SHANNON_HOP_S, Phonogram
from cardiomotif_train.core.block import Block, Examples


class SaxMotifs(Block[Phonogram]):
    """The `top` words of each of the `resolutions`; one number serves all. The defaults are K40R4, as published."""

    subject = "sound"

    def __init__(
        self,
        resolutions: Sequence[int] = (4,),
        top: Sequence[int] = (40,),
        window_s: float = 0.4,
        word_length: int = 8,
        overlap_s: float = 0.1,
        per_second: bool = False,
    ) -> None:
        self.resolutions = resolutions
        self.top = top
        self.window_s = window_s
        self.word_length = word_length
        self.overlap_s = overlap_s
        self.per_second = per_second

    def discover(self, examples: Examples[Phonogram]) -> SaxMatcher:
        self._check_settings()
        spelt = [spell(sound.shannon_envelope, self.window_s, self.word_length) for sound in examples.prepared]
        words, resolutions = [], []
        for resolution, top in zip(self.resolutions, np.broadcast_to(self.top, len(self.resolutions)), strict=True):
            counted = np.concatenate(
                [counted_words(symbols, resolution, self.window_s - self.overlap_s) for symbols in spelt]
            )
            packed, counts = np.unique(counted[counted != NO_WORD], return_counts=True)
            words.append(unpack(packed[np.argsort(-counts, kind="stable")[:top]], self.word_length))
            resolutions += [resolution] * len(words[-1])
        if not resolutions:
            raise ValueError("the recordings are all silent, or shorter than the window")
        return SaxMatcher(
            words=np.concatenate(words),
            resolutions=np.array(resolutions, np.uint8),
            window_s=self.window_s,
            overlap_s=self.overlap_s,
            per_second=self.per_second,
        )

    def _check_settings(self) -> None:
        if not self.resolutions or not set(self.resolutions) <= set(RESOLUTIONS):
            raise ValueError(f"resolutions must be among {', '.join(map(str, RESOLUTIONS))}")
        if np.size(self.top) not in (1, len(self.resolutions)) or np.min(self.top) < 1:
            raise ValueError("top must hold one positive number, or one for each resolution")
        if not 2 <= self.word_length <= min(LONGEST_WORD, self.window_s / SHANNON_HOP_S):
            raise ValueError(f"word_length must be from 2 to {LONGEST_WORD}, with {SHANNON_HOP_S} s or more a symbol")
        if not 0 <= self.overlap_s < self.window_s:
            raise ValueError("overlap_s must be 0 or more, and less than window_s")
