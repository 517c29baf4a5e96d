"""The page network as the ONNX and TFLite files that the runtime ships."""

from pathlib import Path

import numpy as np
import onnx

from cardiomotif.core.extras import needs_extra
from cardiomotif.io.files import write_atomically
from cardiomotif.paper.digitiser.tracing.ink import NETWORK_NAME
from cardiomotif_export.graph import Graph
from cardiomotif_export.tflite.translation import to_tflite
from cardiomotif_train.paper.digitiser.network import INPUT_SCALE, PageNetwork

with needs_extra("cnn", "Exporting the page network"):
    from torch import fx, nn, tensor

TFLITE_TILE_PX = 64  # a TFLite file has to state a size, which the runtime then changes


def write_network(network: PageNetwork, folder: Path) -> None:
    write_atomically(folder / f"{NETWORK_NAME}.onnx", to_onnx(network, "height", "width").SerializeToString())
    write_atomically(folder / f"{NETWORK_NAME}.tflite", to_tflite(to_onnx(network, TFLITE_TILE_PX, TFLITE_TILE_PX)))


def read_network(folder: Path) -> PageNetwork:
    """What `write_network` wrote there, to be trained further."""
    graph, network = onnx.load(folder / f"{NETWORK_NAME}.onnx").graph, PageNetwork()
    arrays = {array.name: onnx.numpy_helper.to_array(array) for array in graph.initializer}
    layers = [layer for layer in network.modules() if isinstance(layer, nn.Conv2d)]
    for layer, node in zip(layers, [node for node in graph.node if node.op_type == "Conv"], strict=True):
        kernels, bias = (tensor(arrays[name]) for name in node.input[1:])
        layer.load_state_dict({"weight": kernels / (INPUT_SCALE if layer is network.stem else 1), "bias": bias})
    return network


def to_onnx(network: PageNetwork, height: int | str, width: int | str) -> onnx.ModelProto:
    """A graph that takes darkness in grey levels: `INPUT_SCALE` goes into its first weights."""
    graph = Graph("darkness", [1, 3, height, width])
    tensors: dict[fx.Node, str] = {}
    *steps, output = fx.symbolic_trace(network).graph.nodes
    for step in steps:
        sources = [tensors[source] for source in step.all_input_nodes]
        if step.op == "placeholder":
            tensors[step] = graph.input
        elif step.op == "call_module":
            tensors[step] = _convolution(graph, network.get_submodule(str(step.target)), sources[0])
        elif step.name.startswith("interpolate"):
            scales = np.array([1.0, 1.0, 2.0, 2.0])
            tensors[step] = graph.op(
                "Resize", sources[0], "", scales, coordinate_transformation_mode="asymmetric", nearest_mode="floor"
            )
        else:
            tensors[step] = graph.op({"add": "Add", "relu": "Relu"}[step.name.split("_")[0]], *sources)
    shape: list[int | str] = [1, network.head.out_channels, "cell_rows", "cell_columns"]
    return graph.finish({"cells": (tensors[output.all_input_nodes[0]], shape)})


def _convolution(graph: Graph, layer: nn.Module, source: str) -> str:
    assert isinstance(layer, nn.Conv2d) and layer.bias is not None
    kernels = layer.weight.detach().numpy() * (INPUT_SCALE if source == graph.input else 1)
    bias = layer.bias.detach().numpy()
    return graph.op(
        "Conv", source, kernels, bias, strides=layer.stride, pads=2 * layer.padding, dilations=layer.dilation
    )
