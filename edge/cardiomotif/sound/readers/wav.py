"""WAV files whose recorder stopped before it could write their length."""

import io
import re
import struct
from contextlib import suppress
from typing import Any, BinaryIO, cast

_MOST_CHUNKS = 100  # before the samples; real files have two to six
_LARGEST_SIZE = 0xFFFF_FFFF
_CHUNK_NAME = rb"[A-Za-z_][A-Za-z0-9_ ]{3}"


def with_finished_header(file: BinaryIO) -> BinaryIO:
    """The file, with a header that claims all of its samples. Any other kind of file reads as it is."""
    size = file.seek(0, io.SEEK_END)
    samples_at = _samples_at(file)
    sizes = {}
    if samples_at is not None and _is_unfinished(file, samples_at, size):
        sizes = {4: size - 8, samples_at - 4: size - samples_at}
    file.seek(0)
    return cast(BinaryIO, _Overlaid(file, {at: struct.pack("<I", min(n, _LARGEST_SIZE)) for at, n in sizes.items()}))


def _samples_at(file: BinaryIO) -> int | None:
    file.seek(0)
    if not re.fullmatch(rb"RIFF.{4}WAVE", file.read(12), re.DOTALL):
        return None
    for _ in range(_MOST_CHUNKS):
        if len(header := file.read(8)) < 8:
            break
        name, length = struct.unpack("<4sI", header)
        if name == b"data":
            return file.tell()
        file.seek(length + length % 2, io.SEEK_CUR)
    return None


def _is_unfinished(file: BinaryIO, samples_at: int, size: int) -> bool:
    """Recorders leave a length of zero, one that is far too great, or the one that they last got to write."""
    file.seek(samples_at - 4)
    (length,) = struct.unpack("<I", file.read(4))
    end = samples_at + length
    if end + 8 > size:
        return end > size
    for at in {end, end + length % 2}:  # some writers forget the padding
        file.seek(at)
        following = file.read(8).ljust(8, b"\0")
        is_chunk = re.match(_CHUNK_NAME, following) and at + 7 + struct.unpack("<I", following[4:])[0] <= size
        if is_chunk or following.startswith((b"ID3", b"TAG", b"APETAGEX")):
            return False
    return True


class _Overlaid(io.RawIOBase):
    """A file that reads as if these bytes stood at these places."""

    def __init__(self, file: BinaryIO, patches: dict[int, bytes]) -> None:
        self._file = file
        self._bytes = {at + step: byte for at, patch in patches.items() for step, byte in enumerate(patch)}

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with suppress(OSError):  # a damaged header may point anywhere, and libsndfile cannot pass an exception on
            self._file.seek(offset, whence)
        return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        content = bytearray(self._file.read(len(buffer)))
        for at, byte in self._bytes.items():
            if 0 <= at - start < len(content):
                content[at - start] = byte
        buffer[: len(content)] = content
        return len(content)
