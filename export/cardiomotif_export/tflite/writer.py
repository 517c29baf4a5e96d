"""Writing a TFLite flatbuffer one operator at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import BundleError

MOST_AXES = 4  # past this, most kernels need a later version of their operator, or abort
_SCHEMA_VERSION = 3
_BUFFER_ALIGNMENT = 16
_SIGNATURE = "serving_default"
_ON_BOOLS = {"GATHER": 3, "TRANSPOSE": 3, "STRIDED_SLICE": 3}  # the version in which each operator learnt them
_TYPES = {
    "f": schema.TensorType.FLOAT32,
    "i": schema.TensorType.INT32,
    "b": schema.TensorType.BOOL,
}


@dataclass(frozen=True)
class Tensor:
    index: int
    shape: tuple[int, ...]
    kind: str  # NumPy's letter: "f" float32, "i" int32, "b" bool


Operand = Tensor | Array


def kind_of(operand: Operand) -> str:
    return operand.kind if isinstance(operand, Tensor) else operand.dtype.kind


class _AlignedBuffer(schema.BufferT):
    """The schema demands an alignment that its generated Python code leaves out."""

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(_BUFFER_ALIGNMENT, len(self.data))
        return super().Pack(builder)


class Writer:
    """One subgraph of fixed shapes. An array given as an operand becomes a constant, stored once."""

    def __init__(self) -> None:
        self._tensors: list[schema.TensorT] = []
        self._operators: list[schema.OperatorT] = []
        self._buffers = [schema.BufferT()]  # by convention the first is empty, for tensors that are computed
        self._codes: list[tuple[int, int]] = []  # each operator, with its version
        self._constants: dict[tuple[Any, ...], Tensor] = {}

    def tensor(self, shape: Sequence[int], kind: str = "f", buffer: int = 0) -> Tensor:
        if kind not in _TYPES or len(shape) > MOST_AXES or 0 in shape:
            raise BundleError(f"A tensor of kind '{kind}' and shape {tuple(shape)} has no translation to TFLite.")
        tensor = schema.TensorT()
        tensor.shape, tensor.type, tensor.buffer, tensor.hasRank = list(shape), _TYPES[kind], buffer, True
        self._tensors.append(tensor)
        return Tensor(len(self._tensors) - 1, tuple(shape), kind)

    def constant(self, array: Array) -> Tensor:
        kind = array.dtype.kind
        if kind == "i" and (array.astype(np.int32) != array).any():
            raise BundleError("An integer beyond 32 bits has no translation to TFLite.")
        content = array.astype({"f": "<f4", "i": "<i4"}.get(kind, array.dtype)).tobytes()
        key = (kind, array.shape, content)
        if key not in self._constants:
            buffer = _AlignedBuffer()
            buffer.data = np.frombuffer(content, np.uint8)
            self._buffers.append(buffer)
            self._constants[key] = self.tensor(array.shape, kind, len(self._buffers) - 1)
        return self._constants[key]

    def op(
        self,
        operator: str,
        operands: Sequence[Operand | None],
        shape: Sequence[int],
        kind: str = "f",
        options: str | None = None,
        **settings: Any,
    ) -> Tensor:
        """Add a built-in operator. `options` names its table in the schema, and `settings` that table's fields."""
        on_bools = operands[0] is not None and kind_of(operands[0]) == "b"
        code = (getattr(schema.BuiltinOperator, operator), _ON_BOOLS.get(operator, 1) if on_bools else 1)
        if code not in self._codes:
            self._codes.append(code)
        entry = schema.OperatorT()
        entry.opcodeIndex = self._codes.index(code)
        entry.inputs = [-1 if operand is None else self._as_tensor(operand).index for operand in operands]
        output = self.tensor(shape, kind)
        entry.outputs = [output.index]
        if options:
            entry.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            entry.builtinOptions = getattr(schema, f"{options}T")(**settings)
        self._operators.append(entry)
        return output

    def further_output(self, shape: Sequence[int], kind: str) -> Tensor:
        """Another output of the last operator."""
        output = self.tensor(shape, kind)
        self._operators[-1].outputs.append(output.index)
        return output

    def elementwise(self, operator: str, *operands: Operand, kind: str | None = None) -> Tensor:
        shape = np.broadcast_shapes(*(operand.shape for operand in operands))
        options = f"{operator.title()}Options" if operator in ("ADD", "SUB", "MUL", "DIV") else None
        return self.op(operator, operands, shape, kind or kind_of(operands[-1]), options)

    def reshape(self, source: Operand, shape: Sequence[int]) -> Tensor:
        if not len(shape):  # a scalar's shape would be an empty constant
            return self.op("SQUEEZE", [source], (), kind_of(source), "SqueezeOptions")
        return self.op("RESHAPE", [source, np.array(shape, np.int32)], shape, kind_of(source))

    def transpose(self, source: Operand, order: Sequence[int]) -> Tensor:
        return self.op("TRANSPOSE", [source, np.array(order)], [source.shape[axis] for axis in order], kind_of(source))

    def gather(self, source: Operand, indices: Operand, axis: int = 0) -> Tensor:
        shape = (*source.shape[:axis], *indices.shape, *source.shape[axis + 1 :])
        return self.op("GATHER", [source, indices], shape, kind_of(source), "GatherOptions", axis=axis)

    def reduce(self, operator: str, source: Operand, axes: Sequence[int], keep: bool = False) -> Tensor:
        shape = [1 if axis in axes else size for axis, size in enumerate(source.shape) if keep or axis not in axes]
        return self.op(operator, [source, np.array(axes)], shape, kind_of(source), "ReducerOptions", keepDims=keep)

    def dense(self, source: Operand, weights: Operand, bias: Array | None = None) -> Tensor:
        """`source @ weights.T + bias`, over the last axis."""
        rows, units = int(np.prod(source.shape[:-1])), weights.shape[0]
        flat = self.op("FULLY_CONNECTED", [source, weights, bias], (rows, units), "f", "FullyConnectedOptions")
        return flat if len(source.shape) == 2 else self.reshape(flat, (*source.shape[:-1], units))

    def finish(self, inputs: Mapping[str, Tensor], results: Mapping[str, Operand]) -> bytes:
        outputs: dict[str, Tensor] = {}
        for name, result in results.items():
            # A tensor has one name, and an output must be computed: anything else is copied.
            is_free = isinstance(result, Tensor) and result not in (*inputs.values(), *outputs.values())
            outputs[name] = self._as_tensor(result) if is_free else self.reshape(result, result.shape)
        for name, tensor in {**inputs, **outputs}.items():
            self._tensors[tensor.index].name = name
        graph = schema.SubGraphT()
        graph.tensors, graph.operators = self._tensors, self._operators
        graph.inputs = [tensor.index for tensor in inputs.values()]
        graph.outputs = [tensor.index for tensor in outputs.values()]
        model = schema.ModelT()
        model.version, model.description = _SCHEMA_VERSION, "cardiomotif"
        model.subgraphs, model.buffers = [graph], self._buffers
        model.operatorCodes = [_operator_code(*code) for code in self._codes]
        model.signatureDefs = [schema.SignatureDefT(_by_name(inputs), _by_name(outputs), _SIGNATURE)]
        builder = flatbuffers.Builder()
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())

    def _as_tensor(self, operand: Operand) -> Tensor:
        return operand if isinstance(operand, Tensor) else self.constant(np.asarray(operand))


def _by_name(tensors: Mapping[str, Tensor]) -> list[schema.TensorMapT]:
    return [schema.TensorMapT(name, tensor.index) for name, tensor in tensors.items()]


def _operator_code(code: int, version: int) -> schema.OperatorCodeT:
    entry = schema.OperatorCodeT()
    entry.builtinCode, entry.version = code, version
    # Older interpreters read this one-byte field instead.
    entry.deprecatedBuiltinCode = min(code, schema.BuiltinOperator.PLACEHOLDER_FOR_GREATER_OP_CODES)
    return entry
