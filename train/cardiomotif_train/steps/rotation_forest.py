"""Rotation Forest (Rodríguez, Kuncheva and Alonso 2006)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeClassifier

from cardiomotif.core.arrays import Array
from cardiomotif_export.estimators import write_estimator
from cardiomotif_export.graph import Graph

_SAMPLED_SHARE = 0.75  # of the rows of the drawn classes, for each group's principal axes; as in the publication
# Standardised features and rotations are rounded to these steps. Their products then add up exactly in float32, in
# whatever order a back end adds them, so no split can fall differently there.
_FEATURE_STEPS = 2.0**10
_ROTATION_STEPS = 2.0**8


class RotationForest(ClassifierMixin, BaseEstimator):
    """Each tree sees all the features, turned onto the principal axes of small random groups of them."""

    def __init__(
        self, n_estimators: int = 30, group_size: int = 3, min_samples_leaf: int = 2, random_state: int | None = None
    ) -> None:
        self.n_estimators = n_estimators
        self.group_size = group_size
        self.min_samples_leaf = min_samples_leaf
        self.random_state = random_state

    def fit(self, X: Array, y: Array) -> Self:
        random = np.random.default_rng(self.random_state)
        self.classes_ = np.unique(y)
        self.n_features_in_ = X.shape[1]
        self.rotations_ = [self._draw_rotation(X, y, random) for _ in range(self.n_estimators)]
        self.trees_ = [
            DecisionTreeClassifier(
                criterion="entropy", min_samples_leaf=self.min_samples_leaf, random_state=int(random.integers(2**31))
            ).fit(_stepped(X) @ rotation, y)
            for rotation in self.rotations_
        ]
        return self

    def predict_proba(self, X: Array) -> Array:
        members = zip(self.trees_, self.rotations_, strict=True)
        return np.mean([tree.predict_proba(_stepped(X) @ rotation) for tree, rotation in members], axis=0)

    def predict(self, X: Array) -> Array:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def write_onnx(self, graph: Graph, features: str) -> str:
        stepped = graph.op("Floor", graph.op("Mul", features, _FEATURE_STEPS))
        votes = [
            write_estimator(graph, tree, graph.op("MatMul", stepped, rotation))
            for tree, rotation in zip(self.trees_, self.rotations_, strict=True)
        ]
        return graph.op("Div", graph.op("Sum", *votes), float(len(votes)))

    def _draw_rotation(self, X: Array, y: Array, random: np.random.Generator) -> Array:
        rotation = np.zeros((X.shape[1], X.shape[1]), np.float32)
        order = random.permutation(X.shape[1])
        for group in np.split(order, range(self.group_size, len(order), self.group_size)):
            classes = random.choice(self.classes_, random.integers(1, len(self.classes_) + 1), replace=False)
            rows = np.flatnonzero(np.isin(y, classes))
            sample = X[np.ix_(random.choice(rows, max(2, round(_SAMPLED_SHARE * len(rows)))), group)]
            rotation[np.ix_(group, group)] = np.linalg.eigh(np.atleast_2d(np.cov(sample, rowvar=False)))[1]
        return np.round(rotation * _ROTATION_STEPS)


def _stepped(X: Array) -> Array:
    return np.floor(X.astype(np.float32) * np.float32(_FEATURE_STEPS))
