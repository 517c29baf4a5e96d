"""Rules for the classifiers of ONNX's `ai.onnx.ml` domain, in the forms that skl2onnx writes."""

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer


def _floats(node: Node, name: str) -> Array:
    return np.array(node.attributes[name], np.float32)


def _require_raw_scores(node: Node) -> None:
    node.require(node.attributes.get("post_transform", b"NONE") == b"NONE", "a transform of its scores")


def _linear(writer: Writer, node: Node) -> Operand:
    _require_raw_scores(node)
    intercepts = _floats(node, "intercepts")
    return writer.dense(node.inputs[0], _floats(node, "coefficients").reshape(len(intercepts), -1), intercepts)


def _svm(writer: Writer, node: Node) -> Operand:
    _require_raw_scores(node)
    features, kernel = node.inputs[0], node.attributes["kernel_type"]
    node.require(len(node.attributes["rho"]) == 1 and "prob_a" not in node.attributes, "more than one bare decision")
    node.require(kernel in (b"LINEAR", b"RBF"), f"the kernel {kernel.decode()}")
    vectors = _floats(node, "support_vectors").reshape(-1, features.shape[1])
    signs = np.array([-1.0, 1.0])  # the decision is given as the pair [-d, d]
    weights, bias = np.outer(signs, _floats(node, "coefficients")), signs * _floats(node, "rho")
    if kernel == b"LINEAR":
        return writer.dense(features, weights @ vectors, bias)
    distances = writer.reduce("SUM", writer.elementwise("SQUARED_DIFFERENCE", features, vectors), [1])
    gamma = _floats(node, "kernel_params")[:1]
    closeness = writer.elementwise("EXP", writer.elementwise("MUL", distances, -gamma))
    return writer.dense(writer.reshape(closeness, (1, len(vectors))), weights, bias)


def _forest(writer: Writer, node: Node) -> Operand:
    """Walk all the trees at once, one level a step. A leaf leads to itself, so short trees wait for the deepest."""
    _require_raw_scores(node)
    given = {name: np.array(values) for name, values in node.attributes.items()}
    node.require(set(given["nodes_modes"]) <= {b"BRANCH_LEQ", b"LEAF"}, "a test other than <=")
    place = {key: index for index, key in enumerate(zip(given["nodes_treeids"], given["nodes_nodeids"], strict=True))}

    def places(trees: str, nodes: str) -> Array:
        return np.array([place.get(key, 0) for key in zip(given[trees], given[nodes], strict=True)])

    leaf = given["nodes_modes"] == b"LEAF"
    left = np.where(leaf, np.arange(len(leaf)), places("nodes_treeids", "nodes_truenodeids"))
    right = np.where(leaf, np.arange(len(leaf)), places("nodes_treeids", "nodes_falsenodeids"))
    roots = np.unique(given["nodes_treeids"], return_index=True)[1]
    classes = len(given["classlabels_int64s"])
    votes = np.zeros((len(leaf), given["class_ids"].max() + 1))
    np.add.at(votes, (places("class_treeids", "class_nodeids"), given["class_ids"]), given["class_weights"])

    features = writer.reshape(node.inputs[0], node.inputs[0].shape[1:])
    at: Operand = roots
    level = roots
    while len(branches := level[~leaf[level]]):
        tested = writer.gather(features, writer.gather(given["nodes_featureids"], at))
        goes_left = writer.elementwise("LESS_EQUAL", tested, writer.gather(given["nodes_values"], at), kind="b")
        at = writer.elementwise("SELECT", goes_left, writer.gather(left, at), writer.gather(right, at))
        level = np.concatenate([left[branches], right[branches]])
    total = writer.reduce("SUM", writer.gather(votes, at), [0], keep=True)
    if classes == 2 and votes.shape[1] == 1:  # only the second class's probability is stored
        return writer.dense(total, np.array([[-1.0], [1.0]]), np.array([1.0, 0.0]))
    return total


RULES: dict[str, Rule] = {"LinearClassifier": _linear, "SVMClassifier": _svm, "TreeEnsembleClassifier": _forest}
