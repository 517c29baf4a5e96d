"""The line that shows level, heart rate and quality while listening."""

import shutil
import sys
from collections.abc import Iterable

import click

from cardiomotif.live.listener import Reading

_BAR_CELLS, _BAR_RANGE_DB = 10, 60


def show_readings(readings: Iterable[Reading], enough_s: int) -> None:
    """On standard error. A terminal gets one line that changes, under the advice; a log gets a line a second."""
    on_terminal, advised, line = sys.stderr.isatty(), None, ""
    try:
        for reading in readings:
            if reading.complaint not in (None, advised):
                advised = reading.complaint
                click.echo(("\r\x1b[K" if on_terminal else "") + _advice(advised or ""), err=True)
            line = describe_reading(reading, enough_s)
            if on_terminal:
                click.echo(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", err=True, nl=False)
            elif reading.elapsed_s.is_integer():
                click.echo(line, err=True)
    finally:
        if on_terminal and line:
            click.echo(err=True)


def describe_reading(reading: Reading, enough_s: int) -> str:
    filled = min(max(round(_BAR_CELLS * (1 + reading.level_db / _BAR_RANGE_DB)), 0), _BAR_CELLS)
    level = f"level [{'#' * filled:{_BAR_CELLS}}] {reading.level_db:3.0f} dB"
    quality = "poor" if reading.complaint else "good" if reading.heart_rate_bpm else "wait"
    rate, progress = f"{reading.heart_rate_bpm or '--':>3} bpm", f"{int(reading.good_s)} of {enough_s} s"
    return f"{int(reading.elapsed_s):3} s  {level}  {rate}  quality {quality}  {progress}"


def _advice(complaint: str) -> str:
    """The gate speaks of finished recordings; this one goes on."""
    return complaint.partition(", and record again")[0].rstrip(".") + "."
