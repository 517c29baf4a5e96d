"""Translating a whole ONNX model."""

from typing import Any

import onnx
from onnx import helper, numpy_helper

from cardiomotif.errors import BundleError
from cardiomotif_export.tflite import classifier_rules, convolution_rules, tensor_rules
from cardiomotif_export.tflite.node import Node
from cardiomotif_export.tflite.writer import Writer

RULES = {**tensor_rules.RULES, **classifier_rules.RULES, **convolution_rules.RULES}


def to_tflite(model: onnx.ModelProto) -> bytes:
    """The same graph with fixed shapes: a dimension that ONNX leaves open, such as the batch, becomes 1."""
    writer = Writer()
    values: dict[str, Any] = {constant.name: numpy_helper.to_array(constant) for constant in model.graph.initializer}
    inputs = {
        entry.name: writer.tensor([dimension.dim_value or 1 for dimension in entry.type.tensor_type.shape.dim])
        for entry in model.graph.input
    }
    values |= {**inputs, "": None}
    for node in model.graph.node:
        if node.op_type not in RULES:
            raise BundleError(f"ONNX {node.op_type} has no translation to TFLite.")
        attributes = {attribute.name: helper.get_attribute_value(attribute) for attribute in node.attribute}
        operands = [values[name] for name in node.input]
        values[node.output[-1]] = RULES[node.op_type](writer, Node(node.op_type, operands, attributes))
    return writer.finish(inputs, {entry.name: values[entry.name] for entry in model.graph.output})
