"""Rules for ONNX's operators that move values without changing them."""

from math import prod

import numpy as np
from onnx import numpy_helper

from cardiomotif.core.arrays import Array
from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer, kind_of


def _shaped_like(operand: Operand) -> Array:
    """An array that takes no memory, for NumPy to work a shape out on."""
    return np.broadcast_to(False, operand.shape)


def _concat(writer: Writer, node: Node) -> Operand:
    axis, first = node.axis(0), node.inputs[0]
    shape = list(first.shape)
    shape[axis] = sum(operand.shape[axis] for operand in node.inputs)
    return writer.op("CONCATENATION", node.inputs, shape, kind_of(first), "ConcatenationOptions", axis=axis)


def _constant(writer: Writer, node: Node) -> Operand:
    node.require("value" in node.attributes, "anything but a tensor")
    return numpy_helper.to_array(node.attributes["value"])


def _flatten(writer: Writer, node: Node) -> Operand:
    source, axis = node.inputs[0], node.attributes.get("axis", 1)
    return writer.reshape(source, (prod(source.shape[:axis]), prod(source.shape[axis:])))


def _gather(writer: Writer, node: Node) -> Operand:
    """ONNX may count from the end; TFLite may not."""
    (source, indices), axis = node.inputs, node.axis(0)
    size = np.array(source.shape[axis])
    if isinstance(indices, np.ndarray):
        return writer.gather(source, np.asarray(indices % size), axis)
    return writer.gather(source, writer.elementwise("FLOOR_MOD", indices, size), axis)


def _reshape(writer: Writer, node: Node) -> Operand:
    source, sizes = node.inputs[0], np.asarray(node.constant(1)).tolist()
    node.require(not (node.attributes.get("allowzero") and 0 in sizes), "an empty result")
    wanted = [size or source.shape[axis] for axis, size in enumerate(sizes)]
    return writer.reshape(source, _shaped_like(source).reshape(wanted).shape)


def _slice(writer: Writer, node: Node) -> Operand:
    source, (starts, ends, axes, steps) = node.inputs[0], (node.constant(position) for position in (1, 2, 3, 4))
    node.require(steps is None or bool((steps > 0).all()), "steps backwards")
    kept = [range(size) for size in source.shape]
    for at, (start, end) in enumerate(zip(np.asarray(starts), np.asarray(ends), strict=True)):
        axis = at if axes is None else axes[at]
        kept[axis] = kept[axis][start : end : 1 if steps is None else steps[at]]
    bounds = np.array([(span.start, span.stop, span.step) for span in kept]).T
    return writer.op("STRIDED_SLICE", [source, *bounds], [*map(len, kept)], kind_of(source), "StridedSliceOptions")


def _squeeze(writer: Writer, node: Node) -> Operand:
    source, axes = node.inputs[0], node.constant(1)
    return writer.reshape(source, _shaped_like(source).squeeze(None if axes is None else tuple(axes)).shape)


def _unsqueeze(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    return writer.reshape(source, np.expand_dims(_shaped_like(source), np.asarray(node.constant(1)).tolist()).shape)


def _transpose(writer: Writer, node: Node) -> Operand:
    source = node.inputs[0]
    return writer.transpose(source, node.attributes.get("perm", range(len(source.shape))[::-1]))


RULES: dict[str, Rule] = {
    "Concat": _concat,
    "Constant": _constant,
    "Flatten": _flatten,
    "Gather": _gather,
    "Identity": lambda writer, node: node.inputs[0],
    "Reshape": _reshape,
    "Slice": _slice,
    "Squeeze": _squeeze,
    "Transpose": _transpose,
    "Unsqueeze": _unsqueeze,
}
