"""Rules for the classifiers of ONNX's `ai.onnx.ml` domain, in the forms that skl2onnx writes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer


def _floats(node: Node, name: str) -> Array:
    return np.array(node.attributes[name], np.float32)


def _classifier(scores: Callable[[Writer, Node], Operand], writer: Writer, node: Node) -> list[Operand | None]:
    """The first output, the label, is left to the thresholds."""
    node.require(node.attributes.get("post_transform", b"NONE") == b"NONE", "a transform of its scores")
    node.require(node.inputs[0].shape[:-1] == (1,), "other than one row of features")
    node.require_kind("f")
    return [None, scores(writer, node)]


def _classes(node: Node) -> int:
    return next(len(labels) for name, labels in node.attributes.items() if name.startswith("classlabels"))


def _linear(writer: Writer, node: Node) -> Operand:
    weights = _floats(node, "coefficients").reshape(-1, node.inputs[0].shape[1])
    node.require(len(weights) == _classes(node), "one score for two classes")
    return writer.dense(
        node.inputs[0], weights, _floats(node, "intercepts") if "intercepts" in node.attributes else None
    )


def _svm(writer: Writer, node: Node) -> Operand:
    features, kernel = node.inputs[0], node.attributes.get("kernel_type", b"LINEAR")
    node.require("support_vectors" in node.attributes, "no support vectors")
    node.require(len(node.attributes["rho"]) == 1 and "prob_a" not in node.attributes, "more than one bare decision")
    node.require(kernel in (b"LINEAR", b"RBF"), f"the kernel {kernel.decode()}")
    vectors = _floats(node, "support_vectors").reshape(-1, features.shape[1])
    signs = np.array([-1.0, 1.0])  # the decision is given as the pair [-d, d]
    weights, bias = np.outer(signs, _floats(node, "coefficients")), signs * _floats(node, "rho")
    if kernel == b"LINEAR":
        return writer.dense(features, weights @ vectors, bias)
    # The vectors come class by class. In that order the sum swells before it cancels, and float32 loses its digits.
    mixed = np.random.default_rng(0).permutation(len(vectors))
    vectors, weights = vectors[mixed], weights[:, mixed]
    distances = writer.reduce("SUM", writer.elementwise("SQUARED_DIFFERENCE", features, vectors), [1])
    gamma = _floats(node, "kernel_params")[:1]
    closeness = writer.elementwise("EXP", writer.elementwise("MUL", distances, -gamma))
    return writer.dense(writer.reshape(closeness, (1, len(vectors))), weights, bias)


def _forest(writer: Writer, node: Node) -> Operand:
    """Walk all the trees at once, one level a step. A leaf leads to itself, so short trees wait for the deepest."""
    given = {name: np.array(values) for name, values in node.attributes.items()}
    node.require(set(given["nodes_modes"]) <= {b"BRANCH_LEQ", b"LEAF"}, "a test other than <=")
    node.require(not any(name.startswith("base_values") for name in given), "base values")
    node.require(not any(name.endswith("_as_tensor") for name in given), "tables of doubles")
    place = {key: index for index, key in enumerate(zip(given["nodes_treeids"], given["nodes_nodeids"], strict=True))}

    def places(trees: str, nodes: str) -> Array:
        return np.array([place.get(key, 0) for key in zip(given[trees], given[nodes], strict=True)])

    leaf = given["nodes_modes"] == b"LEAF"
    left = np.where(leaf, np.arange(len(leaf)), places("nodes_treeids", "nodes_truenodeids"))
    right = np.where(leaf, np.arange(len(leaf)), places("nodes_treeids", "nodes_falsenodeids"))
    roots = np.unique(given["nodes_treeids"], return_index=True)[1]
    # With two classes, skl2onnx stores the second one's probability alone, as that of class 0.
    is_halved = _classes(node) == 2 and not given["class_ids"].any()
    node.require(not is_halved or given["class_weights"].min() >= 0, "one signed score for two classes")
    votes = np.zeros((len(leaf), 1 if is_halved else _classes(node)))
    np.add.at(votes, (places("class_treeids", "class_nodeids"), given["class_ids"]), given["class_weights"])

    features = writer.reshape(node.inputs[0], node.inputs[0].shape[1:])
    at: Operand = roots
    level = roots
    while len(branches := level[~leaf[level]]):
        tested = writer.gather(features, writer.gather(given["nodes_featureids"], at))
        # NaN goes right, whatever the tree says of missing values: features are filled in before they get here.
        goes_left = writer.elementwise("LESS_EQUAL", tested, writer.gather(given["nodes_values"], at), kind="b")
        at = writer.elementwise("SELECT", goes_left, writer.gather(left, at), writer.gather(right, at))
        level = np.concatenate([left[branches], right[branches]])
    total = writer.reduce("SUM", writer.gather(votes, at), [0], keep=True)
    if is_halved:
        return writer.dense(total, np.array([[-1.0], [1.0]]), np.array([1.0, 0.0]))
    return total


RULES: dict[str, Rule] = {
    "LinearClassifier": partial(_classifier, _linear),
    "SVMClassifier": partial(_classifier, _svm),
    "TreeEnsembleClassifier": partial(_classifier, _forest),
}
