"""An Excel workbook as the rows that its CSV would have."""

import warnings
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

from cardiomotif.core.errors import InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.io.files import opened

LARGEST_WORKBOOK_MB = 256  # unpacked; a few million cells


def read_workbook(path: Path) -> list[list[str]]:
    """The sheet that was open when the file was saved, with the values that its formulas last had."""
    with needs_extra("formats", "Reading a workbook"):
        from openpyxl import load_workbook

    with opened(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and charts, which are not read
        try:
            if _unpacked_bytes(file) <= LARGEST_WORKBOOK_MB << 20:
                sheet = load_workbook(file, read_only=True, data_only=True).active
                sheet.reset_dimensions()  # some programs state a wrong size
                return [[_spelt(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
        except Exception as error:  # openpyxl lets the faults of zip and XML through as they come
            raise InputError(f"{path}: is not an .xlsx workbook, or is damaged. Save it as .xlsx or CSV.") from error
    raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_WORKBOOK_MB} MB. Save it as CSV.")


def _unpacked_bytes(file: BinaryIO) -> int:
    with zipfile.ZipFile(file) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def _spelt(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell).strip()
