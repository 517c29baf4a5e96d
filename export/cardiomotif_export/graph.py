"""Writing an ONNX graph one operator at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from cardiomotif.core.arrays import Array

OPSETS = {"": 17, "ai.onnx.ml": 3}  # old enough for every ONNX Runtime on a device or in a browser
_IR_VERSION = 8  # the one that goes with those operator sets

Operand = str | float | Sequence[int] | Array


class Graph:
    """A graph with one float32 input. Tensors are passed around by name."""

    def __init__(self, input_name: str, shape: Sequence[int | str]) -> None:
        self.input = input_name
        self._input_info = helper.make_tensor_value_info(input_name, onnx.TensorProto.FLOAT, shape)
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []

    def op(self, operator: str, *operands: Operand, outputs: int = 1, **attributes: Any) -> str:
        """Add an operator and name its first output. Numbers and arrays become float32 or int64 constants."""
        inputs = [operand if isinstance(operand, str) else self.constant(operand) for operand in operands]
        output = f"{operator.lower()}{len(self._nodes)}"
        others = [f"{output}_{number}" for number in range(1, outputs)]
        self._nodes.append(helper.make_node(operator, inputs, [output, *others], **attributes))
        return output

    def constant(self, value: float | Sequence[int] | Array) -> str:
        array = np.asarray(value)
        name = f"constant{len(self._constants)}"
        self._constants.append(
            numpy_helper.from_array(array.astype(np.float32 if array.dtype.kind == "f" else np.int64), name)
        )
        return name

    def inline(self, model: onnx.ModelProto, source: str, output: int = 0) -> str:
        """Feed `source` to another graph, and name one of its outputs."""
        inner = onnx.compose.add_prefix_graph(model.graph, f"part{len(self._nodes)}_")
        for node in inner.node:
            node.input[:] = [source if name == inner.input[0].name else name for name in node.input]
        self._nodes += inner.node
        self._constants += inner.initializer
        return inner.output[output].name

    def finish(self, outputs: Mapping[str, tuple[str, Sequence[int | str]]]) -> onnx.ModelProto:
        """The model, given each output's name, and its tensor and shape. What no output needs is left out."""
        nodes = [
            *self._nodes,
            *(helper.make_node("Identity", [tensor], [name]) for name, (tensor, _) in outputs.items()),
        ]
        needed, kept = set(outputs), []
        for node in reversed(nodes):
            if needed.intersection(node.output):
                needed.update(node.input)
                kept.append(node)
        graph = helper.make_graph(
            kept[::-1],
            "cardiomotif",
            [self._input_info],
            [
                helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
                for name, (_, shape) in outputs.items()
            ],
            [constant for constant in self._constants if constant.name in needed],
        )
        opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION, producer_name="cardiomotif")
        onnx.checker.check_model(model)
        return model
