"""The MATLAB files of the China Physiological Signal Challenge 2018: a struct `ECG` whose `data` is the 12 leads.

This is as much of the level 5 MAT format as they need. SciPy reads all of it, but is too heavy for the device.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.readers.channels import given_mv_per_unit, given_rate_hz
from cardiomotif.ecg.readers.limits import largest_file_mb
from cardiomotif.ecg.recording import Ecg
from cardiomotif.io.files import opened

CPSC_RATE_HZ = 500.0  # the challenge defines its files so, and in millivolts

_HEADER_BYTES = 128
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)


def read_matlab(path: Path, metadata: Mapping[str, str]) -> Ecg:
    with opened(path) as file:
        content = file.read()
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError("is a MATLAB file of a version that cannot be read. Save it again with -v7.")
    try:
        arrays = dict(_variables(memoryview(content)[_HEADER_BYTES:], order))
    except (KeyError, ValueError, IndexError, struct.error, zlib.error) as error:
        raise InputError("is a MATLAB file that is cut short or damaged.") from error

    signals = {
        name: array if len(array) < array.shape[1] else array.T
        for name, array in arrays.items()
        if array.ndim == 2 and max(array.shape) > len(STANDARD_LEADS)
    }
    if len(signals.get("ECG.data", ())) == len(STANDARD_LEADS):
        return Ecg(signals["ECG.data"], CPSC_RATE_HZ, STANDARD_LEADS)
    if len(signals) == 1 and len(samples := next(iter(signals.values()))) == 1:
        return Ecg(samples * given_mv_per_unit(metadata), given_rate_hz(metadata), ("ECG",))
    raise InputError("has no .hea header beside it, and holds neither CPSC2018's struct 'ECG' nor a single lead.")


def _variables(content: memoryview, order: str) -> Iterator[tuple[str, Array]]:
    limit_mb = largest_file_mb("matlab")
    room = limit_mb << 20
    for kind, body in _elements(content, order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, room + 1)
            if (room := room - len(inflated)) < 0:
                raise InputError(f"unpacks to more than this device's limit of {limit_mb} MB for MATLAB files.")
            if not inflater.eof:
                raise ValueError("the compressed stream does not end")
            kind, body = next(_elements(memoryview(inflated), order), (0, body))
        if kind == _MATRIX:
            yield from _arrays(body, order)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # up to four bytes fit into the tag itself
            yield kind & 0xFFFF, content[at + 4 : at + 8][: kind >> 16]
            at += 8
            continue
        if not kind or at + 8 + size > len(content):
            raise ValueError("an element has no type, or runs past the end")
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + (size if kind == _COMPRESSED else math.ceil(size / 8) * 8)


def _arrays(matrix: memoryview, order: str, field: str = "") -> Iterator[tuple[str, Array]]:
    """A numeric variable, or the numeric fields of a struct as 'variable.field'."""
    parts = list(_elements(matrix, order))
    if not parts:
        return

    def numbers(index: int) -> Array:
        return np.frombuffer(parts[index][1], order + _NUMBERS[parts[index][0]])

    array_class, name = int(numbers(0)[0]) & 0xFF, field or bytes(parts[2][1]).decode("latin-1")
    if array_class in _NUMERIC_CLASSES:
        yield name, numbers(3).reshape(numbers(1).astype(np.int64), order="F")
    elif array_class == _STRUCT_CLASS and not field:
        width, names = int(numbers(3)[0]), bytes(parts[4][1])
        for start, (_, body) in zip(range(0, len(names), width), parts[5:], strict=False):
            key = names[start : start + width].partition(b"\0")[0].decode("latin-1")
            yield from _arrays(body, order, f"{name}.{key}")
