"""Opening photos, scans and PDFs, recognised by their content, as sheets."""

import io
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import active_profile
from cardiomotif.io.files import StrPath, opened
from cardiomotif.paper.readers.images import array_picture, image_pictures, is_image
from cardiomotif.paper.readers.limits import MAX_MEGABYTES, decoding
from cardiomotif.paper.readers.sheet import Sheet

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

Source = StrPath | bytes | np.ndarray

_PDF_MARK = b"%PDF"
_PDF_MARK_WITHIN = 1024  # bytes; PDF viewers look this far, since servers and mail programs put headers before it


def name_of(source: Source) -> str:
    return "The picture" if isinstance(source, bytes | np.ndarray) else str(source)


def read_pictures(source: Source) -> Iterator[Array]:
    """The picture of each sheet of the file."""
    return (sheet.picture for sheet in read_sheets(source))


def read_sheets(source: Source) -> Iterator[Sheet]:
    """Each sheet of the file, turned as its EXIF data say, and reduced to at most the device's working size."""
    profile, name = active_profile(), name_of(source)
    if profile.name != "workstation":  # where the caller's own setting stands
        cv2.setNumThreads(profile.threads)
    if isinstance(source, np.ndarray):
        yield Sheet.of_picture(array_picture(source, profile))
        return
    with _opened(source) as file:
        start = _checked_start(file, name)
        if _PDF_MARK in start and not is_image(start):
            from cardiomotif.paper.readers.pdfs import PdfFile  # PDFium takes time and memory to load

            yield from PdfFile(partial(_opened, source), name, profile.working_megapixels).sheets()
        else:
            with decoding(name):
                yield from map(Sheet.of_picture, image_pictures(file, start, name, profile))


def _opened(source: StrPath | bytes) -> AbstractContextManager[BinaryIO]:
    return io.BytesIO(source) if isinstance(source, bytes) else opened(Path(source))


def _checked_start(file: BinaryIO, name: str) -> bytes:
    start = file.read(_PDF_MARK_WITHIN + len(_PDF_MARK))
    if file.seek(0, io.SEEK_END) > MAX_MEGABYTES * 1e6:
        raise InputError(f"{name}: is larger than {MAX_MEGABYTES} MB. Save the pages of one ECG alone, as JPEG or PNG.")
    if not start:
        raise InputError(f"{name}: is empty.")
    file.seek(0)
    return start
