"""The numbers in the rows of a table. Rows go a batch at a time: as text they take many times the memory."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.ecg.readers.limits import check_size
from cardiomotif.io.cells import is_missing, parse_number

Row = Sequence[str]

_CLOCK = re.compile(r"\[?(?:\d{4}-\d\d-\d\d[T ])?(?:(\d{1,4}):)?(\d{1,4}):(\d\d?(?:[.,]\d+)?)Z?\]?", re.ASCII)
_GROUPED = re.compile(r"[-−]?[1-9]\d{0,2}([\s.,]\d{3})+([.,]\d+)?")
_FEWEST_WHOLE = 5  # whole numbers of three digits, beside which 1.234 is more likely a thousand than one
_BATCH_ROWS = 4096


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    unit: str


def parse_columns(
    rows: Iterator[Row], number: int, columns: Sequence[Column], leads: Sequence[Column], time: Column | None
) -> tuple[Array, Array, Array]:
    """Leads by rows, each row's time if there are times, and which rows are not empty. Rows count from `number`."""
    first, width, samples, times, filled = number, columns[-1].place + 1, [], [], []
    while batch := list(islice(rows, _BATCH_ROWS)):
        check_size(len(leads), number - first + len(batch))
        batch = _one_column(batch) if width == 1 else batch
        _check_width(batch, width, number)
        samples.append(np.array([_numbers(batch, lead, number) for lead in leads], np.float32))
        times.append(_numbers(batch, time, number, clock=True) if time else np.empty(0))
        filled.append(np.array([any(row) for row in batch]))
        number += len(batch)
    all_times, all_filled = np.concatenate(times), np.concatenate(filled)
    if time and (wrong := np.flatnonzero(~(np.diff(all_times[all_filled], prepend=-np.inf) >= 0))).size:
        number = first + np.flatnonzero(all_filled)[wrong[0]]
        raise InputError(f"row {number} has no time, or one before that of the row above.")
    return np.hstack(samples), all_times, all_filled


def parse_time(cell: str) -> float | None:
    """A plain number, or the seconds in a time such as '0:01.002' or '2024-05-01 09:30:01.002'."""
    if clock := _CLOCK.fullmatch(cell.strip("'")):
        return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3].replace(",", "."))
    return parse_number(cell)


def is_grouped(cell: str) -> bool:
    """Whether a cell may be a number with its thousands set apart, as in '1 234,5'."""
    return bool(_GROUPED.fullmatch(cell))


def _one_column(batch: Sequence[Row]) -> list[Row]:
    """The rows of a file of one column, whose unquoted commas were taken for delimiters."""
    cells = [",".join(row).rstrip(",") for row in batch]
    marks = [cell.rstrip("0123456789")[-1:] for cell in cells]
    thousands = "." if marks.count(",") > marks.count(".") else ","
    grouped = re.compile(rf"[-−]?[1-9]\d?[{thousands}\s]\d{{3}}([^{thousands}\d]\d+)?")
    return [[re.sub(rf"[{thousands}\s]", "", cell) if grouped.fullmatch(cell) else cell] for cell in cells]


def _check_width(batch: Sequence[Row], width: int, first: int) -> None:
    for number, row in enumerate(batch, first):
        if len(row) > width and any(row[width:]):
            raise InputError(f"row {number} has more cells than there are names. Are decimal commas left unquoted?")


def _may_be_grouped(values: Array) -> bool:
    whole = values == np.rint(values)
    return not whole.all() and np.sum(whole & (np.abs(values) >= 100)) >= _FEWEST_WHOLE


def _check_grouping(cells: Sequence[str], column: Column, first: int) -> None:
    """Among cells like 950 and 987, a spreadsheet's 1,024 must not be read as one and a bit."""
    digits = [cell.lstrip("-−") for cell in cells]
    marked = [at for at, cell in enumerate(digits) if not cell.isdigit() and not is_missing(cell)]
    hundreds = sum(len(cell) == 3 and cell.isdigit() for cell in digits)
    if marked and hundreds >= _FEWEST_WHOLE and all(is_grouped(cells[at]) for at in marked):
        raise InputError(
            f"row {first + marked[0]} has '{cells[marked[0]]}' under '{column.name}', which seems to have a thousands "
            "separator. Save the numbers without one."
        )


def _numbers(batch: Sequence[Row], column: Column, first: int, clock: bool = False) -> Array:
    cells = [row[column.place] if column.place < len(row) else "" for row in batch]
    with suppress(ValueError):  # most files hold nothing but plain numbers
        if np.isfinite(plain := np.array(cells, np.float64)).all() and not _may_be_grouped(plain):
            return plain
    _check_grouping(cells, column, first)
    parse = parse_time if clock else parse_number
    values = {cell: np.nan if is_missing(cell) else parse(cell) for cell in set(cells)}
    if None in values.values():
        number, cell = next((number, cell) for number, cell in enumerate(cells, first) if values[cell] is None)
        raise InputError(f"row {number} has '{cell[:40]}' under '{column.name}', which is not a number.")
    return np.array([values[cell] for cell in cells], np.float64)
