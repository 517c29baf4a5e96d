"""Audio files: WAV, FLAC, MP3, OGG, AIFF and whatever else libsndfile reads."""

import io
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from cardiomotif.arrays import Array
from cardiomotif.errors import InputError
from cardiomotif.files import opened
from cardiomotif.sound.frames import RATE_HZ
from cardiomotif.sound.recording import MOST_CHANNELS, Sound, playable

LONGEST_S = 3600
_BLOCK_FRAMES = 1 << 16
_LARGEST_MENDED_MB = 256  # a WAV file with an unfinished header is mended in memory


def read_sound(path: Path) -> Sound:
    """The file at the working rate or below. It is resampled as it is read, so a long one takes little memory."""
    with opened(path) as file:
        try:
            with soundfile.SoundFile(_with_finished_header(file)) as audio:
                if audio.channels > MOST_CHANNELS:
                    raise InputError(f"{path}: has {audio.channels} channels; the limit is {MOST_CHANNELS}.")
                return gather_sound(path, _blocks(audio), audio.samplerate, audio.channels)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{path}: cannot be read as audio ({error.error_string.rstrip('.')}). "
                "It is damaged, or not WAV, FLAC, MP3, OGG or AIFF."
            ) from error


def gather_sound(path: Path, blocks: Iterable[Array], rate_hz: int, channels: int) -> Sound:
    """One sound from a decoder's blocks of samples by channels."""
    working_hz = min(rate_hz, RATE_HZ)
    resampler = soxr.ResampleStream(rate_hz, working_hz, channels) if rate_hz > RATE_HZ else None
    nothing = np.empty((0, channels), np.float32)
    parts, frames = [nothing], 0
    for block in blocks:
        frames += len(block)
        if frames > LONGEST_S * rate_hz:
            raise InputError(f"{path}: is longer than the limit of {LONGEST_S // 60} minutes. Cut out a part.")
        parts.append(resampler.resample_chunk(playable(block)) if resampler else block)
    if resampler:
        parts.append(resampler.resample_chunk(nothing, last=True))
    return Sound(np.concatenate(parts), working_hz)


def _blocks(audio: soundfile.SoundFile) -> Iterator[Array]:
    # Read until nothing comes: a compressed stream may not know its own length.
    while len(block := audio.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
        yield block


def _with_finished_header(file: BinaryIO) -> BinaryIO:
    """A recorder that is stopped abruptly leaves a WAV header that claims no samples. Claim the rest of the file."""
    start, size = file.read(4096), file.seek(0, io.SEEK_END)
    file.seek(0)
    at = start.find(b"data\0\0\0\0")
    if not start.startswith(b"RIFF") or at < 0 or size > _LARGEST_MENDED_MB << 20:
        return file
    content = bytearray(file.read())
    struct.pack_into("<I", content, 4, size - 8)
    struct.pack_into("<I", content, at + 4, size - at - 8)
    return io.BytesIO(content)
