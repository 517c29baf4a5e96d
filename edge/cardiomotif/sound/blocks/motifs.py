"""Spectro-temporal motifs. Each finds its place in the heartbeat by its shape, and takes a reading there.

A soft murmur is too faint to match by itself in any one beat. S1 and S2 are not, so a shape can lock on to them, and
its reading, averaged over every beat, can look between them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Match, MotifMatcher
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.processing.frames import BANDS, FRAME_S, HOP_S, running_max

FLAT_VARIANCE = 0.4  # of log power, about that of steady noise; added to each window's, so that silence matches nothing
SHOWN_SHARE = 0.15  # a match is shown if it has this much of the best one's say in the reading


@dataclass(frozen=True, eq=False, kw_only=True)
class SoundMotifMatcher(MotifMatcher[Phonogram]):
    per_motif = ("shapes", "readings")

    # Both are motifs by frames by bands, with a norm of 1 and no mean in any band.
    shapes: Array
    readings: Array
    sharpness: float  # a window's say in the reading is exp(sharpness × its likeness to the shape)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shapes.shape != self.readings.shape or self.shapes.shape[2:] != (BANDS,):
            raise ValueError(f"shapes and readings are not both motifs by frames by {BANDS} bands")

    def feature_names(self) -> list[str]:
        return [f"reading {number} of {self.shapes.shape[1] * HOP_S:.2f} s" for number in range(1, len(self) + 1)]

    def match(self, prepared: Phonogram) -> Array:
        windows = windows_of(prepared.levels, self.shapes.shape[1])
        likeness, read = np.split(correlate(windows, np.concatenate([self.shapes, self.readings])), 2, axis=-1)
        return (attention(likeness, self.sharpness) * read).sum(axis=0)

    def locate(self, prepared: Phonogram, motif: int) -> list[Match]:
        frames = self.shapes.shape[1]
        likeness = correlate(windows_of(prepared.levels, frames), self.shapes[[motif]])
        say = attention(likeness, self.sharpness)[:, 0]
        best = (say == running_max(say, frames - 1, frames - 1)) & (say >= SHOWN_SHARE * say.max())
        starts_s = np.flatnonzero(best) * HOP_S + (FRAME_S - HOP_S) / 2
        return [Match(start_s, start_s + frames * HOP_S) for start_s in starts_s.tolist()]

    def draw(self, motif: int) -> str:
        from cardiomotif.sound.drawing import draw_motif

        return draw_motif(self.shapes[motif], self.readings[motif])


@dataclass(frozen=True, eq=False)
class Windows:
    levels: Array  # windows by (frames × bands)
    gains: Array  # for each window, one over its norm once each band's mean is removed


def windows_of(levels: Array, frames: int, step: int = 1) -> Windows:
    """`levels` is frames by bands, with any axes before those."""
    levels = levels - levels.mean(axis=-2, keepdims=True)  # small numbers, so that float32 sums lose nothing
    bands = levels.shape[-1]
    strided = sliding_window_view(levels.reshape(*levels.shape[:-2], -1), frames * bands, axis=-1)
    flat = np.ascontiguousarray(strided[..., :: step * bands, :])
    sums = _window_sums(levels, frames, step)
    squares = _window_sums(np.einsum("...i,...i", levels, levels)[..., np.newaxis], frames, step)
    spread = squares - np.einsum("...i,...i", sums, sums)[..., np.newaxis] / frames
    return Windows(flat, (spread + FLAT_VARIANCE * frames * bands).astype(np.float32) ** -0.5)


def _window_sums(values: Array, frames: int, step: int) -> Array:
    totals = np.zeros((*values.shape[:-2], values.shape[-2] + 1, values.shape[-1]))
    np.cumsum(values, axis=-2, dtype=float, out=totals[..., 1:, :])
    return totals[..., frames::step, :] - totals[..., :-frames:step, :]


def correlate(windows: Windows, patches: Array) -> Array:
    """Windows by patches, from -1 to 1. The patches have no mean, so the windows' own need not be taken out."""
    return windows.levels @ patches.reshape(len(patches), -1).T * windows.gains


def attention(likeness: Array, sharpness: float) -> Array:
    """Each window's share in each motif's reading."""
    say = np.exp(sharpness * likeness)
    return say / say.sum(axis=-2, keepdims=True)
