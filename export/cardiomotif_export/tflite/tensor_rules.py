"""Rules for ONNX's arithmetic."""

from functools import partial, reduce

import numpy as np
import onnx
from ai_edge_litert import schema_py_generated as schema

from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer, kind_of

_ON_FLOATS = {
    "Abs": "ABS",
    "Div": "DIV",
    "Exp": "EXP",
    "Floor": "FLOOR",
    "Log": "LOG",
    "Pow": "POW",
    "Relu": "RELU",
    "Round": "ROUND",
    "Sigmoid": "LOGISTIC",
    "Sqrt": "SQRT",
    "Tanh": "TANH",
}
_ON_NUMBERS = {"Add": "ADD", "Mul": "MUL", "Neg": "NEG", "Sub": "SUB"}
_ON_BOOLS = {"And": "LOGICAL_AND", "Not": "LOGICAL_NOT", "Or": "LOGICAL_OR"}
_VARIADIC = {"Max": "MAXIMUM", "Min": "MINIMUM", "Sum": "ADD"}
_COMPARISONS = {
    "Equal": "EQUAL",
    "Greater": "GREATER",
    "GreaterOrEqual": "GREATER_EQUAL",
    "Less": "LESS",
    "LessOrEqual": "LESS_EQUAL",
}
_REDUCTIONS = {"ReduceMax": "REDUCE_MAX", "ReduceMean": "MEAN", "ReduceMin": "REDUCE_MIN", "ReduceSum": "SUM"}
_CAST_KINDS = {
    onnx.TensorProto.FLOAT: "f",
    onnx.TensorProto.INT32: "i",
    onnx.TensorProto.INT64: "i",
    onnx.TensorProto.BOOL: "b",
}


def _elementwise(operator: str, takes: str, writer: Writer, node: Node, kind: str | None = None) -> Operand:
    node.require_kind(takes)
    return writer.elementwise(operator, *node.inputs, kind=kind)


def _variadic(operator: str, writer: Writer, node: Node) -> Operand:
    return reduce(partial(writer.elementwise, operator), node.inputs)


def _reduction(operator: str, writer: Writer, node: Node) -> Operand:
    source, given = node.inputs[0], node.constant(1)
    node.require(kind_of(source) == "f", "other than floats")
    rank = len(source.shape)
    axes = [int(axis) % rank for axis in (node.attributes.get("axes", ()) if given is None else given)]
    if not axes and (node.attributes.get("noop_with_empty_axes") or not rank):
        return source
    return writer.reduce(operator, source, axes or range(rank), bool(node.attributes.get("keepdims", 1)))


def _arg_max(writer: Writer, node: Node) -> Operand:
    node.require(not node.attributes.get("select_last_index"), "the last of equal values")
    source, axis = node.inputs[0], node.axis(0)
    before, after = source.shape[:axis], source.shape[axis + 1 :]
    int32 = schema.TensorType.INT32
    found = writer.op("ARG_MAX", [source, np.array([axis])], before + after, "i", "ArgMaxOptions", outputType=int32)
    return writer.reshape(found, (*before, 1, *after)) if node.attributes.get("keepdims", 1) else found


def _top(writer: Writer, node: Node) -> list[Operand | None]:
    source, count = node.inputs[0], np.asarray(node.constant(1)).reshape(())
    node.require(node.axis(-1) == len(source.shape) - 1, "an axis other than the last")
    node.require(node.attributes.get("largest", 1), "the smallest first")
    shape = (*source.shape[:-1], int(count))
    return [writer.op("TOPK_V2", [source, count], shape, kind_of(source)), writer.further_output(shape, "i")]


def _clip(writer: Writer, node: Node) -> Operand:
    clipped = node.inputs[0]
    for operator, bound in zip(("MAXIMUM", "MINIMUM"), node.inputs[1:], strict=False):
        if bound is not None:
            clipped = writer.elementwise(operator, clipped, bound)
    return clipped


def _cast(writer: Writer, node: Node) -> Operand:
    source, wanted = node.inputs[0], node.attributes["to"]
    node.require(wanted in _CAST_KINDS, f"the type {onnx.TensorProto.DataType.Name(wanted)}")
    kind = _CAST_KINDS[wanted]
    return source if kind == kind_of(source) else writer.op("CAST", [source], source.shape, kind)


def _transposed(writer: Writer, matrix: Operand) -> Operand:
    return matrix.T if isinstance(matrix, np.ndarray) else writer.transpose(matrix, (1, 0))


def _matmul(writer: Writer, node: Node) -> Operand:
    node.require_kind("f")
    node.require(len(node.inputs[1].shape) == 2, "anything but a matrix on the right")
    return writer.dense(node.inputs[0], _transposed(writer, node.inputs[1]))


def _gemm(writer: Writer, node: Node) -> Operand:
    node.require_kind("f")
    (left, right), added, given = node.inputs[:2], [*node.inputs, None][2], node.attributes
    node.require(len(left.shape) == len(right.shape) == 2, "other than matrices")

    def scaled(operand: Operand, factor: float) -> Operand:
        return operand if factor == 1 else writer.elementwise("MUL", operand, np.array(factor))

    left = _transposed(writer, left) if given.get("transA") else left
    product = scaled(
        writer.dense(left, right if given.get("transB") else _transposed(writer, right)), given.get("alpha", 1)
    )
    return product if added is None else writer.elementwise("ADD", product, scaled(added, given.get("beta", 1)))


def _softmax(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    node.require(node.axis(-1) == len(source.shape) - 1, "an axis other than the last")
    return writer.op("SOFTMAX", [source], source.shape, "f", "SoftmaxOptions", beta=1.0)


RULES: dict[str, Rule] = {
    **{name: partial(_elementwise, operator, "f") for name, operator in _ON_FLOATS.items()},
    **{name: partial(_elementwise, operator, "fi") for name, operator in _ON_NUMBERS.items()},
    **{name: partial(_elementwise, operator, "b") for name, operator in _ON_BOOLS.items()},
    **{name: partial(_elementwise, operator, "fi", kind="b") for name, operator in _COMPARISONS.items()},
    **{name: partial(_variadic, operator) for name, operator in _VARIADIC.items()},
    **{name: partial(_reduction, operator) for name, operator in _REDUCTIONS.items()},
    "ArgMax": _arg_max,
    "Cast": _cast,
    "Clip": _clip,
    "Gemm": _gemm,
    "MatMul": _matmul,
    "Softmax": _softmax,
    "TopK": _top,
    "Where": partial(_elementwise, "SELECT_V2", "bfi"),
}
