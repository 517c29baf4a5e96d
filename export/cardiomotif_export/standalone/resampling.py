"""The runtime's resampler, as a matrix."""

from functools import reduce
from math import ceil, gcd
from operator import add

import numpy as np
import soxr

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import BundleError
from cardiomotif.sound.processing.frames import RATE_HZ
from cardiomotif_export.standalone.series import Extent, padded, whole_part
from cardiomotif_export.standalone.tensors import Tensor

_BLOCK_SIZES = (20, 40, 80)  # in samples out; 10 ms is a whole number of samples at most rates
_REACH = 120  # in samples out; soxr's filter is 120 dB down by here


def resampled(samples: Tensor, extent: Extent, rate_hz: int) -> tuple[Tensor, Extent]:
    """At the working rate, less their offset. The samples beyond the extent must be zeros."""
    size_out = next((size for size in _BLOCK_SIZES if size % (RATE_HZ // gcd(rate_hz, RATE_HZ)) == 0), None)
    if size_out is None:
        raise BundleError(f"A standalone graph cannot take {rate_hz} Hz. Give a multiple of 25 Hz.")
    size_in, reach = size_out * rate_hz // RATE_HZ, ceil(_REACH / size_out)
    offset = samples.reshape(-1, size_in).sum(axis=1).sum() / extent.count.at_least(1)  # two short sums round less
    blocks = (samples - offset * extent.mask).reshape(-1, size_in)
    # Each block's share in the output from `reach` blocks before it to as many after; then the shares are added up.
    shares = padded(blocks @ _responses(rate_hz, size_in, reach), reach, reach)
    shifted = [
        shares[2 * reach - at :, at * size_out : (at + 1) * size_out][: len(blocks)] for at in range(2 * reach + 1)
    ]
    filtered = reduce(add, shifted).reshape(-1)

    whole_blocks = whole_part(extent.count, size_in)  # apart from the rest, so that float32 holds each product exactly
    rest = extent.count - whole_blocks * size_in
    return filtered, Extent(whole_blocks * size_out + ((rest * size_out + 0.25) / size_in + 0.5).floor(), len(filtered))


def _responses(rate_hz: int, size_in: int, reach: int) -> Array:
    """soxr is linear, so what it makes of a click at each place in a block says all about it."""
    clicks = np.pad(np.eye(size_in), ((reach * size_in, reach * size_in), (0, 0)))
    return np.array([soxr.resample(click, rate_hz, RATE_HZ) for click in clicks.T])
