"""Motifs that may occur anywhere in a lead, and are counted (Aldosari, Coenen, Lip and Zheng 2021)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Match, MotifMatcher
from cardiomotif.core.svg import sketch
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ

FLAT_MV = 0.005  # a window whose standard deviation is no more than this has no shape, and matches nothing
COUNTED_PER_S = 10.0  # counts are scaled to the usual length of an ECG, so that other lengths compare


def unit_windows(samples_mv: Array, length: int) -> Array:
    """Every window about its mean and of unit norm, so that products are correlations. Zero if flat or incomplete."""
    if len(samples_mv) < length:
        return np.zeros((0, length), np.float32)
    windows = sliding_window_view(samples_mv, length)
    centred = windows - windows.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.divide(centred, norms, out=np.zeros_like(centred), where=norms > FLAT_MV * np.sqrt(length))


def least_correlation(sigma: float) -> float:
    """Z-normalised windows correlate above this if the root mean square of their difference is below `sigma`."""
    return 1 - sigma**2 / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class CountedMotifMatcher(MotifMatcher[PreparedEcg]):
    """A motif's one feature is how often it occurs in its lead. Neighbouring windows that match are one occurrence."""

    per_motif = ("shapes", "rows")

    leads: list[str]
    sigma: float
    shapes: Array  # motifs by samples at the working rate, as `unit_windows` gives them
    rows: Array  # each motif's place in `leads`

    def feature_names(self) -> list[str]:
        return [f"count of motif {motif + 1} in {self.leads[row]}" for motif, row in enumerate(self.rows)]

    def match(self, prepared: PreparedEcg) -> Array:
        prepared.require(self.leads)
        counts = np.full(len(self), np.nan)
        for row in np.unique(self.rows):
            if recorded_s := np.isfinite(prepared.clean_mv[row]).sum() / WORKING_RATE_HZ:
                motifs = self.rows == row
                counts[motifs] = self._starts(prepared.clean_mv[row], motifs).sum(axis=0) * COUNTED_PER_S / recorded_s
        return counts

    def locate(self, prepared: PreparedEcg, motif: int) -> list[Match]:
        row, length_s = self.rows[motif], self.shapes.shape[1] / WORKING_RATE_HZ
        starts_s = np.flatnonzero(self._starts(prepared.clean_mv[row], np.array([motif]))) / WORKING_RATE_HZ
        return [Match(start_s, start_s + length_s, prepared.leads[row]) for start_s in starts_s.tolist()]

    def draw(self, motif: int) -> str:
        return sketch(self.shapes[motif], f"A motif of lead {self.leads[self.rows[motif]]}")

    def _starts(self, samples_mv: Array, motifs: Array) -> Array:
        """Windows by motifs: where an occurrence starts."""
        windows = unit_windows(samples_mv, self.shapes.shape[1])
        near = windows @ self.shapes[motifs].T > least_correlation(self.sigma)
        near[1:] &= ~near[:-1]
        return near
