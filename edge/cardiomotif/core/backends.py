"""Running a graph with one input, in ONNX Runtime or in TFLite."""

import os
import threading
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import CardiomotifError, MissingExtraError, suggest
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import active_profile

BACKENDS = ("onnx", "tflite")  # also the suffixes of their files
_PICTURE_AXES = 4

# ONNX Runtime would report to its maker over the internet, and keep an identifier on the disk.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


class Runner(Protocol):
    def __call__(self, batch: Array) -> list[Array]:
        """The graph's outputs, in order, for a float32 batch."""


def choose_backend(wanted: str | None) -> str:
    if wanted is None:
        return "onnx" if find_spec("onnxruntime") else "tflite"
    if wanted not in BACKENDS:
        raise CardiomotifError(f"There is no back end '{wanted}'. {suggest(wanted, BACKENDS)}")
    return wanted


def open_graph(content: bytes, backend: str, threads: int | None = None) -> Runner:
    """Only a graph that takes pictures gets the threads. Each classifier would otherwise keep an idle pool."""
    threads = threads or active_profile().threads
    return _OnnxRunner(content, threads) if backend == "onnx" else _TfliteRunner(content, threads)


class _OnnxRunner:
    def __init__(self, content: bytes, threads: int) -> None:
        try:
            import onnxruntime
        except ModuleNotFoundError as error:
            raise MissingExtraError("The onnx back end needs ONNX Runtime: pip install onnxruntime") from error
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # idle threads would heat a board
        options.enable_cpu_mem_arena = not active_profile().is_cramped
        options.enable_mem_pattern = False  # it holds memory for every size of tile that was ever seen
        options.log_severity_level = 4  # its faults are raised as well, and reported once by us
        load = partial(onnxruntime.InferenceSession, content, providers=["CPUExecutionProvider"])
        self._session = load(options)
        if threads > 1 and len(self._session.get_inputs()[0].shape) == _PICTURE_AXES:
            options.intra_op_num_threads = threads
            self._session = load(options)
        self._input = self._session.get_inputs()[0].name

    def __call__(self, batch: Array) -> list[Array]:
        return self._session.run(None, {self._input: batch})


class _TfliteRunner:
    """Our TFLite graphs have fixed shapes, with a batch of one. One of convolutions alone takes any picture."""

    def __init__(self, content: bytes, threads: int) -> None:
        with needs_extra("tflite", "The tflite back end"):
            try:
                from ai_edge_litert import interpreter
            except ModuleNotFoundError:
                from tflite_runtime import interpreter

                if not np.__version__.startswith("1."):  # it imports, and then fails obscurely
                    raise MissingExtraError('tflite-runtime needs NumPy 1: pip install "numpy<2"') from None
        load = partial(interpreter.Interpreter, model_content=content)
        # The built-in kernels round as the trainer does and, unlike the default delegate, print nothing.
        kernels = interpreter.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        self._interpreter = load(num_threads=1, experimental_op_resolver_type=kernels)
        self._load_for_pictures = partial(load, num_threads=threads)  # but it convolves two to four times as fast
        # An interpreter never gives memory back, so a small board keeps none for pictures.
        self._for_pictures = lru_cache(0 if active_profile().is_cramped else 1)(self._sized_for)
        (entry,) = self._interpreter.get_input_details()
        if len(entry["shape"]) != _PICTURE_AXES:
            self._interpreter.allocate_tensors()
        self._input = entry["index"]
        self._outputs = [output["index"] for output in self._interpreter.get_output_details()]
        self._lock = threading.Lock()  # an interpreter owns its tensors

    def __call__(self, batch: Array) -> list[Array]:
        with self._lock:
            interpreter = self._for_pictures(batch.shape[1:]) if batch.ndim == _PICTURE_AXES else self._interpreter
            rows = [self._run(interpreter, row[np.newaxis]) for row in batch]
        return [np.concatenate(output) for output in zip(*rows, strict=True)]

    def _sized_for(self, shape: tuple[int, ...]) -> Any:
        interpreter = self._load_for_pictures()
        interpreter.resize_tensor_input(self._input, (1, *shape))
        interpreter.allocate_tensors()
        return interpreter

    def _run(self, interpreter: Any, row: Array) -> list[Array]:
        interpreter.set_tensor(self._input, row)
        interpreter.invoke()
        return [interpreter.get_tensor(output) for output in self._outputs]
