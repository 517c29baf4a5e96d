"""Signals as text: a column for each lead, or one lead under title rows as an Apple Watch exports it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np

from cardiomotif.core.arrays import Array, median, runs
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.leads import looks_like_ecg, standard_name
from cardiomotif.ecg.readers.cells import Column, Row, is_grouped, parse_columns, parse_time
from cardiomotif.ecg.readers.channels import given_mv_per_unit, given_rate_hz, mv_per_unit, split_unit
from cardiomotif.ecg.readers.limits import check_gaps, check_size
from cardiomotif.ecg.recording import MIN_RATE_HZ, Ecg
from cardiomotif.io.cells import is_missing, parse_number
from cardiomotif.io.tables import stream_rows

_TIME = re.compile(r"t|s|ms|sec(ond)?s?|(elapsed[ _]?)?time([ _]?stamp)?|zeit|temps|tiempo|tempo", re.IGNORECASE)
_COUNTER = re.compile(r"|#|n|index|sample[ _]?(#|no\.?|number|index)?|unnamed: 0", re.IGNORECASE)
_RATE = re.compile(r"(?<![\d.])(\d{2,5}(?:[.,]\d+)?)\s*(?:hz|her[tc]z|hercios?|гц|герц|ヘルツ|赫兹|赫茲|헤르츠)", re.I)
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|band", re.IGNORECASE)
_SECONDS_PER_UNIT = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6}
_MOST_TITLE_ROWS = 200
_LAYOUT_ROWS = 2  # up to this many empty rows are layout; more are samples that are missing
_SWING_MV = (0.02, 30.0)  # no ECG in millivolts swings by less or more; one in volts or microvolts does


def read_delimited(path: Path, metadata: Mapping[str, str]) -> Ecg:
    above, rows = _split_titles(stream_rows(path))
    titles = [
        [unicodedata.normalize("NFKC", cell).strip("'") for cell in row]
        for row in above
        if not all(map(is_missing, row))
    ]
    opening = list(islice(rows, _MOST_TITLE_ROWS))
    columns = _columns(titles, opening)
    time = next((column for column in columns if _TIME.fullmatch(column.name)), None)
    leads = [column for column in columns if column is not time and not _COUNTER.fullmatch(column.name)]
    # Beside ECG leads, other columns are notes or other signals.
    leads = [column for column in leads if looks_like_ecg(column.name) or mv_per_unit(column.unit)] or leads
    if not leads:
        raise InputError("has no column of samples.")
    check_size(len(leads), 0)

    samples, times, filled = parse_columns(chain(opening, rows), len(above) + 1, columns, leads, time)
    if time:
        samples, rate_hz = _place_in_time(samples[:, filled], times[filled], time, titles, metadata)
    else:
        samples, rate_hz = samples[:, _is_sample(filled)], _titled_rate_hz(titles) or given_rate_hz(metadata)
    units_mv = [mv_per_unit(column.unit) for column in leads]
    if None in units_mv:
        unmarked = samples[[unit_mv is None for unit_mv in units_mv]]
        ours = time is not None and all(looks_like_ecg(column.name) and not column.unit for column in leads)
        shared_mv = _titled_unit_mv(titles) or _untitled_unit_mv(unmarked, ours, metadata)
        units_mv = [unit_mv or shared_mv for unit_mv in units_mv]
    samples *= np.array(units_mv)[:, None]
    samples.flags.writeable = False  # so that the recording need not copy it
    return Ecg(samples, rate_hz, tuple(column.name for column in leads))


def _split_titles(rows: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """The samples start at the first of two rows running that hold mostly numbers. A title may hold one too.

    Under a row of lead names, any row of digits starts them, so that a mistyped first row is not taken for a title.
    """
    seen: list[Row] = []
    start, under_names = None, False
    for number, row in enumerate(rows):
        seen.append(row)
        if cells := [cell for cell in row if not is_missing(cell)]:
            numbers = [parse_time(cell) is not None or is_grouped(cell) for cell in cells]
            if _are_names(cells):
                start, under_names = None, True
            elif under_names and 2 * sum(any(map(str.isdigit, cell)) for cell in cells) > len(cells):
                return seen[:number], chain([row], rows)
            elif numbers[0] and 2 * sum(numbers) >= len(numbers):
                if start is not None:
                    return seen[:start], chain(seen[start:], rows)
                start = number
            else:
                start = None
            if start is None and number > _MOST_TITLE_ROWS:
                break
    raise InputError(
        "holds no rows of numbers, so it is not an ECG signal. Give each lead a column, as in: time, I, II."
    )


def _are_names(cells: Row) -> bool:
    names = [split_unit(cell.strip("'"))[0] for cell in cells]
    return len(names) > 1 and all(standard_name(name) or _TIME.fullmatch(name) for name in names)


def _is_unit(cell: str) -> bool:
    return bool(mv_per_unit(cell)) or cell in _SECONDS_PER_UNIT or is_missing(cell) or "mm:ss" in cell


def _columns(titles: Sequence[Row], opening: Sequence[Row]) -> list[Column]:
    """The columns that the last title names, or the last but one if the last gives their units."""
    last = titles[-1] if titles else []
    units = [cell.strip("()[]") for cell in last]
    has_volts = any(map(mv_per_unit, units))
    if len(titles) > 1 and _is_unit(units[0]) and (has_volts or all(map(_is_unit, units))):
        headings = zip(map(split_unit, titles[-2]), chain(units, repeat("")), strict=False)
        return [Column(place, name, own or unit) for place, ((name, own), unit) in enumerate(headings)]
    if last and not has_volts and not _titled_rate_hz([last]):
        return [Column(place, *split_unit(cell)) for place, cell in enumerate(last) if cell]
    if not titles and any(any(row[1:]) for row in opening):
        raise InputError("has several columns but no names for them. Add a first row such as: time, I, II, V1.")
    # In any language, an Apple Watch's lead is the last word of its row, as in 'Ableitung,Ableitung I'.
    words = [row[1].split()[-1] for row in titles[-3:] if len(row) > 1 and row[1]]
    return [Column(0, next(filter(standard_name, words), "ECG"), "")]


def _place_in_time(
    samples: Array, times: Array, time: Column, titles: Sequence[Row], metadata: Mapping[str, str]
) -> tuple[Array, float]:
    """The samples with NaN wherever the times skip, and their rate."""
    steps = np.diff(times)
    if not steps.size or not steps.all():
        why = "has times that repeat, so they do not give its sampling rate"
        return samples, _titled_rate_hz(titles) or given_rate_hz(metadata, why)
    # Rounded times step unevenly: by 2 or 3 ms at 360 Hz, and by 1 or 2 ms at 600 Hz.
    usual = np.median(steps)
    doubled = np.mean(np.isclose(steps, 2 * usual, rtol=0.1)) > 0.02
    regular = steps < (2.5 if doubled else 1.75) * usual
    step = steps[regular].mean()
    places = np.concatenate([[0], np.cumsum(np.where(regular, 1, np.rint(steps / step)))])
    check_gaps(len(times), places[-1] + 1)
    check_size(len(samples), places[-1] + 1)
    placed = np.full((len(samples), int(places[-1]) + 1), np.nan, np.float32)
    placed[:, places.astype(np.intp)] = samples

    unit = time.unit.casefold() or ("ms" if time.name.casefold() == "ms" else "")
    rate_hz = 1 / (step * _SECONDS_PER_UNIT.get(unit, 1.0))
    if rate_hz < 0.99 * MIN_RATE_HZ:
        why = f"has times that step by {step:g}, which cannot be seconds, so its sampling rate is unknown"
        return placed, _titled_rate_hz(titles) or given_rate_hz(metadata, why)
    return placed, round(rate_hz) if abs(rate_hz - round(rate_hz)) * len(steps) < rate_hz / 2 else rate_hz


def _is_sample(filled: Array) -> Array:
    is_sample = filled.copy()
    for start, end in runs(~filled):
        is_sample[start:end] = end - start > _LAYOUT_ROWS and end < len(filled)
    return is_sample


def _titled_rate_hz(titles: Sequence[Row]) -> float | None:
    lines = [",".join(row) for row in titles]
    rates = {parse_number(rate) for line in lines if not _NOT_THE_RATE.search(line) for rate in _RATE.findall(line)}
    return rates.pop() if len(rates) == 1 else None


def _titled_unit_mv(titles: Sequence[Row]) -> float | None:
    """The unit in a row like 'Einheit,µV'."""
    pairs = [cells for row in titles if len(cells := [cell for cell in row if cell]) == 2]
    return next(filter(None, (mv_per_unit(unit) for _, unit in pairs)), None)


def _untitled_unit_mv(samples: Array, ours: bool, metadata: Mapping[str, str]) -> float:
    """A time column and bare lead names are the format that `digitize` writes, which is in millivolts."""
    if not ours or "unit" in metadata:
        return given_mv_per_unit(metadata)
    swing = float(median(np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1)))
    if swing > _SWING_MV[1] or 0 < swing < _SWING_MV[0]:
        return given_mv_per_unit(metadata, f"gives no unit, and swings by {swing:.3g}, which is not like millivolts")
    return 1.0
