"""What the readers share: units, and putting channels together."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.processing.filters import resample
from cardiomotif.ecg.readers.limits import check_size
from cardiomotif.ecg.recording import Ecg, check_rate
from cardiomotif.io.cells import parse_number

_MV_PER_UNIT = {
    **dict.fromkeys(["v", "volt", "volts"], 1e3),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "мв"], 1.0),
    **dict.fromkeys(["μv", "uv", "mcv", "microvolt", "microvolts", "mikrovolt", "мкв"], 1e-3),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts"], 1e-6),
}


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    samples_mv: Array
    rate_hz: float


def mv_per_unit(unit: str) -> float | None:
    """The millivolts in a unit such as 'µV', or None if it is no voltage."""
    return _MV_PER_UNIT.get(unit.strip().casefold())


def given_rate_hz(metadata: Mapping[str, str], why: str = "does not give its sampling rate") -> float:
    """The rate that the user gave for a file that gives none."""
    if "rate_hz" not in metadata:
        raise InputError(f"{why}. State it, as in --set rate_hz=500, or in a manifest's rate_hz column.")
    if (rate_hz := parse_number(metadata["rate_hz"].casefold().removesuffix("hz"))) is None:
        raise InputError(f"rate_hz must be a number, not '{metadata['rate_hz']}'.")
    return rate_hz


def given_mv_per_unit(metadata: Mapping[str, str], why: str = "does not give the unit of its samples") -> float:
    """The millivolts in one unit of a file that does not say: the user gives 'mV', 'uV' or a step like '4.88uV'."""
    if "unit" not in metadata:
        raise InputError(f"{why}. State it, as in --set unit=mV or --set unit=uV, or in a manifest's unit column.")
    name = metadata["unit"].lstrip("0123456789., ")
    step, millivolts = parse_number(metadata["unit"].removesuffix(name) or "1"), mv_per_unit(name)
    if not step or not millivolts:
        raise InputError(f"unit must be V, mV, uV or a multiple such as 4.88uV, not '{metadata['unit']}'.")
    return step * millivolts


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading like 'II (mV)', 'II [mV]', 'II/mV' or 'time_ms'."""
    if bracketed := re.fullmatch(r"(.*)[(\[]([^()\[\]]*)[)\]]", heading):
        return bracketed[1].strip(), bracketed[2].strip()
    # A bare V at the end is more likely a lead than volts.
    if suffixed := re.fullmatch(r"(.+)[ _/]([mµμun]V|m?s|sec|seconds)", heading, re.IGNORECASE):
        return suffixed[1].strip(), suffixed[2]
    return heading, ""


def assemble(channels: Sequence[Channel]) -> Ecg:
    """The channels as one recording, at the rate of the fastest."""
    if not channels:
        raise InputError("has no channel that is measured in volts, so it is not an ECG.")
    rate_hz = max(channel.rate_hz for channel in channels)
    check_rate(rate_hz)
    check_rate(min(channel.rate_hz for channel in channels))
    length = max(math.ceil(len(channel.samples_mv) * (rate_hz / channel.rate_hz)) for channel in channels)
    check_size(len(channels), length)
    samples_mv = np.full((len(channels), length), np.nan, np.float32)
    for row, channel in zip(samples_mv, channels, strict=True):
        values = channel.samples_mv
        if channel.rate_hz != rate_hz and values.size:
            bridged, recorded = resample(values[None], channel.rate_hz, rate_hz)
            values = np.where(recorded, bridged, np.nan)[0, :length]
        row[: len(values)] = values
    samples_mv.flags.writeable = False  # so that the recording need not copy it
    return Ecg(samples_mv, rate_hz, tuple(channel.name for channel in channels))
