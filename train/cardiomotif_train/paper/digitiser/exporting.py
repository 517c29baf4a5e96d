"""The digitiser's networks as the ONNX and TFLite files that the runtime ships."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx

from cardiomotif.core.extras import needs_extra
from cardiomotif.io.files import write_atomically
from cardiomotif.paper.digitiser.tracing.ink import NETWORK_NAME
from cardiomotif.paper.digitiser.words.reading import CUTTING_HEIGHT_PX, CUTTING_WIDTH_PX, READER_NAME
from cardiomotif.paper.digitiser.words.spotting import SPOTTER_NAME
from cardiomotif_export.graph import Graph
from cardiomotif_export.tflite.translation import to_tflite
from cardiomotif_train.paper.digitiser.network import INPUT_SCALE, PageNetwork
from cardiomotif_train.paper.digitiser.words.networks import WordReader, WordSpotter

with needs_extra("cnn", "Exporting the digitiser's networks"):
    from torch import fx, nn, tensor


class Shipping(NamedTuple):
    name: str
    input_scale: float
    """Goes into the first weights, so that the graph takes darkness in grey levels."""
    tile_px: tuple[int, int]
    """A TFLite file has to state a size, which the runtime then changes."""


SHIPPING: dict[type[nn.Module], Shipping] = {
    PageNetwork: Shipping(NETWORK_NAME, INPUT_SCALE, (64, 64)),
    WordSpotter: Shipping(SPOTTER_NAME, INPUT_SCALE, (64, 64)),
    WordReader: Shipping(READER_NAME, 1, (CUTTING_HEIGHT_PX, CUTTING_WIDTH_PX)),
}


def write_network(network: nn.Module, folder: Path) -> None:
    name, _, tile_px = SHIPPING[type(network)]
    write_atomically(folder / f"{name}.onnx", _to_onnx(network, "batch", "height", "width").SerializeToString())
    write_atomically(folder / f"{name}.tflite", to_tflite(_to_onnx(network, 1, *tile_px)))


def read_network(kind: type[nn.Module], folder: Path) -> nn.Module:
    """What `write_network` wrote there."""
    (name, input_scale, _), network = SHIPPING[kind], kind()
    graph = onnx.load(folder / f"{name}.onnx").graph
    arrays = {array.name: onnx.numpy_helper.to_array(array) for array in graph.initializer}
    layers = _convolutions(network)
    for layer, node in zip(layers, [node for node in graph.node if node.op_type == "Conv"], strict=True):
        kernels, bias = (tensor(arrays[name]) for name in node.input[1:])
        layer.load_state_dict({"weight": kernels / (input_scale if layer is layers[0] else 1), "bias": bias})
    return network


def _convolutions(network: nn.Module) -> list[nn.Conv2d]:
    return [layer for layer in network.modules() if isinstance(layer, nn.Conv2d)]


def _to_onnx(network: nn.Module, batch: int | str, height: int | str, width: int | str) -> onnx.ModelProto:
    first, *_, last = _convolutions(network)
    graph = Graph("darkness", [batch, first.in_channels, height, width])
    tensors: dict[fx.Node, str] = {}
    *steps, output = fx.symbolic_trace(network).graph.nodes
    for step in steps:
        sources = [tensors[source] for source in step.all_input_nodes]
        if step.op == "placeholder":
            tensors[step] = graph.input
        elif step.op == "call_module":
            layer = network.get_submodule(str(step.target))
            scale = SHIPPING[type(network)].input_scale if layer is first else 1
            tensors[step] = _convolution(graph, layer, sources[0], scale)
        elif step.name.startswith("interpolate"):
            scales = np.array([1.0, 1.0, 2.0, 2.0])
            tensors[step] = graph.op(
                "Resize", sources[0], "", scales, coordinate_transformation_mode="asymmetric", nearest_mode="floor"
            )
        else:
            tensors[step] = graph.op({"add": "Add", "relu": "Relu"}[step.name.split("_")[0]], *sources)
    shape: list[int | str] = [batch, last.out_channels, "cell_rows", "cell_columns"]
    return graph.finish({"cells": (tensors[output.all_input_nodes[0]], shape)})


def _convolution(graph: Graph, layer: nn.Module, source: str, scale: float) -> str:
    assert isinstance(layer, nn.Conv2d) and layer.bias is not None
    kernels, bias = layer.weight.detach().numpy() * scale, layer.bias.detach().numpy()
    return graph.op(
        "Conv", source, kernels, bias, strides=layer.stride, pads=2 * layer.padding, dilations=layer.dilation
    )
