"""Resampling and zero-phase filtering of leads that may have gaps."""

from functools import lru_cache

import numpy as np
import soxr

from cardiomotif.core.arrays import Array, median, runs

WORKING_RATE_HZ = 200.0  # times a beat to 5 ms, and is a whole multiple of the slowest common rate
_EDGE_S = 0.3  # a lead's level beside a gap is the median over this long: more than twice a QRS complex
_BRIDGE_S = 0.05  # a lead that is cut in the middle of a wave returns to that level within this time
_PADDING_S = 2.0  # lets the slowest filter settle before the transform wraps around
_MAINS_HZ = (50, 60)
_NOTCH_HZ = 2  # how far a notch reaches to either side


def in_samples(seconds: float) -> int:
    """A time as a whole number of samples at the working rate."""
    return round(seconds * WORKING_RATE_HZ)


def to_working_rate(samples: Array, rate_hz: float) -> tuple[Array, Array]:
    """The leads at the working rate with their gaps bridged, and a mask of the samples that were really recorded."""
    return resample(samples, rate_hz, WORKING_RATE_HZ)


def resample(samples: Array, rate_hz: float, new_rate_hz: float) -> tuple[Array, Array]:
    """The leads at another rate with their gaps bridged, and a mask of the samples that were really recorded."""
    recorded = np.isfinite(samples)
    bridged = np.array(samples, dtype=np.float32)
    for row in np.flatnonzero(~recorded.all(axis=1)):
        bridged[row] = _bridge_gaps(bridged[row], recorded[row], rate_hz)
    if rate_hz == new_rate_hz:
        return bridged, recorded
    # The resampler takes the signal to be zero beyond its ends, and would ring at the step.
    length = samples.shape[1]
    start = bridged[:, :1]
    rise = bridged[:, -1:] - start
    detrended = bridged - start - rise * np.linspace(0, 1, length, dtype=np.float32)
    resampled = soxr.resample(detrended.T, rate_hz, new_rate_hz, "MQ").T
    if not resampled.size:
        return bridged[:, :1], recorded[:, :1]
    source = np.minimum(np.arange(resampled.shape[1]) * (rate_hz / new_rate_hz), length - 1)
    progress = (source / max(length - 1, 1)).astype(np.float32)
    resampled = resampled + start + rise * progress
    nearest = np.rint(source).astype(np.intp)
    return np.ascontiguousarray(resampled), recorded[:, nearest]


def _bridge_gaps(lead: Array, recorded: Array, rate_hz: float) -> Array:
    known = np.flatnonzero(recorded)
    if not known.size:
        return np.zeros_like(lead)
    edge, bridge = round(_EDGE_S * rate_hz), round(_BRIDGE_S * rate_hz)
    anchored = lead.copy()
    gaps = runs(~recorded)
    long_gaps = gaps[gaps[:, 1] - gaps[:, 0] > 2 * bridge]
    for start, end in long_gaps:
        before = np.searchsorted(known, start)
        if start > 0:
            anchored[start + bridge - 1] = median(lead[known[max(before - edge, 0) : before]])
        if end < len(lead):
            anchored[end - bridge] = median(lead[known[before : before + edge]])
    anchors = np.flatnonzero(np.isfinite(anchored))
    return np.interp(np.arange(len(lead)), anchors, anchored[anchors])


def band_pass(samples: Array, *bands_hz: tuple[float, float]) -> Array:
    """Gapless leads at the working rate through each band, without phase shift: bands by leads by samples."""
    length = samples.shape[1]
    size = _fast_size(length + in_samples(_PADDING_S))
    spectrum = np.fft.rfft(np.hstack([samples, _padding(samples, size - length)]))
    gains = np.stack([_gain(size, *band_hz) for band_hz in bands_hz])
    filtered = np.fft.irfft(spectrum * gains[:, None], size)
    return filtered[..., :length].astype(np.float32)


def _padding(samples: Array, length: int) -> Array:
    """The transform is circular, so the padding leads from the end's level smoothly back to the start's."""
    edge, bridge = in_samples(_EDGE_S), in_samples(_BRIDGE_S)
    start_level = median(samples[:, :edge])[:, None]
    end_level = median(samples[:, -edge:])[:, None]
    half_cosine = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, length, dtype=np.float32))
    padding = end_level + (start_level - end_level) * half_cosine
    fade = np.linspace(1, 0, bridge, dtype=np.float32)
    padding[:, :bridge] += (samples[:, -1:] - end_level) * fade
    padding[:, -bridge:] += (samples[:, :1] - start_level) * fade[::-1]
    return padding


@lru_cache(maxsize=16)
def _gain(size: int, low_hz: float, high_hz: float) -> Array:
    """Butterworth filters run forwards and backwards, and notches for the mains of either continent."""
    hz = np.maximum(np.fft.rfftfreq(size, 1 / WORKING_RATE_HZ), 1e-6)
    high_pass = 1 / (1 + (low_hz / hz) ** 4)
    gain = high_pass / (1 + (hz / high_hz) ** 8)
    for mains_hz in _MAINS_HZ:
        gain *= 1 - np.exp(-(((hz - mains_hz) / _NOTCH_HZ) ** 4))
    return gain.astype(np.float32)


def _fast_size(length: int) -> int:
    """The least size from `length` up that is a power of two times 8, 9, 10, 12 or 15."""
    power = 2 ** max(length.bit_length() - 4, 0)
    return next(factor * power for factor in (8, 9, 10, 12, 15, 16) if factor * power >= length)


def moving_mean(values: Array, width: int) -> Array:
    """The centred mean over an odd `width` along the last axis, with zeros beyond the ends."""
    length, half = values.shape[-1], width // 2
    sums = np.zeros((*values.shape[:-1], length + width))
    np.cumsum(values, axis=-1, dtype=np.float64, out=sums[..., half + 1 : half + 1 + length])
    sums[..., half + 1 + length :] = sums[..., half + length, None]
    return ((sums[..., width:] - sums[..., :length]) / width).astype(np.float32)
