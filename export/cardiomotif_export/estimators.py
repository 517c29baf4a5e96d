"""Fitted estimators to ONNX: scikit-learn's through skl2onnx, and ours through their own `write_onnx`."""

import warnings
from typing import Any, Protocol, runtime_checkable

import numpy as np
import onnx
from skl2onnx import to_onnx
from sklearn.base import is_classifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline

from cardiomotif.core.arrays import Array
from cardiomotif_export.graph import OPSETS, Graph


@runtime_checkable
class WritesOnnx(Protocol):
    def write_onnx(self, graph: Graph, features: str) -> str:
        """Add to the graph what `write_estimator` promises, and name the result."""


def write_estimator(graph: Graph, estimator: Any, features: str) -> str:
    """Add a transformer's `transform`, or a classifier's `decision_function`, or else its `predict_proba`.

    A classifier gives one column for each class: a two-class decision `d` becomes `[-d, d]`.
    """
    if isinstance(estimator, WritesOnnx):
        return estimator.write_onnx(graph, features)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            if not hasattr(step, "fit_resample"):  # resampling happens in training alone
                features = write_estimator(graph, step, features)
        return features
    if isinstance(estimator, OneVsRestClassifier):
        decisions = [write_estimator(graph, member, features) for member in estimator.estimators_]
        if len(decisions) == 1:
            return decisions[0]
        return graph.op("Concat", *(graph.op("Gather", pair, [1], axis=1) for pair in decisions), axis=1)
    return _through_skl2onnx(graph, estimator, features)


def classifier_to_onnx(classifier: WritesOnnx, columns: Array, labels: int) -> onnx.ModelProto:
    """The graph from `features` to `probabilities`.

    `columns` says, for each feature that the classifier was fitted on, whether the graph still receives it. Only
    features that the classifier ignores may be dropped.
    """
    graph = Graph("features", ["batch", int(columns.sum())])
    features = graph.input
    if not columns.all():
        features = graph.op("Gather", features, np.where(columns, np.cumsum(columns) - 1, 0), axis=1)
    return graph.finish({"probabilities": (classifier.write_onnx(graph, features), ["batch", labels])})


def _through_skl2onnx(graph: Graph, estimator: Any, features: str) -> str:
    options = None
    if is_classifier(estimator):
        options = {"zipmap": False} | ({"raw_scores": True} if hasattr(estimator, "decision_function") else {})
    example = np.zeros((1, estimator.n_features_in_), np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # skl2onnx reads attributes that scikit-learn is retiring
        model = to_onnx(estimator, example, options=options, target_opset=OPSETS)
    return graph.inline(model, features, output=-1)
