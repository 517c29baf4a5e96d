"""Stratified folds that keep each group, usually a patient, on one side."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from cardiomotif.arrays import Array
from cardiomotif.errors import InputError
from cardiomotif_train.targets import Target

Fold = tuple[Array, Array]  # the rows to fit on, and the rows to test on


def make_folds(targets: Sequence[Target], groups: Array, count: int, seed: int) -> list[Fold]:
    strata = _rarest_classes(targets)
    if count > (most := min(len(np.unique(groups)), np.bincount(strata).max())):
        raise InputError(f"{count} folds are too many for so few recordings and patients. Ask for {most} at most.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")  # such a class is absent from some test folds
        splits = StratifiedGroupKFold(count, shuffle=True, random_state=seed).split(strata, strata, groups)
        return [(fitted, tested) for fitted, tested in splits if len(tested)]


def fewest_groups(targets: Sequence[Target], groups: Array, least: int) -> int:
    """How many groups the rarest class has, which must be `least` or more."""
    sizes = []
    for target in targets:
        if len(target.labels) < 2:
            found = f"only the label '{target.labels[0]}'" if target.labels else "no labels"
            raise InputError(f"'{target.name}' has {found}. Two or more are needed.")
        for code, label in enumerate(target.labels):
            sizes.append(len(np.unique(groups[target.codes == code])))
            if sizes[-1] < least:
                raise InputError(
                    f"'{target.name}' is '{label}' for {sizes[-1]} of the patients, and at least {least} are needed. "
                    f"Add recordings, mend the label, or leave it out with --where '{target.name}!={label}'."
                )
    return min(sizes)


def _rarest_classes(targets: Sequence[Target]) -> Array:
    """With several targets, each row is stratified by the rarest of its classes."""
    classes = np.array([target.codes == code for target in targets for code in range(len(target.labels))])
    sizes = classes.sum(axis=1, keepdims=True)
    return np.where(classes, sizes, np.inf).argmin(axis=0)
