"""The matrix profile: for every window of a series, the distance to its nearest neighbour (Yeh et al. 2016).

Covariances are carried along the diagonals of the distance matrix, as in MPX (Zimmerman et al. 2019). The inner loop
runs across a band of diagonals, whose steps do not depend on one another, so that it compiles to vector instructions.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array

_BAND = 256  # diagonals at a time: what they touch stays in the first-level cache
_PAIRS_PER_THREAD = 2_000_000  # fewer are done before a thread has started


def matrix_profile(series: Array, window: int, flat: float = 1e-6, threads: int | None = None) -> tuple[Array, Array]:
    """Each window's z-normalised Euclidean distance to its nearest neighbour, and where that neighbour starts.

    Windows within a quarter of their length are not neighbours. A window with a NaN in it, or with a standard
    deviation of `flat` or less, matches nothing: its distance is infinite and its neighbour is -1.
    """
    series = np.asarray(series, np.float64)
    if series.ndim != 1 or not 3 <= window <= len(series):
        raise ValueError(f"a window of {window} samples does not suit a series of shape {series.shape}")
    known = np.isfinite(series)
    series = np.where(known, series - (series[known].mean() if known.any() else 0), 0)
    means, norms = _moments(series, window)
    matchable = sliding_window_view(known, window).all(axis=1) & (norms > flat * math.sqrt(window))
    # NaN loses every comparison, which keeps those windows out with no test in the inner loop.
    scales = np.divide(1, norms, out=np.full(len(norms), np.nan), where=matchable)
    steps = np.append(0, (series[window:] - series[:-window]) / 2)
    sums = np.append(0, series[window:] - means[1:] + series[:-window] - means[:-1])

    bands = np.arange(math.ceil(window / 4) + 1, len(means), _BAND)
    threads = threads or numba.config.NUMBA_NUM_THREADS
    workers = min(threads, 1 + len(means) ** 2 // (2 * _PAIRS_PER_THREAD))

    def sweep(worker: int) -> tuple[Array, Array]:
        return _sweep(series, window, means, scales, steps, sums, bands[worker::workers].copy())

    if workers == 1:
        found = [sweep(0)]
    else:
        with ThreadPoolExecutor(workers) as pool:
            found = list(pool.map(sweep, range(workers)))
    correlations, neighbours = map(np.stack, zip(*found, strict=True))
    best = (correlations.argmax(axis=0), np.arange(len(means)))
    return np.sqrt(2 * window * np.maximum(1 - correlations[best], 0)), neighbours[best]


def corrected_profile(profile: Array, annotation: Array) -> Array:
    """Equation 1 of Aldosari et al. 2021: a window annotated 0 falls behind every window annotated 1."""
    return profile + (1 - annotation) * profile[np.isfinite(profile)].max(initial=0)


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _moments(series: Array, window: int) -> tuple[Array, Array]:
    """Each window's mean, and its norm about that. Running sums would lose the small windows to cancellation."""
    means, norms = np.empty(len(series) - window + 1), np.empty(len(series) - window + 1)
    for start in range(len(means)):
        part, total, squares = series[start : start + window], 0.0, 0.0
        for at in range(window):
            total += part[at]
        mean = total / window
        for at in range(window):
            squares += (part[at] - mean) ** 2
        means[start], norms[start] = mean, math.sqrt(squares)
    return means, norms


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _sweep(
    series: Array, window: int, means: Array, scales: Array, steps: Array, sums: Array, bands: Array
) -> tuple[Array, Array]:
    """Each window's best correlation and neighbour, over the bands of diagonals that start at `bands`."""
    count = len(means)
    best, neighbours = np.full(count, -np.inf), np.full(count, -1)
    covariances = np.empty(_BAND)
    for first in bands:
        covariances[:] = 0
        for at in range(window):
            centred, later, later_means = series[at] - means[0], series[first + at :], means[first:]
            for lane in range(min(_BAND, count - first)):
                covariances[lane] += centred * (later[lane] - later_means[lane])
        for row in range(count - first):
            column, lanes = row + first, min(_BAND, count - first - row)
            # Slices indexed from 0 spare the test for negative indices, which would stop the vectoriser.
            their_steps, their_sums, their_scales = steps[column:], sums[column:], scales[column:]
            their_best = best[column:]
            step, total, scale, row_best = steps[row], sums[row], scales[row], best[row]
            improves = False
            for lane in range(lanes):
                covariance = covariances[lane] + step * their_sums[lane] + total * their_steps[lane]
                covariances[lane] = covariance
                correlation = covariance * scale * their_scales[lane]
                improves |= (correlation > row_best) | (correlation > their_best[lane])
            if not improves:
                continue
            their_neighbours, beats_row = neighbours[column:], False
            for lane in range(lanes):
                correlation = covariances[lane] * scale * their_scales[lane]
                beats_row |= correlation > row_best
                if correlation > their_best[lane]:
                    their_best[lane], their_neighbours[lane] = correlation, row
            if beats_row:
                for lane in range(lanes):
                    correlation = covariances[lane] * scale * their_scales[lane]
                    if correlation > row_best:
                        row_best, neighbours[row] = correlation, column + lane
                best[row] = row_best
    return best, neighbours
