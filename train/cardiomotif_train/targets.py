"""Label columns as class numbers, in order of seriousness."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif.errors import InputError, suggest
from cardiomotif.tables import is_missing

UNLABELLED = -1
_NORMAL_WORDS = ("normal", "absent", "no", "negative", "healthy", "control", "none", "norm", "0")
_SPELLINGS = {"y": "yes", "true": "yes", "n": "no", "false": "no", "0.0": "0", "1.0": "1"}


@dataclass(frozen=True, eq=False)
class Target:
    name: str
    labels: tuple[str, ...]  # the normal one first, the most serious last
    codes: Array  # for each recording, its place in `labels`, or UNLABELLED

    @property
    def labelled(self) -> Array:
        return self.codes != UNLABELLED

    def subset(self, rows: Array) -> "Target":
        return replace(self, codes=self.codes[rows])

    def counts(self) -> dict[str, int]:
        return {label: int(np.sum(self.codes == code)) for code, label in enumerate(self.labels)}


def make_target(name: str, cells: Sequence[str], order: Sequence[str] = ()) -> Target:
    """Labels that differ in case or spacing alone are one label, as are `Y` and `yes`.

    `order` lists labels from the normal to the most serious. Without it the normal one is known by its name or,
    failing that, is the commonest; of the others, the rarer counts as the more serious.
    """
    spellings: dict[str, Counter[str]] = {}
    for cell in cells:
        if not is_missing(cell):
            spellings.setdefault(_folded(cell), Counter())[cell.strip()] += 1
    given = [_folded(label) for label in order]
    if unknown := [label for label in given if label not in spellings]:
        raise InputError(f"'{name}' has no label '{unknown[0]}'. {suggest(unknown[0], spellings)}")
    ranked = [*given, *_NORMAL_WORDS]
    keys = sorted(
        spellings, key=lambda key: (ranked.index(key) if key in ranked else len(ranked), -spellings[key].total(), key)
    )
    labels = tuple(spellings[key].most_common(1)[0][0] for key in keys)
    return Target(name, labels, encode(cells, labels))


def encode(cells: Sequence[str], labels: Sequence[str]) -> Array:
    """Cells that hold none of the labels are UNLABELLED."""
    codes = {_folded(label): code for code, label in enumerate(labels)}
    return np.array([codes.get(_folded(cell), UNLABELLED) for cell in cells], int)


def _folded(label: str) -> str:
    folded = " ".join(label.casefold().split())
    return _SPELLINGS.get(folded, folded)
