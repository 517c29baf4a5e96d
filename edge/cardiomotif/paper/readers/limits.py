"""The limits on files of pictures, and the errors that name a file which is past them or broken."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from cardiomotif.core.errors import CardiomotifError, InputError

MAX_MEGAPIXELS = 120  # above the 108 of the largest phone sensors that are used at full size
MAX_MEGABYTES = 400  # of a file: that many pixels, not compressed
MAX_SHEETS = 12


def reduction(width: float, height: float, megapixels: float) -> float:
    """The factor, at most 1, that brings both sides to this size."""
    return min(1.0, math.sqrt(megapixels * 1e6 / (width * height)))


def check_sheets(count: int, name: str) -> None:
    if count > MAX_SHEETS:
        raise InputError(f"{name}: has {count} pages; the limit is {MAX_SHEETS}. Save the pages of one ECG alone.")


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Each decoder has its own faults for a broken file. They become one error that names the file."""
    try:
        yield
    except (CardiomotifError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name}: cannot be decoded: {str(error).strip().rstrip('.')}.") from error
