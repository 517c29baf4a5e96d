"""Progress and warnings, on standard error."""

import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_QUIET_S = 1  # quicker work needs no bar
_hidden = threading.Event()


def progress(items: Iterable[Item], doing: str, total: int | None = None) -> Iterable[Item]:
    """A bar that shows on a terminal alone. Bars of several threads would write over each other."""
    if _hidden.is_set() or threading.current_thread() is not threading.main_thread():
        return items
    return tqdm(items, desc=doing, total=total, delay=_QUIET_S, leave=False, disable=None)


def open_bar(doing: str) -> tqdm:
    """A bar whose total grows as work is found."""
    return tqdm(desc=doing, total=0, delay=_QUIET_S, leave=False, disable=None)


def hide_progress() -> None:
    """For a worker, which may share the command's terminal."""
    _hidden.set()


def warn(message: str) -> None:
    tqdm.write(f"Warning: {message}", file=sys.stderr)


def listing(lines: Iterable[str], most: int = 20) -> str:
    """Indented lines to follow a message's colon."""
    lines = list(lines)
    rest = [f"and {len(lines) - most} more"] if len(lines) > most else []
    return "".join(f"\n  {line}" for line in [*lines[:most], *rest])
