"""Gaussian discriminants that export. skl2onnx gets two-class LDA wrong, so both write their own graphs."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis

from cardiomotif_export.graph import Graph

_BOTH_WAYS = np.array([[-1.0, 1.0]])  # a two-class decision d becomes [-d, d]


class LinearDiscriminant(LinearDiscriminantAnalysis):
    def write_onnx(self, graph: Graph, features: str) -> str:
        columns = _BOTH_WAYS if len(self.classes_) == 2 else np.eye(len(self.classes_))
        return graph.op("Add", graph.op("MatMul", features, self.coef_.T @ columns), self.intercept_ @ columns)


class QuadraticDiscriminant(QuadraticDiscriminantAnalysis):
    """A little `shrinkage` by default, so that constant or collinear features and small classes can be fitted."""

    def __init__(self, shrinkage: float = 0.002, priors: list[float] | None = None) -> None:
        super().__init__(solver="eigen", shrinkage=shrinkage, priors=priors, tol=1e-12)

    def write_onnx(self, graph: Graph, features: str) -> str:
        """One product whitens the features for every class, and another sums each class's squares."""
        whitenings = [axes / np.sqrt(spread) for axes, spread in zip(self.rotations_, self.scalings_, strict=True)]
        centres = np.concatenate([mean @ matrix for mean, matrix in zip(self.means_, whitenings, strict=True)])
        whitened = graph.op("Sub", graph.op("MatMul", features, np.hstack(whitenings)), centres)
        columns = np.array([[-1.0], [1.0]]) @ _BOTH_WAYS if len(self.classes_) == 2 else np.eye(len(self.classes_))
        halves = -0.5 * np.repeat(columns, [len(spread) for spread in self.scalings_], axis=0)
        constants = np.log(self.priors_) - 0.5 * np.array([np.log(spread).sum() for spread in self.scalings_])
        return graph.op("Add", graph.op("MatMul", graph.op("Mul", whitened, whitened), halves), constants @ columns)
