"""Opening and writing users' files, with faults that name them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cardiomotif.core.errors import CardiomotifError, InputError

StrPath = str | os.PathLike[str]


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}.") from error


def write_atomically(path: Path, content: bytes) -> None:
    """Write all of `content` or leave the old file whole, even on a kill or a full disk."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise CardiomotifError(f"{path}: cannot be written: {_cause(error)}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
