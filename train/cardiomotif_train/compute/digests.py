"""Names for pieces of work: digests of what goes in, and of the code that does it."""

import hashlib
import pickle
import platform
import secrets
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import psutil

import cardiomotif
import cardiomotif_export
import cardiomotif_train
from cardiomotif.core.entry_points import BLOCKS_GROUP, MATCHERS_GROUP, entry_points_of

# Those that the numbers pass through.
_LIBRARIES = (
    *("numpy", "scipy", "scikit-learn", "imbalanced-learn", "numba", "pywavelets", "torch", "onnx", "onnxruntime"),
    *("ai-edge-litert", "soundfile", "soxr", "opencv-python-headless", "pillow", "pillow-heif", "pypdfium2"),
    *("pydicom", "edfio"),
)
_NOT_CODE = (".cmb", ".toml", ".md", ".pyc", ".nbc", ".nbi", ".partial")  # recipes reach a digest as their settings


def digest(*values: Any) -> str:
    """The same for equal values in any process. An object with a `fingerprint` method is known by what that gives."""
    hasher = hashlib.sha256()
    for piece in _pieces(values):
        hasher.update(b"%d:" % len(piece))
        hasher.update(piece)
    return hasher.hexdigest()


def _pieces(value: Any) -> Iterator[Any]:
    yield f"{type(value).__module__}.{type(value).__qualname__}".encode()
    if value is None or isinstance(value, bool | int | float | str):
        yield repr(value).encode(errors="backslashreplace")
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, type | FunctionType):
        if "<" in value.__qualname__:
            raise TypeError(f"{value.__qualname__} is not known by its name alone. Define it at the top of a module.")
        yield f"{value.__module__}.{value.__qualname__}".encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield repr((value.dtype.str, value.shape)).encode()
        yield np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
    elif hasattr(value, "fingerprint"):
        yield from _pieces(value.fingerprint())
    elif is_dataclass(value):
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, list | tuple):
        yield b"%d" % len(value)
        for item in value:
            yield from _pieces(item)
    else:
        yield pickle.dumps(value)


@dataclass(frozen=True)
class Code:
    sources: str  # the same on every machine that has the same cardiomotif and plug-ins
    stamp: str  # of this very installation: any edit, or another version of a library, changes it


@cache
def running_code() -> Code:
    roots = [Path(package.__path__[0]) for package in (cardiomotif, cardiomotif_export, cardiomotif_train)]
    return describe_code([*roots, *_plugin_roots()], psutil.Process().create_time())


def _plugin_roots() -> list[Path]:
    """The folder or file of each package that adds a block, found without running it."""
    entries = [*entry_points_of(MATCHERS_GROUP), *entry_points_of(BLOCKS_GROUP)]
    places = []
    for name in sorted({entry.module.partition(".")[0] for entry in entries}):
        if spec := find_spec(name):
            places += spec.submodule_search_locations or [spec.origin or name]
    return list(map(Path, places))


def describe_code(roots: list[Path], started_at: float) -> Code:
    sources, edited_ns = [], []
    for root in roots:
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.suffix not in _NOT_CODE and "__pycache__" not in path.parts and path.is_file():
                sources.append((path.relative_to(root).as_posix(), path.read_bytes()))
                edited_ns.append(path.stat().st_mtime_ns)
    # Modules load when first needed, so a process that outlives an edit may run a mixture of old and new code.
    # With the times in it, the stamp from before the edit never comes back; one from after it is shared with no one.
    mixture = secrets.token_hex() if any(started_at < ns / 1e9 <= _now() for ns in edited_ns) else None
    machine = (platform.python_version(), platform.machine(), [_version(name) for name in _LIBRARIES])
    return Code(digest(sources), digest(sources, edited_ns, mixture, machine))


def _now() -> float:
    """A file dated in the future was unpacked with a wrong clock, not edited."""
    return time.time() + 1


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None
