"""What one cell of a table, or one value on the command line, says."""

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MISSING = frozenset({"", "-", "?", "#n/a", "n/a", "na", "nan", "null"})


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def parse_number(cell: str) -> float | None:
    """The finite number in a cell, with a decimal point or comma, or None."""
    cell = cell.strip().replace("−", "-")
    if not _NUMBER.fullmatch(cell):
        return None
    number = float(cell.replace(",", "."))
    return number if math.isfinite(number) else None
