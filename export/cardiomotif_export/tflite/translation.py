"""Translating a whole ONNX model."""

from typing import Any

import onnx
from onnx import helper, numpy_helper

from cardiomotif.core.errors import BundleError
from cardiomotif_export.tflite import classifier_rules, convolution_rules, shape_rules, tensor_rules
from cardiomotif_export.tflite.node import Node
from cardiomotif_export.tflite.writer import Tensor, Writer

RULES = {**tensor_rules.RULES, **shape_rules.RULES, **classifier_rules.RULES, **convolution_rules.RULES}
OLDEST_OPSET = 13  # before it, Clip, Softmax, Squeeze and others took their settings in other ways
_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")


def to_tflite(model: onnx.ModelProto) -> bytes:
    """The same graph with fixed shapes: a dimension that ONNX leaves open, such as the batch, becomes 1.

    Integers become 32 bits wide. Whatever would mean something else in TFLite is refused.
    """
    if any(entry.domain in _DOMAINS[:2] and entry.version < OLDEST_OPSET for entry in model.opset_import):
        raise BundleError(f"An ONNX operator set before {OLDEST_OPSET} has no translation to TFLite.")
    writer = Writer()
    values: dict[str, Any] = {constant.name: numpy_helper.to_array(constant) for constant in model.graph.initializer}
    inputs = {entry.name: _input(writer, entry) for entry in model.graph.input if entry.name not in values}
    values |= inputs

    def value(name: str) -> Any:
        if name not in values:
            raise BundleError(f"The ONNX output '{name}' has no translation to TFLite.")
        return values[name]

    for node in model.graph.node:
        if node.op_type not in RULES or node.domain not in _DOMAINS:
            raise BundleError(f"ONNX {node.op_type} has no translation to TFLite.")
        attributes = {attribute.name: helper.get_attribute_value(attribute) for attribute in node.attribute}
        operands = [value(name) if name else None for name in node.input]
        made = RULES[node.op_type](writer, Node(node.op_type, operands, attributes))
        results = zip(node.output, made if isinstance(made, list) else [made], strict=False)
        values |= {name: result for name, result in results if result is not None}
    return writer.finish(inputs, {entry.name: value(entry.name) for entry in model.graph.output})


def _input(writer: Writer, entry: onnx.ValueInfoProto) -> Tensor:
    declared = entry.type.tensor_type
    if declared.elem_type != onnx.TensorProto.FLOAT:
        raise BundleError(f"The ONNX input '{entry.name}' is not of floats, and has no translation to TFLite.")
    return writer.tensor([size.dim_value if size.HasField("dim_value") else 1 for size in declared.shape.dim])
