"""How good a set of answers is."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from cardiomotif.arrays import Array

CLASS_MEASURES = ("precision", "recall", "specificity", "f1", "auc")
MEASURES = ("accuracy", *CLASS_MEASURES)


@dataclass(frozen=True, eq=False)
class Answers:
    """For each case, its true class, the class chosen, all the probabilities, and its patient."""

    truth: Array
    chosen: Array
    probabilities: Array
    patients: Array

    def subset(self, cases: Array) -> "Answers":
        return Answers(self.truth[cases], self.chosen[cases], self.probabilities[cases], self.patients[cases])

    def confusion(self) -> Array:
        """Counts by true class, then by the class chosen."""
        classes = self.probabilities.shape[1]
        return np.bincount(self.truth * classes + self.chosen, minlength=classes**2).reshape(classes, classes)


def measure(answers: Answers) -> tuple[Array, Array]:
    """The overall MEASURES, and each class's CLASS_MEASURES against the rest. What is undefined is NaN.

    Overall figures are those of the abnormal class if there are two classes, and weighted by class size otherwise.
    """
    confusion = answers.confusion()
    hits, members, called = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    others = members.sum() - members
    rank_sums = np.bincount(
        answers.truth, rankdata(answers.probabilities, axis=0)[np.arange(len(answers.truth)), answers.truth], len(hits)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        by_class = np.column_stack(
            [
                hits / np.maximum(called, 1),  # a class that is never called has a precision of 0
                hits / members,
                1 - (called - hits) / others,
                2 * hits / (members + called),
                (rank_sums - members * (members + 1) / 2) / (members * others),
            ]
        )
        present = members > 0
        overall = by_class[1] if len(hits) == 2 else members[present] @ by_class[present] / members.sum()
        return np.array([hits.sum() / members.sum(), *overall]), by_class
