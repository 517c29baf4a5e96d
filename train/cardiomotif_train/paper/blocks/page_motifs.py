"""Discovering page motifs: cluster each lead's ink, then prune to the motifs that tell the classes apart."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.paper.blocks.familiarity import FamiliarityMatcher
from cardiomotif.paper.blocks.page_motifs import PageMotifMatcher
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.processing.lead_ink import COLUMNS_PER_S, ROWS
from cardiomotif_train.compute.recordings import for_each, picked
from cardiomotif_train.core.block import Block, Examples
from cardiomotif_train.core.scores import rate_motifs, typical_values
from cardiomotif_train.ecg.blocks.beat_motifs import prune

WIDTHS_S = (0.08, 1.0)
_WINDOWS_PER_LEAD = 6  # from each page
_MOST_CLUSTERED = 600  # pages; more move a mean too little to matter
_ROUNDS = 6  # of k-means; the motifs need only be spread well
_FEWEST_PATIENTS = 3  # in a motif, so that none is a piece of one person's page
_STEEPEST_ROWS = 4.0  # from one column to the next; counted in full, QRS complexes would crowd out P and T waves
_USUAL_SHAPES = 32  # in each lead
_USUAL_WIDTH_S = 0.24


class PageMotifs(Block[PreparedPage]):
    """`motifs` are kept of `per_lead` candidates in each lead. Each is `width_s` long."""

    subject = "paper"

    def __init__(self, motifs: int = 300, per_lead: int = 48, width_s: float = 0.32, random_state: int = 0) -> None:
        self.motifs = motifs
        self.per_lead = per_lead
        self.width_s = width_s
        self.random_state = random_state

    def discover(self, examples: Examples[PreparedPage]) -> PageMotifMatcher:
        self.learn(examples)
        return self.matcher_

    def learn(self, examples: Examples[PreparedPage]) -> Array:
        """Pruning needs every candidate's features, so those that it keeps are not matched again."""
        if self.motifs < 1 or self.per_lead < 1:
            raise ValueError("motifs and per_lead must be 1 or more")
        if not WIDTHS_S[0] <= self.width_s <= WIDTHS_S[1]:
            raise ValueError(f"width_s must be from {WIDTHS_S[0]:g} to {WIDTHS_S[1]:g}")
        shapes, leads = common_shapes(
            examples.prepared, examples.patients, self.per_lead, self.width_s, self.random_state
        )
        self.matcher_: PageMotifMatcher = PageMotifMatcher(shapes=shapes, leads=leads, usual=np.zeros(len(leads)))
        features = self.match_all(examples.prepared)
        kept = prune(features, examples.targets, self.motifs)
        features = features[:, kept]
        labels, scores = rate_motifs(features, np.arange(len(kept)), examples.targets)
        self.matcher_ = replace(self.matcher_.keep(kept), usual=typical_values(features), labels=labels, scores=scores)
        return features


class PageFamiliarity(Block[PreparedPage]):
    """Keeps a page from being called normal if it is stranger than all but the share `doubted` of the normal ones.

    Normal is the first label of the first target.
    """

    subject = "paper"

    def __init__(self, doubted: float = 0.01, random_state: int = 0) -> None:
        self.doubted = doubted
        self.random_state = random_state

    def discover(self, examples: Examples[PreparedPage]) -> FamiliarityMatcher:
        self.learn(examples)
        return self.matcher_

    def learn(self, examples: Examples[PreparedPage]) -> Array:
        if not 0 <= self.doubted <= 0.5:
            raise ValueError("doubted must be from 0 to 0.5")
        codes = examples.targets[0].codes if examples.targets else np.zeros(len(examples.patients))
        shaping, judging = _halves(codes == 0, examples.patients)
        pages, patients = picked(examples.prepared, shaping), examples.patients[shaping]
        shapes, leads = common_shapes(pages, patients, _USUAL_SHAPES, _USUAL_WIDTH_S, self.random_state)
        self.matcher_: FamiliarityMatcher = FamiliarityMatcher(shapes=shapes, leads=leads, strangest_normal=1.0)
        features = self.match_all(examples.prepared)
        limit = np.nanquantile(features[judging], 1 - self.doubted)
        self.matcher_ = replace(self.matcher_, strangest_normal=float(limit))
        return features


def _halves(is_normal: Array, patients: Array) -> tuple[Array, Array]:
    """The pages that give the usual shapes, and those that give the limit: a page fits shapes made from it too well."""
    normal_patients = np.unique(patients[is_normal])
    if len(normal_patients) < 4 * _FEWEST_PATIENTS:
        return np.arange(len(patients)), np.arange(len(patients))  # too few to say what is normal, but not what is new
    shaping = np.isin(patients, normal_patients[::2])
    return np.flatnonzero(is_normal & shaping), np.flatnonzero(is_normal & ~shaping)


def common_shapes(
    pages: Sequence[PreparedPage], patients: Array, count: int, width_s: float, seed: int
) -> tuple[Array, Array]:
    """Up to `count` mean windows for each lead, as shapes by columns by rows, and the lead of each."""
    width = round(width_s * COLUMNS_PER_S)
    chosen = np.random.default_rng(seed).permutation(len(pages))[:_MOST_CLUSTERED]
    samples = for_each(_lively_windows, picked(pages, chosen), width)
    shapes, leads = [], []
    for lead in STANDARD_LEADS:
        owners = patients[chosen][[lead in sample for sample in samples]]
        if len(set(owners)) >= _FEWEST_PATIENTS:
            windows = np.concatenate([sample[lead] for sample in samples if lead in sample], dtype=np.float32)
            shapes.append(_cluster(windows, owners.repeat(_WINDOWS_PER_LEAD), count, seed))
            leads += [lead] * len(shapes[-1])
    if not leads:
        raise ValueError(f"too few patients' pages could be read; a shape must be seen in {_FEWEST_PATIENTS}")
    means = np.concatenate(shapes)
    return np.rint(255 * means / means.max(axis=1, keepdims=True)).astype(np.uint8).reshape(-1, width, ROWS), np.array(
        leads
    )


def _lively_windows(prepared: PreparedPage, width: int) -> dict[str, Array]:
    """For each lead, a few windows, most of them where the trace moves."""
    samples = {}
    for stretch in prepared.stretches:
        ink = stretch.ink.astype(np.float32) ** 2
        if len(ink) > width and ink.any():
            totals = ink.sum(axis=1)
            moves = np.minimum(np.abs(np.diff(ink @ np.arange(ROWS) / np.maximum(totals, 1))), _STEEPEST_ROWS)
            liveliness = np.cumsum(np.convolve(moves * (totals[1:] * totals[:-1] > 0), np.ones(width), "valid"))
            places = np.searchsorted(
                liveliness, liveliness[-1] * (np.arange(_WINDOWS_PER_LEAD) + 0.5) / _WINDOWS_PER_LEAD
            )
            samples[stretch.lead] = stretch.windows(width)[places].astype(np.float16)
    return samples


def _cluster(windows: Array, patients: Array, count: int, seed: int) -> Array:
    """The k-means centres that are means over several patients."""
    count = min(count, len(windows) // (3 * _FEWEST_PATIENTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # flat leads give fewer distinct shapes than were asked for
        means = KMeans(count, init="random", n_init=1, max_iter=_ROUNDS, tol=0, random_state=seed).fit(windows)
    memberships = np.unique(patients * count + means.labels_) % count
    centres = np.maximum(means.cluster_centers_, 0)
    return centres[(np.bincount(memberships, minlength=count) >= _FEWEST_PATIENTS) & centres.any(axis=1)]
