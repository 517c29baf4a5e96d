"""From a photo, scan or PDF of a paper ECG to a page with its traces."""

from dataclasses import replace

from cardiomotif.core.backends import choose_backend
from cardiomotif.core.errors import InconclusiveError, InputError
from cardiomotif.paper.digitiser.joining import lacks_chest_leads, with_chest_sheet
from cardiomotif.paper.digitiser.refusals import Refusal, most_telling
from cardiomotif.paper.digitiser.sheets import SheetOptions, read_sheet
from cardiomotif.paper.digitiser.vector.reading import read_drawing
from cardiomotif.paper.layouts import layout_named
from cardiomotif.paper.readers.pictures import Source, read_sheets
from cardiomotif.paper.recording import GAINS_MM_PER_MV, SPEEDS_MM_PER_S, Page


def digitize(
    source: Source,
    *,
    layout: str | None = None,
    speed_mm_per_s: float | None = None,
    gain_mm_per_mv: float | None = None,
    backend: str | None = None,
) -> Page:
    """Read a paper ECG from a file, a file's bytes, or an 8-bit grey or RGB array.

    The layout, speed and gain are read from the page unless they are given. Raises `InputError` for a file that cannot
    be decoded, and `InconclusiveError`, with the reason and advice, for a picture that cannot be read well.
    """
    _check_range("paper speed", speed_mm_per_s, SPEEDS_MM_PER_S, "mm/s")
    _check_range("gain", gain_mm_per_mv, GAINS_MM_PER_MV, "mm/mV")
    options = SheetOptions(
        layout_named(layout) if layout else None, speed_mm_per_s, gain_mm_per_mv, choose_backend(backend)
    )
    page: Page | None = None
    refusals, sheets_seen = [], 0
    for number, sheet in enumerate(read_sheets(source)):
        sheets_seen += 1
        if page and not lacks_chest_leads(page):
            break
        try:
            if page:
                page = with_chest_sheet(page, sheet.picture, number, options)
            else:
                page = read_drawing(sheet, options) or read_sheet(sheet.picture, options)
                page = replace(page, meshes={number: page.meshes[0]})
        except Refusal as refusal:
            refusals.append(refusal)
    if page is None:
        raise InconclusiveError(str(most_telling(refusals)))
    if sheets_seen > len(page.meshes):
        numbers = " and ".join(str(number + 1) for number in page.meshes)
        page = replace(page, assumptions=(*page.assumptions, f"The file's pages other than {numbers} were left out."))
    return page


def _check_range(what: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise InputError(f"A {what} of {value:g} {unit} is outside {limits[0]:g} to {limits[1]:g} {unit}.")
