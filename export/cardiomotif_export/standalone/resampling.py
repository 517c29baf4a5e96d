"""The runtime's resampler, as a matrix."""

from functools import reduce
from math import ceil, gcd
from operator import add

import numpy as np
import soxr

from cardiomotif.arrays import Array
from cardiomotif.errors import BundleError
from cardiomotif.sound.frames import RATE_HZ
from cardiomotif_export.standalone.series import Extent, counting, padded
from cardiomotif_export.standalone.tensors import Tensor

_BLOCK_SIZES = (20, 40, 80)  # in samples out; 10 ms is a whole number of samples at most rates
_REACH = 120  # in samples out; soxr's filter is 120 dB down by here


def resampled(samples: Tensor, rate_hz: int) -> Tensor:
    """The zeros that pad the input stay zeros, where the filter would ring on into them."""
    if rate_hz == RATE_HZ:
        return samples
    size_out = next((size for size in _BLOCK_SIZES if size % (RATE_HZ // gcd(rate_hz, RATE_HZ)) == 0), None)
    if size_out is None:
        raise BundleError(f"A standalone graph cannot take {rate_hz} Hz. Give a multiple of 25 Hz.")
    size_in, reach = size_out * rate_hz // RATE_HZ, ceil(_REACH / size_out)
    blocks = samples.reshape(-1, size_in)
    # Each block's share in the output from `reach` blocks before it to as many after; then the shares are added up.
    shares = padded(blocks @ _responses(rate_hz, size_in, reach), reach, reach)
    shifted = [
        shares[2 * reach - at :, at * size_out : (at + 1) * size_out][: len(blocks)] for at in range(2 * reach + 1)
    ]
    filtered = reduce(add, shifted).reshape(-1)

    last_block = ((abs(blocks).max(axis=1) > 0) * counting(blocks, len(blocks))).max()
    within = ((abs(blocks.take(last_block)) > 0) * np.arange(1, size_in + 1)).max()
    length = last_block * size_out + ((within * size_out + 0.25) / size_in + 0.5).floor()
    return Extent(length, len(filtered)).masked(filtered)


def _responses(rate_hz: int, size_in: int, reach: int) -> Array:
    """soxr is linear, so what it makes of a click at each place in a block says all about it."""
    clicks = np.pad(np.eye(size_in), ((reach * size_in, reach * size_in), (0, 0)))
    return np.array([soxr.resample(click, rate_hz, RATE_HZ) for click in clicks.T])
