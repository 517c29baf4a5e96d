"""PCM on standard input: bare, or behind the WAV header that arecord, sox and ffmpeg write."""

import struct
from collections.abc import Iterator
from io import BufferedIOBase

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.live.stream import Stream

NAME = "standard input"
SAMPLE_BYTES = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4}  # by FFmpeg's names
_WAV_ENCODINGS = {(1, 8): "u8", (1, 16): "s16le", (1, 24): "s24le", (1, 32): "s32le", (3, 32): "f32le"}
_EXTENSIBLE = 0xFFFE
_LARGEST_HEADER = 1 << 20
_ENDLESS_FROM = 0x7FFF_0000  # what recorders put for a length that they cannot know
_READ_BYTES = 1 << 16


def open_pipe(pipe: BufferedIOBase, rate_hz: int | None, channels: int, encoding: str) -> Stream:
    """A header's word wins over the arguments."""
    start, length = pipe.read(12), None
    if not start:
        raise InputError(f"{NAME}: is empty. Check that the recorder started.")
    if start[:4] == b"RIFF" and start[8:] == b"WAVE":
        start, (rate_hz, channels, encoding, length) = b"", _wav_header(pipe)
    elif start[:4] in (b"fLaC", b"OggS", b"FORM", b"\x1a\x45\xdf\xa3") or start[4:8] == b"ftyp":
        raise InputError(f"{NAME}: is neither PCM nor WAV. Give the file to 'cardiomotif screen'.")
    if rate_hz is None:
        raise InputError(f"{NAME}: has no WAV header, so its sampling rate must be given with --rate.")
    return Stream(NAME, _blocks(pipe, start, length, channels, encoding), rate_hz, channels)


def _wav_header(pipe: BufferedIOBase) -> tuple[int, int, str, int | None]:
    form, skipped = b"", 0
    try:
        while (chunk := struct.unpack("<4sI", pipe.read(8)))[0] != b"data":
            if (skipped := skipped + 8 + chunk[1]) > _LARGEST_HEADER:
                raise struct.error
            content = pipe.read(chunk[1] + chunk[1] % 2)
            form = content if chunk[0] == b"fmt " else form
        code, channels, rate_hz, bits = struct.unpack_from("<HHI6xH", form)
        code = struct.unpack_from("<H", form, 24)[0] if code == _EXTENSIBLE else code
    except struct.error as error:
        raise InputError(f"{NAME}: its WAV header is damaged or cut short.") from error
    if (code, bits) not in _WAV_ENCODINGS:
        raise InputError(f"{NAME}: its samples are none of {', '.join(SAMPLE_BYTES)}.")
    return rate_hz, channels, _WAV_ENCODINGS[code, bits], chunk[1] if 0 < chunk[1] < _ENDLESS_FROM else None


def _blocks(pipe: BufferedIOBase, held: bytes, length: int | None, channels: int, encoding: str) -> Iterator[Array]:
    frame_bytes = channels * SAMPLE_BYTES[encoding]
    while True:
        arrived = pipe.read1(_READ_BYTES if length is None else min(_READ_BYTES, length))
        length = None if length is None else length - len(arrived)
        held += arrived
        whole = len(held) - len(held) % frame_bytes  # a read may end within a sample
        yield _decode(held[:whole], encoding).reshape(-1, channels)
        held = held[whole:]
        if not arrived:
            return


def _decode(content: bytes, encoding: str) -> Array:
    if encoding == "f32le":
        return np.frombuffer(content, "<f4")
    parts = np.frombuffer(content, np.uint8).reshape(-1, SAMPLE_BYTES[encoding])
    widened = np.zeros((len(parts), 4), np.uint8)
    widened[:, 4 - parts.shape[1] :] = parts ^ 0x80 if encoding == "u8" else parts
    return widened.view("<i4").astype(np.float32) / np.float32(2**31)
