"""Rules for ONNX's arithmetic and shape operators."""

from functools import partial, reduce

import numpy as np
import onnx

from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer, kind_of

_ELEMENTWISE = {
    "Abs": "ABS",
    "Add": "ADD",
    "Div": "DIV",
    "Exp": "EXP",
    "Floor": "FLOOR",
    "Log": "LOG",
    "Neg": "NEG",
    "Relu": "RELU",
    "Mul": "MUL",
    "Pow": "POW",
    "Round": "ROUND",
    "Sigmoid": "LOGISTIC",
    "Sqrt": "SQRT",
    "Sub": "SUB",
    "Tanh": "TANH",
    "Where": "SELECT_V2",
}
_VARIADIC = {"Max": "MAXIMUM", "Min": "MINIMUM", "Sum": "ADD"}
_COMPARISONS = {"Greater": "GREATER", "GreaterOrEqual": "GREATER_EQUAL", "Less": "LESS", "LessOrEqual": "LESS_EQUAL"}
_REDUCTIONS = {"ReduceMax": "REDUCE_MAX", "ReduceMean": "MEAN", "ReduceMin": "REDUCE_MIN", "ReduceSum": "SUM"}


def _elementwise(operator: str, writer: Writer, node: Node, kind: str | None = None) -> Operand:
    return writer.elementwise(operator, *node.inputs, kind=kind)


def _variadic(operator: str, writer: Writer, node: Node) -> Operand:
    return reduce(partial(writer.elementwise, operator), node.inputs)


def _reduction(operator: str, writer: Writer, node: Node) -> Operand:
    rank = len(node.inputs[0].shape)
    given = node.constant(1)
    axes = node.attributes.get("axes", range(rank)) if given is None else given
    keep = bool(node.attributes.get("keepdims", 1))
    return writer.reduce(operator, node.inputs[0], [int(axis) % rank for axis in axes], keep)


def _clip(writer: Writer, node: Node) -> Operand:
    clipped = node.inputs[0]
    for operator, bound in zip(("MAXIMUM", "MINIMUM"), node.inputs[1:], strict=False):
        if bound is not None:
            clipped = writer.elementwise(operator, clipped, bound)
    return clipped


def _cast(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    kind = onnx.helper.tensor_dtype_to_np_dtype(node.attributes["to"]).kind
    return source if kind == kind_of(source) else writer.op("CAST", [source], source.shape, kind)


def _concat(writer: Writer, node: Node) -> Operand:
    axis, first = node.axis(0), node.inputs[0]
    shape = list(first.shape)
    shape[axis] = sum(operand.shape[axis] for operand in node.inputs)
    return writer.op("CONCATENATION", node.inputs, shape, kind_of(first), "ConcatenationOptions", axis=axis)


def _gather(writer: Writer, node: Node) -> Operand:
    source, indices = node.inputs
    if isinstance(indices, np.ndarray):
        indices = np.asarray(indices % source.shape[node.axis(0)])  # ONNX may count from the end; TFLite may not
    return writer.gather(source, indices, node.axis(0))


def _matmul(writer: Writer, node: Node) -> Operand:
    weights = node.inputs[1]
    node.require(isinstance(weights, np.ndarray) and weights.ndim == 2, "anything but a constant matrix on the right")
    return writer.dense(node.inputs[0], weights.T)


def _reshape(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    wanted = [size or source.shape[axis] for axis, size in enumerate(np.asarray(node.constant(1)).tolist())]
    return writer.reshape(source, np.empty(source.shape, bool).reshape(wanted).shape)


def _softmax(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    node.require(node.axis(-1) == len(source.shape) - 1, "an axis other than the last")
    return writer.op("SOFTMAX", [source], source.shape, "f", "SoftmaxOptions", beta=1.0)


def _transpose(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    order = node.attributes.get("perm", range(len(source.shape))[::-1])
    return writer.op("TRANSPOSE", [source, np.array(order)], [source.shape[axis] for axis in order], kind_of(source))


RULES: dict[str, Rule] = {
    **{name: partial(_elementwise, operator) for name, operator in _ELEMENTWISE.items()},
    **{name: partial(_elementwise, operator, kind="b") for name, operator in _COMPARISONS.items()},
    **{name: partial(_variadic, operator) for name, operator in _VARIADIC.items()},
    **{name: partial(_reduction, operator) for name, operator in _REDUCTIONS.items()},
    "Cast": _cast,
    "Clip": _clip,
    "Concat": _concat,
    "Gather": _gather,
    "Identity": lambda writer, node: node.inputs[0],
    "MatMul": _matmul,
    "Reshape": _reshape,
    "Softmax": _softmax,
    "Transpose": _transpose,
}
