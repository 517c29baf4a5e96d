"""Discovering motifs by the corrected matrix profile, as in Aldosari, Coenen, Lip and Zheng 2021."""

from collections.abc import Sequence
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.blocks.counted_motifs import FLAT_MV, CountedMotifMatcher, least_correlation, unit_windows
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ
from cardiomotif_train.core.block import Block, Examples
from cardiomotif_train.core.progress import progress
from cardiomotif_train.ecg.blocks.matrix_profile import corrected_profile, matrix_profile
from cardiomotif_train.ecg.blocks.statistics import common_leads

ANNOTATIONS = ("beat", "complexity", "none")
K_PER_MOTIFS = 5000  # `k` is given for a class with this many motifs in a lead, and scaled to the class at hand
_CHUNK = 2048  # motifs compared at a time, to bound memory


class ProfileMotifs(Block[PreparedEcg]):
    """The best motif of each lead of each recording, if it is frequent in its class and absent from the others.

    `annotation` says which windows are wanted: those that end `after_beat_s` after a beat, the more complex, or all.
    Two windows match if, z-normalised, the root mean square of their difference is below `sigma`.
    """

    subject = "ecg"
    _found: ClassVar[WeakKeyDictionary[PreparedEcg, dict[Any, Array]]] = WeakKeyDictionary()  # the same in all folds

    def __init__(
        self,
        window_s: float = 0.25,
        annotation: str = "beat",
        after_beat_s: float = -0.03,
        sigma: float = 0.45,
        k: int = 90,
        most_motifs: int = 500,
    ) -> None:
        self.window_s = window_s
        self.annotation = annotation
        self.after_beat_s = after_beat_s
        self.sigma = sigma
        self.k = k
        self.most_motifs = most_motifs

    def discover(self, examples: Examples[PreparedEcg]) -> CountedMotifMatcher:
        if self.annotation not in ANNOTATIONS:
            raise ValueError(f"annotation must be one of {', '.join(ANNOTATIONS)}, not '{self.annotation}'")
        if not (0.02 <= self.window_s <= 5 and 0 < self.sigma < 1.4 and self.k >= 0 and self.most_motifs >= 1):
            raise ValueError("window_s must be 0.02 to 5, sigma between 0 and 1.4, and k and most_motifs positive")
        if not examples.targets:
            raise ValueError("these motifs are selected by class, so they need labels")
        leads = common_leads(examples)
        candidates = np.stack([self._motifs_of(prepared) for prepared in progress(examples.prepared, "Profiles")])
        # Leads by recordings: above 0 for a motif that is kept, and the greater the more frequent it is.
        merits: Array = np.array(
            [
                np.max([select(motifs, target.codes, self.sigma, self.k) for target in examples.targets], axis=0)
                for motifs in candidates.swapaxes(0, 1)
            ]
        )
        if not np.isfinite(merits).any():
            raise ValueError("no recording has a motif: they are all flat, or shorter than two windows")
        # If none passes, as in a small set, the one nearest to passing leaves the classifier something to take.
        count = np.clip(np.sum(merits > 0), 1, self.most_motifs)
        rows, recordings = np.unravel_index(np.sort(np.argsort(-merits.ravel(), kind="stable")[:count]), merits.shape)
        return CountedMotifMatcher(leads=leads, sigma=self.sigma, shapes=candidates[recordings, rows], rows=rows)

    def _motifs_of(self, prepared: PreparedEcg) -> Array:
        """Leads by samples: each lead's window with the least corrected profile, or zeros if it has none."""
        known, key = self._found.setdefault(prepared, {}), (self.window_s, self.annotation, self.after_beat_s)
        if key not in known:
            length = round(self.window_s * WORKING_RATE_HZ)
            motifs = np.zeros((len(prepared.leads), length), np.float32)
            for motif, samples_mv in zip(motifs, prepared.clean_mv, strict=True):
                if len(samples_mv) >= length:
                    profile, _ = matrix_profile(samples_mv, length, FLAT_MV)
                    corrected = corrected_profile(profile, self._annotate(samples_mv, length, prepared.beats.indices))
                    if np.isfinite(corrected[start := corrected.argmin()]):
                        motif[:] = unit_windows(samples_mv[start : start + length], length)[0]
            known[key] = motifs
        return known[key]

    def _annotate(self, samples_mv: Array, length: int, beats: Sequence[int] | Array) -> Array:
        """The annotation vector: from 0 to 1, how much each window is wanted."""
        count = len(samples_mv) - length + 1
        if self.annotation == "beat":
            return np.isin(np.arange(count) + length - round(self.after_beat_s * WORKING_RATE_HZ), beats).astype(float)
        if self.annotation == "complexity":  # Dau and Keogh's remedy for the profile's liking of simple shapes
            complexity = np.sqrt(sliding_window_view(np.nan_to_num(np.diff(samples_mv)) ** 2, length - 1).sum(axis=1))
            return (complexity - complexity.min()) / max(np.ptp(complexity), 1e-9)
        return np.ones(count)


def select(motifs: Array, codes: Array, sigma: float, k: float) -> Array:
    """Each motif's merit: above 0 if it matches enough others of its class, and no such motif of another class.

    Among those that pass, and among those that do not, a motif that matches more of its class has more merit.
    """
    real, least = motifs.any(axis=1) & (codes >= 0), least_correlation(sigma)
    frequent, shares = np.zeros(len(motifs), bool), np.full(len(motifs), -np.inf)
    for code in np.unique(codes[real]):
        members = real & (codes == code)
        matches = _count_matches(motifs[members], motifs[members], least) - 1
        frequent[members] = matches >= np.ceil(k * members.sum() / K_PER_MOTIFS)
        shares[members] = (matches + 1) / members.sum()
    kept = frequent.copy()
    for code in np.unique(codes[frequent]):
        members = frequent & (codes == code)
        kept[members] = _count_matches(motifs[members], motifs[frequent & ~members], least) == 0
    return np.where(kept, shares, shares - 1)


def _count_matches(motifs: Array, others: Array, least: float) -> Array:
    chunks = np.array_split(motifs, 1 + len(motifs) // _CHUNK)
    return np.concatenate([np.sum(chunk @ others.T > least, axis=1) for chunk in chunks])
