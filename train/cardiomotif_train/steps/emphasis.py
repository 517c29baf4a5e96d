"""Weighting features by how well each tells the classes apart, ahead of a penalised classifier."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import validate_data

from cardiomotif.core.arrays import Array
from cardiomotif_export.graph import Graph


class Emphasis(TransformerMixin, BaseEstimator):
    """Scales each feature by its correlation ratio with the classes, raised to `power`. The mean square gain is 1.

    One penalty for all features lets hundreds that are beside the point drown a few that decide a finding, as beat
    motifs would drown the rhythm in atrial fibrillation. This shrinks the former more, and drops nothing.
    """

    def __init__(self, power: float = 0.75) -> None:
        self.power = power

    def fit(self, X: Array, y: Array) -> Self:
        if not 0 <= self.power <= 4:
            raise ValueError(f"power must be 0 to 4, not {self.power}")
        X, y = validate_data(self, X, y, dtype=np.float64)
        centred = X - X.mean(axis=0)
        between = sum(np.mean(y == code) * centred[y == code].mean(axis=0) ** 2 for code in np.unique(y))
        gains = np.sqrt(between / np.maximum(centred.var(axis=0), 1e-12)) ** self.power
        self.gains_ = (gains / np.sqrt(np.mean(gains**2)) if gains.any() else gains + 1).astype(np.float32)
        return self

    def transform(self, X: Array) -> Array:
        return validate_data(self, X, reset=False) * self.gains_

    def write_onnx(self, graph: Graph, features: str) -> str:
        return graph.op("Mul", features, self.gains_)
