"""Stratified folds that keep each group, usually a patient, on one side."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError, suggest
from cardiomotif_train.core.progress import warn
from cardiomotif_train.data.checks import same_value
from cardiomotif_train.data.targets import Target

Fold = tuple[Array, Array]  # the rows to fit on, and the rows to test on


def make_folds(targets: Sequence[Target], groups: Array, count: int, seed: int) -> list[Fold]:
    strata = _rarest_classes(targets)
    if count > (most := len(np.unique(groups))):
        raise InputError(f"{count} folds are too many for so few recordings and patients. Ask for {most} at most.")
    if count == most or count > np.bincount(strata).max():  # too many to stratify, as when one is left out at a time
        return list(GroupKFold(count, shuffle=True, random_state=seed).split(strata, strata, groups))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")  # such a class is absent from some test folds
        splits = StratifiedGroupKFold(count, shuffle=True, random_state=seed).split(strata, strata, groups)
        return [(fitted, tested) for fitted, tested in splits if len(tested)]


def column_folds(column: str, cells: Sequence[str], groups: Array, tested_values: Sequence[str] = ()) -> list[Fold]:
    """Each value of a column left out in turn or, with `tested_values`, those together and no others.

    A group with rows on both sides is tested on, and not fitted on.
    """
    values = np.array([cell and same_value(cell) for cell in cells])
    found = sorted(set(values.tolist()) - {""}, key=lambda value: (len(value), value))
    if unknown := [value for value in tested_values if same_value(value) not in found]:
        raise InputError(f"No row has {column}={unknown[0]}. {suggest(unknown[0], found[:30])}")
    if not tested_values and len(found) < 2:
        raise InputError(f"Folds need two or more values of '{column}', and it has {len(found)}.")
    if not tested_values and (blank := np.sum(values == "")):
        warn(f"{blank} rows have no {column}. They are fitted on, and never tested on.")
    held_out = [list(map(same_value, tested_values))] if tested_values else [[value] for value in found]
    folds, crossing = [], set()
    for chosen in held_out:
        is_tested = np.isin(values, chosen)
        is_fitted = ~np.isin(groups, groups[is_tested])
        if not is_fitted.any():
            raise InputError(f"With {column}={','.join(chosen)} left out, no patient is left to fit on.")
        crossing.update(groups[~is_fitted & ~is_tested].tolist())
        folds.append((np.flatnonzero(is_fitted), np.flatnonzero(is_tested)))
    if crossing:
        warn(f"{len(crossing)} patients cross folds of '{column}'. Where they are tested on, they are not fitted on.")
    return folds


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
