"""HL7 annotated ECG (aECG) files."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from cardiomotif.core.errors import InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.readers.channels import Channel, assemble, given_mv_per_unit, given_rate_hz, mv_per_unit
from cardiomotif.ecg.readers.limits import check_gaps, check_size
from cardiomotif.ecg.recording import Ecg, check_rate
from cardiomotif.io.cells import parse_number
from cardiomotif.io.tables import read_text

_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def read_hl7(path: Path, metadata: Mapping[str, str]) -> Ecg:
    with needs_extra("formats", "Reading HL7 aECG"):
        from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(read_text(path).lstrip())
    except (ParseError, ValueError) as error:
        raise InputError(f"is not well-formed XML, or declares entities ({error}).") from error
    # Median beats lie deeper, in derived series. A printout's columns may each be a set with its own start.
    series = root.find("{*}component/{*}series")
    sets = [] if series is None else series.findall("{*}component/{*}sequenceSet")
    if not sets:
        raise InputError("is XML, but not an HL7 annotated ECG with a rhythm waveform. Export it as aECG or DICOM.")
    parts = [_read_set(sequences, metadata) for sequences in sets]
    first_s = min(start_s for start_s, _ in parts)
    longest: dict[str, Channel] = {}
    for start_s, channels in sorted(parts, key=lambda part: -max((len(c.samples_mv) for c in part[1]), default=0)):
        for channel in channels:
            if channel.name not in longest and (length := len(channel.samples_mv)):
                delay = (start_s - first_s) * channel.rate_hz
                check_gaps(length, length + delay)
                check_size(len(longest) + 1, length + delay)
                delayed = np.concatenate([np.full(round(delay), np.nan), channel.samples_mv], dtype=np.float32)
                longest[channel.name] = Channel(channel.name, delayed, channel.rate_hz)
    return assemble(list(longest.values()))


def _read_set(sequences: Element, metadata: Mapping[str, str]) -> tuple[float, list[Channel]]:
    """When a set of simultaneous leads starts, in seconds, and the leads."""
    by_code = {
        _attribute(sequence, "code", "code"): sequence for sequence in sequences.findall("{*}component/{*}sequence")
    }
    clock = next((by_code.pop(code) for code in list(by_code) if code.startswith("TIME_")), Element("absent"))
    step_s = _number(clock, "increment", 0) * _SECONDS_PER_UNIT.get(_attribute(clock, "value/{*}increment", "unit"), 0)
    rate_hz = round(1 / step_s, 6) if step_s > 0 else given_rate_hz(metadata)
    check_rate(rate_hz)
    channels = []
    for code, sequence in by_code.items():
        try:
            digits = np.array(sequence.findtext("{*}value/{*}digits", "").split(), dtype=np.float64)
        except ValueError as error:
            raise InputError(f"the digits of {code[:40]} are not all numbers.") from error
        unit_mv = mv_per_unit(_attribute(sequence, "value/{*}scale", "unit")) or given_mv_per_unit(metadata)
        origin_unit_mv = mv_per_unit(_attribute(sequence, "value/{*}origin", "unit")) or unit_mv
        samples_mv = digits * _number(sequence, "scale") * unit_mv + _number(sequence, "origin", 0) * origin_unit_mv
        channels.append(Channel(code, samples_mv, rate_hz))
    return _start_s(clock), channels


def _start_s(clock: Element) -> float:
    if unit := _attribute(clock, "value/{*}head", "unit"):
        return _number(clock, "head", 0) * _SECONDS_PER_UNIT.get(unit, 0)
    stamp = _attribute(clock, "value/{*}head", "value").partition("+")[0].partition("-")[0]
    try:
        whole_s = (datetime.strptime(stamp[:14], "%Y%m%d%H%M%S") - datetime(2000, 1, 1)).total_seconds()
    except ValueError:
        return 0.0
    return whole_s + (parse_number(stamp[14:]) or 0)


def _attribute(parent: Element, path: str, name: str) -> str:
    element = parent.find("{*}" + path)
    return "" if element is None else element.get(name, "")


def _number(sequence: Element, field: str, default: float | None = None) -> float:
    text = _attribute(sequence, "value/{*}" + field, "value")
    if (number := parse_number(text) if text else default) is None:
        raise InputError(f"the {field} of a sequence, '{text[:40]}', is not a number.")
    return number
