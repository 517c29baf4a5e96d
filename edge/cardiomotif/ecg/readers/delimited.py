"""Signals as text: a column for each lead, or one lead under title rows as an Apple Watch exports it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiomotif.arrays import Array
from cardiomotif.ecg.filters import median, runs
from cardiomotif.ecg.leads import looks_like_ecg, standard_name
from cardiomotif.ecg.readers.channels import (
    check_size,
    mv_per_unit,
    split_unit,
    stated_mv_per_unit,
    stated_rate_hz,
)
from cardiomotif.ecg.recording import MIN_RATE_HZ, Ecg
from cardiomotif.errors import InputError
from cardiomotif.tables import is_missing, parse_number, read_rows

_TIME = re.compile(r"t|s|ms|sec(ond)?s?|(elapsed[ _]?)?time([ _]?stamp)?|zeit|temps|tiempo|tempo", re.IGNORECASE)
_COUNTER = re.compile(r"|#|n|index|sample[ _]?(#|no\.?|number|index)?|unnamed: 0", re.IGNORECASE)
_RATE = re.compile(r"(?<![\d.])(\d{2,5}(?:[.,]\d+)?)\s*(?:hz|her[tc]z|hercios?|гц|герц|ヘルツ|赫兹|赫茲|헤르츠)", re.I)
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|band", re.IGNORECASE)
_SECONDS_PER_UNIT = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6}
_CLOCK = re.compile(r"\[?(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)\]?", re.ASCII)
_MOST_TITLE_ROWS = 200
_LAYOUT_ROWS = 2  # up to this many empty rows are layout; more are samples that are missing
_SWING_MV = (0.02, 30.0)  # no ECG in millivolts swings by less or more; one in volts or microvolts does


@dataclass(frozen=True)
class _Column:
    place: int
    name: str
    unit: str


def read_delimited(path: Path, stated: Mapping[str, str]) -> Ecg:
    rows = read_rows(path)
    first = _first_sample_row(rows)
    titles = [[cell.strip("'") for cell in row] for row in rows[:first] if any(row)]
    columns = _columns(titles, rows[first:])
    time = next((column for column in columns if _TIME.fullmatch(column.name)), None)
    leads = [column for column in columns if column is not time and not _COUNTER.fullmatch(column.name)]
    # Beside ECG leads, other columns are notes or other signals.
    leads = [column for column in leads if looks_like_ecg(column.name) or mv_per_unit(column.unit)] or leads
    if not leads:
        raise InputError("has no column of samples.")
    check_size(len(leads), len(rows))
    body = _one_column(rows[first:]) if len(columns) == 1 and not columns[0].place else rows[first:]
    _check_width(body, columns[-1].place + 1, first)

    samples = np.stack([_numbers(body, column, first) for column in leads])
    filled = np.array([any(row) for row in body])
    if time:
        samples, rate_hz = _place_in_time(samples[:, filled], _times(body, time, first)[filled], time, titles, stated)
    else:
        samples, rate_hz = samples[:, _is_sample(filled)], _titled_rate_hz(titles) or stated_rate_hz(stated)
    units_mv = [mv_per_unit(column.unit) for column in leads]
    if None in units_mv:
        unmarked = samples[[unit_mv is None for unit_mv in units_mv]]
        ours = time is not None and all(looks_like_ecg(column.name) and not column.unit for column in leads)
        shared_mv = _titled_unit_mv(titles) or _untitled_unit_mv(unmarked, ours, stated)
        units_mv = [unit_mv or shared_mv for unit_mv in units_mv]
    return Ecg(samples * np.array(units_mv)[:, None], rate_hz, tuple(column.name for column in leads))


def _first_sample_row(rows: Sequence[Sequence[str]]) -> int:
    """The first of two rows running that hold mostly numbers. A title may hold one too."""
    start = None
    for number, row in enumerate(rows):
        if cells := [cell for cell in row if not is_missing(cell)]:
            numbers = [_value(cell) is not None for cell in cells]
            if numbers[0] and 2 * sum(numbers) >= len(numbers):
                if start is not None:
                    return start
                start = number
            elif number > _MOST_TITLE_ROWS:
                break
            else:
                start = None
    raise InputError("holds no rows of numbers, so it is not an ECG signal.")


def _columns(titles: Sequence[Sequence[str]], body: Sequence[Sequence[str]]) -> list[_Column]:
    """The columns that the last title names, or the last but one if the last gives their units."""
    last = titles[-1] if titles else []
    units = [cell.strip("()[]") for cell in last]
    if any(map(mv_per_unit, units)):
        if len(titles) > 1 and (mv_per_unit(units[0]) or units[0] in _SECONDS_PER_UNIT or ":" in units[0]):
            return [_Column(place, *named) for place, named in enumerate(zip(titles[-2], units, strict=False))]
    elif last and not _titled_rate_hz([last]):
        return [_Column(place, *split_unit(cell)) for place, cell in enumerate(last) if cell]
    if not titles and any(any(row[1:]) for row in body[:_MOST_TITLE_ROWS]):
        raise InputError("has several columns but no names for them. Add a first row such as: time, I, II, V1.")
    # In any language, an Apple Watch's lead is the last word of its row, as in 'Ableitung,Ableitung I'.
    words = [row[1].split()[-1] for row in titles[-3:] if len(row) > 1 and row[1]]
    return [_Column(0, next(filter(standard_name, words), "ECG"), "")]


def _one_column(body: Sequence[Sequence[str]]) -> list[list[str]]:
    """The rows of a file of one column, whose unquoted commas were taken for delimiters."""
    cells = [",".join(row).rstrip(",") for row in body]
    marks = [cell.rstrip("0123456789")[-1:] for cell in cells]
    thousands = "." if marks.count(",") > marks.count(".") else ","
    grouped = re.compile(rf"[-−]?[1-9]\d?[{thousands}\s]\d{{3}}([^{thousands}\d]\d+)?")
    return [[re.sub(rf"[{thousands}\s]", "", cell) if grouped.fullmatch(cell) else cell] for cell in cells]


def _check_width(body: Sequence[Sequence[str]], width: int, first: int) -> None:
    for number, row in enumerate(body, first + 1):
        if len(row) > width and any(row[width:]):
            raise InputError(f"row {number} has more cells than there are names. Are decimal commas left unquoted?")


def _value(cell: str) -> float | None:
    if clock := _CLOCK.fullmatch(cell.strip("'")):
        return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3].replace(",", "."))
    return parse_number(cell)


def _numbers(body: Sequence[Sequence[str]], column: _Column, first: int, clock: bool = False) -> Array:
    cells = [row[column.place] if column.place < len(row) else "" for row in body]
    # Samples take few distinct values, so each is parsed once.
    values = {cell: np.nan if is_missing(cell) else (_value if clock else parse_number)(cell) for cell in set(cells)}
    if None in values.values():
        number, cell = next((number, cell) for number, cell in enumerate(cells, first + 1) if values[cell] is None)
        raise InputError(f"row {number} has '{cell[:40]}' under '{column.name}', which is not a number.")
    return np.array([values[cell] for cell in cells], dtype=np.float64)


def _times(body: Sequence[Sequence[str]], time: _Column, first: int) -> Array:
    times = _numbers(body, time, first, clock=True)
    latest = -np.inf
    for number, (row, value) in enumerate(zip(body, times.tolist(), strict=True), first + 1):
        if any(row):
            if not value >= latest:
                raise InputError(f"row {number} has no time, or one before that of the row above.")
            latest = value
    return times


def _place_in_time(
    samples: Array, times: Array, time: _Column, titles: Sequence[Sequence[str]], stated: Mapping[str, str]
) -> tuple[Array, float]:
    """The samples with NaN wherever the times skip, and their rate."""
    steps = np.diff(times)
    if not steps.size or not steps.all():
        why = "has times that repeat, so they do not give its sampling rate"
        return samples, _titled_rate_hz(titles) or stated_rate_hz(stated, why)
    # Rounded times step unevenly: by 2 or 3 ms at 360 Hz, and by 1 or 2 ms at 600 Hz.
    usual = np.median(steps)
    doubled = np.mean(np.isclose(steps, 2 * usual, rtol=0.1)) > 0.02
    regular = steps < (2.5 if doubled else 1.75) * usual
    step = steps[regular].mean()
    places = np.concatenate([[0], np.cumsum(np.where(regular, 1, np.rint(steps / step)))])
    check_size(len(samples), places[-1] + 1)
    placed = np.full((len(samples), int(places[-1]) + 1), np.nan)
    placed[:, places.astype(np.intp)] = samples

    unit = time.unit.casefold() or ("ms" if time.name.casefold() == "ms" else "")
    rate_hz = 1 / (step * _SECONDS_PER_UNIT.get(unit, 1.0))
    if rate_hz < 0.99 * MIN_RATE_HZ:
        why = f"has times that step by {step:g}, which cannot be seconds, so its sampling rate is unknown"
        return placed, _titled_rate_hz(titles) or stated_rate_hz(stated, why)
    return placed, round(rate_hz) if abs(rate_hz - round(rate_hz)) * len(steps) < rate_hz / 2 else rate_hz


def _is_sample(filled: Array) -> Array:
    is_sample = filled.copy()
    for start, end in runs(~filled):
        is_sample[start:end] = end - start > _LAYOUT_ROWS and end < len(filled)
    return is_sample


def _titled_rate_hz(titles: Sequence[Sequence[str]]) -> float | None:
    lines = [",".join(row) for row in titles]
    rates = {parse_number(rate) for line in lines if not _NOT_THE_RATE.search(line) for rate in _RATE.findall(line)}
    return rates.pop() if len(rates) == 1 else None


def _titled_unit_mv(titles: Sequence[Sequence[str]]) -> float | None:
    """The unit in a row like 'Einheit,µV'."""
    pairs = [cells for row in titles if len(cells := [cell for cell in row if cell]) == 2]
    return next(filter(None, (mv_per_unit(unit) for _, unit in pairs)), None)


def _untitled_unit_mv(samples: Array, ours: bool, stated: Mapping[str, str]) -> float:
    """A time column and bare lead names are the format that `digitize` writes, which is in millivolts."""
    if not ours or "unit" in stated:
        return stated_mv_per_unit(stated)
    swing = float(median(np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1)))
    if swing > _SWING_MV[1] or 0 < swing < _SWING_MV[0]:
        return stated_mv_per_unit(stated, f"gives no unit, and swings by {swing:.3g}, which is not like millivolts")
    return 1.0
