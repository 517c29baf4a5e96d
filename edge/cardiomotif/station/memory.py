"""Handing memory back to the system, on a board that has little."""

import ctypes
import gc
from contextlib import suppress

_M_MMAP_THRESHOLD = -3  # as malloc.h numbers it


def keep_pictures_off_the_heap() -> None:
    """glibc raises this threshold as large blocks are freed, and their holes in the heap then cost 70 MB."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1_000_000)


def release_memory() -> None:
    """glibc keeps what is freed, in pieces that the next photo may not fit."""
    gc.collect(1)
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
