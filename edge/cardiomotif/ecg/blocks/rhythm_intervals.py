"""The rhythm block's features of the intervals between beats.

They work on the logarithms of the intervals, so a difference is a share of an interval. A step is the difference from
one interval to the next, and a change is the size of a step. NaN marks an interval that is unknown or left out.
"""

import numpy as np

from cardiomotif.core.arrays import Array, finite, median

INTERVAL_FEATURES = (
    *("interval", "spread", "median deviation", "small change", "median change", "large change"),
    *("changes over 3 %", "changes over 8 %", "change at the best lag", "share near one interval"),
    *("share near a pattern", "correlation with the next", "short then long", "steadiest run"),
)
_SHORTEST_S = 0.1  # keeps the logarithm of an interval finite
_JITTER = 0.01  # intervals are timed to about 1 %; a floor of that size keeps logarithms off rounding errors
_CHANGE_QUANTILES = (0.25, 0.5, 0.8)  # a small, the median and a large change
_PATTERN_LAGS = (2, 3)  # bigeminy and trigeminy are irregular from beat to beat, and regular this many beats apart
_NEAR = 0.04  # sinus rhythm stays within this share from one beat to the next
_RUN = 5  # early beats leave steady runs of this many intervals between them; fibrillation does not


def interval_features(intervals_s: Array) -> Array:
    """In the order of `INTERVAL_FEATURES`. NaN with fewer than two changes."""
    series = np.log(np.maximum(intervals_s, _SHORTEST_S))
    steps = np.diff(series)
    changes = np.sort(np.abs(finite(steps)))
    if changes.size < 2:
        return np.full(len(INTERVAL_FEATURES), np.nan)

    known = finite(series)
    middle = median(known)
    small, medium, large = np.interp(_CHANGE_QUANTILES, np.linspace(0, 1, changes.size), changes)
    sizes = {
        "spread": known.std(),
        "median deviation": median(np.abs(known - middle)),
        "small change": small,
        "median change": medium,
        "large change": large,
        "change at the best lag": min([medium, *_changes_at_pattern_lags(series)]),
        "steadiest run": _steadiest_run(steps, changes),
    }
    log_sizes = np.log(_JITTER + np.array(list(sizes.values())))
    near_one, near_pattern = _shares_near(series, known.size)
    features = dict(zip(sizes, log_sizes, strict=True)) | {
        "interval": middle,
        "changes over 3 %": _share_over(changes, 0.03),
        "changes over 8 %": _share_over(changes, 0.08),
        "share near one interval": np.sqrt(near_one),
        "share near a pattern": np.sqrt(near_pattern),
        "correlation with the next": _correlation_with_next(series - middle, known - middle),
        "short then long": _correlation_with_next(steps, changes),
    }
    return np.array([features[name] for name in INTERVAL_FEATURES])


def _changes_at_pattern_lags(series: Array) -> list[Array]:
    """The median change at each lag that has more than two."""
    by_lag = [finite(np.abs(series[lag:] - series[:-lag])) for lag in _PATTERN_LAGS]
    return [median(changes) for changes in by_lag if changes.size > 2]


def _steadiest_run(steps: Array, changes: Array) -> float:
    """The mean change within a run, at the lowest decile of all runs. Without a whole run, the mean of all changes."""
    run_means = finite(np.convolve(np.abs(steps), np.full(_RUN, 1 / _RUN), "valid"))
    if steps.size < _RUN or not run_means.size:
        return changes.mean()
    return np.sort(run_means)[run_means.size // 10]


def _share_over(changes: Array, threshold: float) -> float:
    """A soft count: a change just at the threshold counts a half."""
    ratios = threshold / (changes + 1e-6)
    return float(np.mean(1 / (1 + ratios**4)))


def _shares_near(series: Array, known_count: int) -> tuple[float, float]:
    """How many intervals lie near the commonest one, and how often two in a row lie near two others in a row."""
    differences = series[:, None] - series
    near = np.exp(-((differences / _NEAR) ** 2))
    np.fill_diagonal(near, np.nan)
    near_one = np.nansum(near, axis=1).max() / (known_count - 1)
    near_pattern = finite(near[1:, 1:] * near[:-1, :-1]).mean()
    return near_one, near_pattern


def _correlation_with_next(values: Array, known_sizes: Array) -> float:
    """The mean product of neighbouring values, over the mean square of the known ones. 0 without neighbours."""
    products = finite(values[1:] * values[:-1])
    if not products.size:
        return 0.0
    return products.mean() / (np.mean(known_sizes**2) + _JITTER**2)
