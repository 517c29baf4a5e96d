"""From photos, scans and PDFs of a paper ECG to a page with its traces."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cardiomotif.core.backends import choose_backend
from cardiomotif.core.errors import InconclusiveError, InputError
from cardiomotif.paper.digitiser.diagnosis import explained, is_cover
from cardiomotif.paper.digitiser.joining.collation import Collation
from cardiomotif.paper.digitiser.refusals import Refusal, most_telling
from cardiomotif.paper.digitiser.sheets import SheetOptions, read_sheet
from cardiomotif.paper.digitiser.sources import sheets_of, source_list
from cardiomotif.paper.digitiser.vector.reading import read_drawing
from cardiomotif.paper.layouts import Layout, layout_named
from cardiomotif.paper.processing.cleaning import is_flat_scan
from cardiomotif.paper.readers.pictures import Source
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif.paper.recording import GAINS_MM_PER_MV, SPEEDS_MM_PER_S, Page


def digitize(
    source: Source | Sequence[Source],
    *,
    layout: str | None = None,
    speed_mm_per_s: float | None = None,
    gain_mm_per_mv: float | None = None,
    backend: str | None = None,
) -> Page:
    """Read a paper ECG from a file, a file's bytes, or an 8-bit grey or RGB array, or from a list of its parts.

    The layout, speed and gain are read from the page unless they are given. Raises `InputError` for a file that cannot
    be decoded, and `InconclusiveError`, with the reason and advice, for a picture that cannot be read well.
    """
    _check_range("paper speed", speed_mm_per_s, SPEEDS_MM_PER_S, "mm/s")
    _check_range("gain", gain_mm_per_mv, GAINS_MM_PER_MV, "mm/mV")
    options = SheetOptions(
        layout_named(layout) if layout else None, speed_mm_per_s, gain_mm_per_mv, choose_backend(backend)
    )
    sources = source_list(source)
    collation = Collation(options.layout, is_one_file=len(sources) == 1)
    errors: dict[Refusal, InconclusiveError] = {}
    for number, sheet in enumerate(sheets_of(sources)):
        try:
            collation.add(number, partial(_read, sheet, options))
        except Refusal as refusal:
            if not refusal.shows_traces and (len(sources) > 1 or not is_cover(sheet.picture)):
                collation.note_unclear_sheet(number)
            if not collation.sheets:
                errors[refusal.with_traceback(None)] = explained(refusal, sheet)  # a traceback would keep the sheet
        if collation.is_done:
            break
    if not collation.sheets:
        raise errors[most_telling(list(errors))]
    return collation.page()


def _read(sheet: Sheet, options: SheetOptions, layout: Layout | None) -> Page:
    options = replace(options, layout=layout)
    if drawn := read_drawing(sheet, options):
        return replace(drawn, medium="pdf", is_exact=True)
    page = read_sheet(sheet.picture, options)
    if sheet.origin == "pdf":
        return replace(page, medium="pdf")
    return replace(page, medium="scan" if is_flat_scan(page) else "photo")


def _check_range(what: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise InputError(f"A {what} of {value:g} {unit} is outside {limits[0]:g} to {limits[1]:g} {unit}.")
