"""What features say of each class, and what stands in for one that cannot be measured."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from cardiomotif.core.arrays import Array, median
from cardiomotif_train.data.targets import Target


def typical_values(features: Array) -> Array:
    """Each column's median over the rows that have it, or 0 if none does."""
    return np.nan_to_num(median(np.where(np.isfinite(features), features, np.nan), axis=0)).astype(np.float32)


def class_aucs(features: Array, targets: Sequence[Target]) -> dict[str, Array]:
    """For each class, named as in "murmur: present", every column's AUC for it against the rest."""
    filled = np.where(np.isfinite(features), features, typical_values(features))
    aucs = {}
    for target in targets:
        ranks, codes = rankdata(filled[target.labelled], axis=0), target.codes[target.labelled]
        for code, label in enumerate(target.labels):
            members, others = np.sum(codes == code), np.sum(codes != code)
            if members and others:
                aucs[f"{target.name}: {label}"] = (ranks[codes == code].mean(axis=0) - (members + 1) / 2) / others
    return aucs


def rate_motifs(features: Array, motif_of_feature: Array, targets: Sequence[Target]) -> tuple[Array, Array]:
    """Each motif's class, and its best feature's AUC for that class. Features must rise with a motif's presence."""
    if len(motif_of_feature) != features.shape[1]:
        raise ValueError("every motif must have as many features, unless motif_of_feature says whose each one is")
    by_class = class_aucs(features, targets) or {"any": np.full(features.shape[1], 0.5)}
    aucs = np.zeros((motif_of_feature.max(initial=-1) + 1, len(by_class)))
    owned = motif_of_feature >= 0
    np.maximum.at(aucs, motif_of_feature[owned], np.array(list(by_class.values())).T[owned])
    return np.array(list(by_class))[aucs.argmax(axis=1)], aucs.max(axis=1).astype(np.float32)
