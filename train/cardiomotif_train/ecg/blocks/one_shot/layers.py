"""The shape of each lead's network, and all of them together as one ONNX graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import onnx

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.blocks.one_shot.pictures import SIDE_PX
from cardiomotif_export.graph import Graph

Layers = Sequence[tuple[Array, Array]]  # the weights and biases of the convolutions, then of the two dense layers


@dataclass(frozen=True)
class Convolution:
    """Of 3 × 3 pixels."""

    widths: int  # its channels, as a multiple of the first one's
    is_pooled: bool = False
    stride: int = 1
    padding: int = 1

    def side_after(self, side_px: int) -> int:
        return ((side_px + 2 * self.padding - 3) // self.stride + 1) // (2 if self.is_pooled else 1)


# The publication gives six convolutions and two dense layers among eleven, and no widths or order. Pictures are mostly
# blank, so the first convolution can take each pixel just once, which makes training affordable on a CPU.
CONVOLUTIONS = (
    Convolution(1, is_pooled=True, stride=3, padding=0),
    Convolution(1),
    Convolution(2, is_pooled=True),
    Convolution(2),
    Convolution(2, is_pooled=True),
    Convolution(2),
)


@dataclass(frozen=True)
class Schedule:
    channels: int
    epochs: int
    learning_rate: float
    dropout: float
    slide_px: int


def to_onnx(networks: Sequence[Layers]) -> onnx.ModelProto:
    """A graph that takes a picture for each network, and gives their outputs side by side."""
    graph = Graph("pictures", [1, len(networks), SIDE_PX, SIDE_PX])
    outputs = [
        _write(graph, layers, graph.op("Slice", graph.input, [at], [at + 1], [1])) for at, layers in enumerate(networks)
    ]
    count = sum(len(layers[-1][1]) for layers in networks)
    return graph.finish({"outputs": (graph.op("Concat", *outputs, axis=1), [1, count])})


def _write(graph: Graph, layers: Layers, tensor: str) -> str:
    *convolutions, hidden, last = layers
    for shape, weights in zip(CONVOLUTIONS, convolutions, strict=True):
        tensor = graph.op("Conv", tensor, *weights, strides=[shape.stride] * 2, pads=[shape.padding] * 4)
        tensor = graph.op("Relu", tensor)
        if shape.is_pooled:
            tensor = graph.op("MaxPool", tensor, kernel_shape=[2, 2], strides=[2, 2])
    tensor = graph.op("Relu", graph.op("Gemm", graph.op("Flatten", tensor), *hidden, transB=1))
    return graph.op("Gemm", tensor, *last, transB=1)
