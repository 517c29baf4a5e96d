"""An ONNX node, as the rules of translation see it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import BundleError
from cardiomotif_export.tflite.writer import Operand, Writer, kind_of


@dataclass(frozen=True)
class Node:
    operator: str
    inputs: Sequence[Any]  # each a Tensor, a constant array, or None where an optional input is left out
    attributes: Mapping[str, Any]

    def constant(self, position: int) -> Array | None:
        """An input that TFLite needs to know in advance, or None if it is left out."""
        operand = self.inputs[position] if position < len(self.inputs) else None
        self.require(operand is None or isinstance(operand, np.ndarray), f"a computed input {position}")
        return operand

    def axis(self, default: int) -> int:
        return self.attributes.get("axis", default) % len(self.inputs[0].shape)

    def require_kind(self, kinds: str) -> None:
        """TFLite's kernels take fewer types than ONNX's, and say so only when they run."""
        found = {kind_of(operand) for operand in self.inputs if operand is not None}
        self.require(found <= set(kinds), f"inputs of kind {', '.join(sorted(found))}")

    def require(self, supported: bool, what: str) -> None:
        if not supported:
            raise BundleError(f"ONNX {self.operator} with {what} has no translation to TFLite.")


# A rule gives the node's output or, where there are several, a list with None for those that it does not compute.
Rule = Callable[[Writer, Node], Operand | list[Operand | None]]
