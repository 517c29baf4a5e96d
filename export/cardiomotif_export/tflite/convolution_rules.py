"""Rules for ONNX's operators on pictures.

ONNX keeps channels first and TFLite last, so each rule transposes there and back.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from cardiomotif_export.tflite.node import Node, Rule
from cardiomotif_export.tflite.writer import Operand, Writer, kind_of

_CHANNELS_LAST, _CHANNELS_FIRST = (0, 2, 3, 1), (0, 3, 1, 2)


def _channels_last(writer: Writer, node: Node) -> Operand:
    node.require(len(node.inputs[0].shape) == 4 and kind_of(node.inputs[0]) == "f", "other than a picture of floats")
    return writer.transpose(node.inputs[0], _CHANNELS_LAST)


def _slide(
    writer: Writer, node: Node, window: Sequence[int], filler: float = 0.0
) -> tuple[Operand, list[int], dict[str, Any]]:
    """The padded input, the output's shape but for its channels, and the settings of a sliding window.

    TFLite's own padding puts the odd pixel where ONNX does not, so the input is padded beforehand.
    """
    source = _channels_last(writer, node)
    node.require(node.attributes.get("auto_pad", b"NOTSET") in (b"NOTSET", b"VALID"), "automatic padding")
    top, left, bottom, right = node.attributes.get("pads", (0, 0, 0, 0))
    if top or left or bottom or right:
        pads = np.array([[0, 0], [top, bottom], [left, right], [0, 0]])
        shape = (source.shape + pads.sum(axis=1)).tolist()
        source = writer.op("PADV2", [source, pads, np.array([filler], np.float32)], shape)
    strides = node.attributes.get("strides", (1, 1))
    reach = (np.array(window) - 1) * node.attributes.get("dilations", (1, 1)) + 1
    sides = ((source.shape[1:3] - reach) // strides + 1).tolist()
    settings = {"padding": schema.Padding.VALID, "strideH": strides[0], "strideW": strides[1]}
    return source, [source.shape[0], *sides], settings


def _convolution(writer: Writer, node: Node) -> Operand:
    node.require(node.attributes.get("group", 1) == 1, "groups")
    kernels, bias = np.asarray(node.constant(1)), node.constant(2)
    source, shape, settings = _slide(writer, node, kernels.shape[2:])
    settings["dilationHFactor"], settings["dilationWFactor"] = node.attributes.get("dilations", (1, 1))
    operands = [source, kernels.transpose(_CHANNELS_LAST), np.zeros(len(kernels)) if bias is None else bias]
    result = writer.op("CONV_2D", operands, [*shape, len(kernels)], "f", "Conv2DOptions", **settings)
    return writer.transpose(result, _CHANNELS_FIRST)


def _pooling(operator: str, writer: Writer, node: Node) -> Operand:
    attributes, is_mean = node.attributes, operator == "AVERAGE_POOL_2D"
    node.require(not attributes.get("ceil_mode"), "sizes rounded up")
    node.require(max(attributes.get("dilations", [1])) == 1, "dilation")
    if is_mean and any(attributes.get("pads", ())):
        node.require(attributes.get("count_include_pad", False), "padding left out of the mean")
    source, shape, settings = _slide(writer, node, attributes["kernel_shape"], 0.0 if is_mean else -np.inf)
    settings["filterHeight"], settings["filterWidth"] = attributes["kernel_shape"]
    result = writer.op(operator, [source], [*shape, source.shape[3]], "f", "Pool2DOptions", **settings)
    return writer.transpose(result, _CHANNELS_FIRST)


def _resize(writer: Writer, node: Node) -> Operand:
    attributes, scales = node.attributes, node.constant(2)
    is_repetition = (
        attributes.get("mode", b"nearest") == b"nearest"
        and attributes.get("coordinate_transformation_mode") == b"asymmetric"
        and attributes.get("nearest_mode") == b"floor"
        and "axes" not in attributes
        and scales is not None
        and scales.size == 4
        and (scales[:2] == 1).all()
        and (scales % 1 == 0).all()
    )
    node.require(bool(is_repetition), "anything but pixels repeated a whole number of times")
    source = _channels_last(writer, node)
    (pictures, height, width, channels), (down, across) = source.shape, map(int, np.asarray(scales)[2:])
    shape = [pictures, down * height, across * width, channels]
    if down == across > 1:  # this way names no size, so the graph still works when its input is resized
        stacked = [pictures, height, width, down**2 * channels]
        copies = writer.op("CONCATENATION", [source] * down**2, stacked, "f", "ConcatenationOptions", axis=3)
        result = writer.op("DEPTH_TO_SPACE", [copies], shape, "f", "DepthToSpaceOptions", blockSize=down)
    else:
        sides = np.array(shape[1:3])
        result = writer.op("RESIZE_NEAREST_NEIGHBOR", [source, sides], shape, "f", "ResizeNearestNeighborOptions")
    return writer.transpose(result, _CHANNELS_FIRST)


def _global_pooling(operator: str, writer: Writer, node: Node) -> Operand:
    return writer.reduce(operator, node.inputs[0], range(2, len(node.inputs[0].shape)), keep=True)


RULES: dict[str, Rule] = {
    "AveragePool": partial(_pooling, "AVERAGE_POOL_2D"),
    "Conv": _convolution,
    "GlobalAveragePool": partial(_global_pooling, "MEAN"),
    "GlobalMaxPool": partial(_global_pooling, "REDUCE_MAX"),
    "MaxPool": partial(_pooling, "MAX_POOL_2D"),
    "Resize": _resize,
}
