"""Einthoven's and Goldberger's laws, by which any two limb leads give the others. They confirm a layout."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.leads import INVERTED_AVR, LIMB_FROM_I_AND_II, LIMB_LEADS

FREE_LEADS = 2  # each limb lead beyond these has to obey one law
MAX_MISFIT = 0.1  # columns that are read well stay far below; unrelated leads lie around 1
GOOD_MISFIT = 0.015  # only above this are the rows shifted or scaled to fit
MAX_GAIN_RATIO = 5.0
FLAT_PX2 = 0.02  # added to each lead's power, which keeps flat lines, that obey every law, from proving anything

_FROM_I_AND_II = dict(zip(LIMB_LEADS, LIMB_FROM_I_AND_II, strict=True))
_FROM_I_AND_II[INVERTED_AVR] = -_FROM_I_AND_II["aVR"]


def is_limb_lead(name: str) -> bool:
    return name in _FROM_I_AND_II


def limb_misfit(limb_waves: Array, names: Sequence[str], *, free_gains: bool = False) -> float:
    """The energy that no heart vector explains, as a share of what unrelated traces would leave.

    With `free_gains`, each lead may first be scaled: some databases, and so their plots, scale each to its own range.
    """
    count, length = limb_waves.shape
    covariance = limb_waves @ limb_waves.T / length + FLAT_PX2 * np.eye(count)
    powers = np.diag(covariance)
    unexplained = _off_the_hearts_plane(tuple(names)) * covariance
    gains = _best_gains(unexplained, powers) if free_gains else np.ones(count)
    return float(gains @ unexplained @ gains / (gains**2 @ powers))


@cache
def _off_the_hearts_plane(names: tuple[str, ...]) -> Array:
    """The projection that leaves what leads I and II cannot give, scaled so that unrelated traces keep their energy."""
    count = len(names)
    plane, _ = np.linalg.qr(np.array([_FROM_I_AND_II[name] for name in names]))
    projection = np.eye(count) - plane @ plane.T
    return projection * count / (count - FREE_LEADS)


def _best_gains(unexplained: Array, powers: Array) -> Array:
    """Those that leave the least unexplained: the first eigenvector, held to positive gains within the ratio."""
    _, vectors = np.linalg.eigh(unexplained / np.sqrt(np.outer(powers, powers)))
    gains = vectors[:, 0] / np.sqrt(powers)
    greatest = gains[np.abs(gains).argmax()]
    return np.clip(gains / greatest, 1 / MAX_GAIN_RATIO, 1)
