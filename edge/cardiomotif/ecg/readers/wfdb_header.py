"""WFDB header files, as in PhysioNet's header(5)."""

import re
from dataclasses import dataclass

from cardiomotif.core.errors import InputError

_REAL = r"[+-]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?"
_COUNT = r"\d{1,15}"
_STORAGE = re.compile(rf"({_COUNT})(?:x({_COUNT}))?(?::({_COUNT}))?(?:\+({_COUNT}))?", re.ASCII)
_GAIN = re.compile(rf"({_REAL})(?:\(({_REAL})\))?(?:/(.*))?", re.ASCII)


@dataclass(frozen=True)
class Signal:
    file_name: str
    format: int
    per_frame: int
    skew_frames: int
    byte_offset: int
    gain: float  # steps in one unit; 0 for a signal that is not calibrated
    baseline: float
    unit: str
    initial: int
    name: str


@dataclass(frozen=True)
class Header:
    frame_rate_hz: float | None
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]  # each one's record name and frames, if the record has several


def parse_header(text: str) -> Header:
    lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    record = lines[0].split() if lines else []
    if len(record) < 2 or not re.fullmatch(_COUNT, record[1], re.ASCII):
        raise InputError("is not a WFDB header: its first line does not give a record's name and number of signals.")
    _, several, segments = record[0].partition("/")
    wanted, noun = (_whole(segments, "number of segments"), "segments") if several else (int(record[1]), "signals")
    if len(lines) - 1 < wanted:
        raise InputError(f"the header promises {wanted} {noun} but describes {len(lines) - 1}, so it is damaged.")

    # A counter's frequency may follow the rate. The time and the date are of no use here, and often malformed.
    rate = record[2].partition("/")[0] if len(record) > 2 else None
    if rate is not None and not re.fullmatch(_REAL, rate, re.ASCII):
        raise InputError(f"the header's sampling rate, '{rate}', is not a number.")
    frames = _whole(record[3], "number of samples") if len(record) > 3 else 0
    body = lines[1 : 1 + wanted]
    return Header(
        float(rate) if rate else None,
        frames or None,
        [] if several else [_signal(line, number) for number, line in enumerate(body, 1)],
        [_segment(line) for line in body] if several else [],
    )


def _segment(line: str) -> tuple[str, int]:
    name, *rest = line.split()
    return name, _whole(rest[0] if rest else "", "length of a segment")


def _signal(line: str, number: int) -> Signal:
    fields = line.split(maxsplit=8)
    file_name, storage, gain, _, zero, initial, _, _, name = fields + [""] * (9 - len(fields))
    stored, scaled = _STORAGE.fullmatch(storage), _GAIN.fullmatch(gain or "0")
    if not stored or not scaled:
        raise InputError(f"the header's line for signal {number} has no valid format and gain: '{line[:80]}'.")
    zero_level = _whole(zero or "0", "ADC zero", signed=True)
    return Signal(
        file_name,
        format=int(stored[1]),
        per_frame=int(stored[2] or 1) or 1,
        skew_frames=int(stored[3] or 0),
        byte_offset=int(stored[4] or 0),
        gain=float(scaled[1]),
        baseline=float(scaled[2] or zero_level),
        unit=scaled[3] or "mV",  # the specification's default
        initial=_whole(initial, "initial value", signed=True) if initial else zero_level,
        name=name or f"signal {number}",
    )


def _whole(field: str, meaning: str, signed: bool = False) -> int:
    if not re.fullmatch(f"[+-]?{_COUNT}" if signed else _COUNT, field, re.ASCII):
        raise InputError(f"the header's {meaning}, '{field[:40]}', is not a whole number.")
    return int(field)
