"""The array type of every annotation, and helpers on arrays that belong to no subject."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def runs(mask: Array) -> Array:
    """The start and the end (exclusive) of each run of True, one run to a row."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def median(values: Array, axis: int = -1) -> Array:
    """The median of what is not NaN, or NaN.

    On small arrays `np.nanmedian` takes many times as long, and warns; and the first `np.median` imports `numpy.ma`.
    """
    ordered = np.sort(values if axis == -1 else np.moveaxis(values, axis, -1))
    length = ordered.shape[-1]
    if not np.isnan(ordered[..., -1]).any():  # NaN sorts last
        return 0.5 * (ordered[..., (length - 1) // 2] + ordered[..., length // 2])
    counts = length - np.isnan(ordered).sum(axis=-1, keepdims=True)
    middles = np.concatenate([np.maximum(counts - 1, 0) // 2, counts // 2], axis=-1)
    return np.take_along_axis(ordered, middles, -1).mean(axis=-1)


def finite(values: Array) -> Array:
    """The values that are neither NaN nor infinite."""
    return values[np.isfinite(values)]
