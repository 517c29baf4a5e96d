"""A recorded sound."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.core.recording import Recording

MOST_CHANNELS = 64


@dataclass(frozen=True, eq=False)
class Sound(Recording):
    """Samples of one channel, or samples by channels. Floats have a full scale of 1; integers, that of their depth."""

    subject = "sound"

    samples: Array
    rate_hz: float

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
            raise InputError("A sound's samples must be numbers, in one or two dimensions.")
        if samples.ndim == 2 and not 1 <= samples.shape[1] <= MOST_CHANNELS:
            raise InputError(
                f"A sound of shape {samples.shape} has {samples.shape[1]} channels. Give samples by channels."
            )
        if not 0 < self.rate_hz < np.inf:
            raise InputError(f"A sound cannot have a rate of {self.rate_hz} Hz.")
        if samples.dtype.kind != "f":
            samples = _as_floats(samples)
        object.__setattr__(self, "samples", playable(samples))

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def _as_floats(samples: Array) -> Array:
    """Wide integers often hold 16-bit or 24-bit samples, as a Python list does. Gain changes no finding."""
    bits = 8 * samples.itemsize
    if bits > 16:
        peak = np.abs(samples, dtype=float).max(initial=0)
        bits = next((depth for depth in (16, 24) if peak <= 2 ** (depth - 1)), 32)
    return samples / 2.0 ** (bits - 1)


def playable(samples: Array) -> Array:
    """As float32, with silence in place of NaN and of values that no recording has, which would overflow a filter."""
    return np.where(np.abs(samples) < 2.0**32, samples, 0).astype(np.float32, copy=False)
