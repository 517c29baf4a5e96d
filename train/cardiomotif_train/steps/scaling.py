"""Standardising features, to the same bits in training and in the graphs."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from cardiomotif.core.arrays import Array
from cardiomotif_export.graph import Graph

FARTHEST_DEVIATIONS = 6.0  # one wild value must not outvote every other feature


class Standardise(TransformerMixin, BaseEstimator):
    """Zero mean and unit variance, in float32. A tree's split can turn on the last bit, so no step may differ."""

    def fit(self, X: Array, y: Any = None) -> Self:
        spread = X.std(axis=0, dtype=float)
        varies = spread > 1e-6 * np.abs(X).max(axis=0)
        self.mean_ = X.mean(axis=0, dtype=float).astype(np.float32)
        self.gain_ = np.divide(1, spread, out=np.zeros_like(spread), where=varies).astype(np.float32)
        return self

    def transform(self, X: Array) -> Array:
        return np.clip((X.astype(np.float32) - self.mean_) * self.gain_, -FARTHEST_DEVIATIONS, FARTHEST_DEVIATIONS)

    def write_onnx(self, graph: Graph, features: str) -> str:
        scaled = graph.op("Mul", graph.op("Sub", features, self.mean_), self.gain_)
        return graph.op("Clip", scaled, -FARTHEST_DEVIATIONS, FARTHEST_DEVIATIONS)
