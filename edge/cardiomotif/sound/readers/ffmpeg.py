"""The sound track of M4A, WebM and the other containers that phones and browsers write, through FFmpeg."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import av

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError

_BLOCK_FRAMES = 1 << 14
_SOUND_CODECS = ("aac", "alac", "amrnb", "amrwb", "flac", "libopus", "mp3float", "opus", "vorbis")
# Before PyAV 19, a tag that is not UTF-8 is an error unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}


@dataclass(frozen=True)
class Track:
    blocks: Iterator[Array]  # samples by channels
    rate_hz: int
    channels: int
    declared_frames: int  # 0 where the file does not say, as with a browser's WebM


@contextmanager
def decoded(path: Path, file: BinaryIO, container: str) -> Iterator[Track]:
    """FFmpeg is told the container, not left to guess: some of its formats are lists of other files to open."""
    try:
        # Only sound decoders may be opened, so a video's pictures cost nothing, however large they claim to be.
        options = {"protocol_whitelist": "none", "codec_whitelist": ",".join(_SOUND_CODECS)}
        with av.open(file, "r", format=container, container_options=options, **_ANY_TAGS) as source:
            if not source.streams.audio:
                raise InputError(f"{path}: has no sound track.")
            stream = source.streams.audio[0]
            frames = _frames(source, stream)
            if (first := next(frames, None)) is None:
                raise InputError(f"{path}: holds no samples.")
            declared_s = (stream.duration or 0) * float(stream.time_base or 0) if container == "mp4" else 0
            blocks = _blocks(path, first, frames)
            yield Track(blocks, first.sample_rate, first.layout.nb_channels, int(declared_s * first.sample_rate))
    except av.FFmpegError as error:
        raise InputError(
            f"{path}: cannot be read as audio ({error.strerror}). It is damaged, or its recorder was stopped before "
            "it had saved it. Record again."
        ) from error


def _frames(source: av.container.InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame]:
    """A broken last packet is a recording that was cut off. One before that would leave a gap, and is a fault."""
    fault, decoded_frames = None, 0
    for packet in source.demux(stream):
        if fault and packet.size:
            raise fault
        if packet.size and source.format.name == "flac" and packet.pts != decoded_frames:  # its parser skips damage
            raise av.InvalidDataError(0, "a part is missing")
        try:
            for frame in packet.decode():
                decoded_frames += frame.samples
                yield frame
        except av.InvalidDataError as error:
            fault = error


def _blocks(path: Path, first: av.AudioFrame, rest: Iterator[av.AudioFrame]) -> Iterator[Array]:
    channels = first.layout.nb_channels
    to_floats = av.AudioResampler("flt", frame_size=_BLOCK_FRAMES)
    for frame in chain([first], rest, [None]):
        if frame and _kind(frame) != _kind(first):
            raise InputError(f"{path}: changes its sampling rate or channels part of the way through.")
        for block in to_floats.resample(frame):
            yield block.to_ndarray().reshape(-1, channels)


def _kind(frame: av.AudioFrame) -> tuple[int, str, str]:
    return frame.sample_rate, frame.layout.name, frame.format.name
