"""A signal as a PDF with vector traces, on one page or several."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.layouts import layout_named
from cardiomotif_train.paper.simulators.pdf_habits import PT_PER_MM, PdfHabits
from cardiomotif_train.paper.simulators.pdf_pages import FONT, page_operators
from cardiomotif_train.paper.simulators.styles import Style
from cardiomotif_train.paper.simulators.typesetting import Sheet, typeset

SHORTEST_LAST_PAGE_S = 2.0
FORM_SCALE, FORM_SHIFT = 4, 700  # each form has a matrix of its own, which the page that draws it undoes
_PAGE_TREE, _FONT = 2, 3  # the numbers of these objects


def print_pdf(ecg: Ecg, style: Style | None = None, habits: PdfHabits | None = None) -> bytes:
    """The file, which `digitize` takes as it is. Leads in one column go on over as many pages as they need."""
    style = style or Style()
    layout = layout_named(style.layout)
    if layout.columns > 1 or layout.is_banded:
        return write_pdf([typeset(ecg, style)], habits)
    per_page = round(style.row_width_mm / style.speed_mm_per_s * ecg.rate_hz)
    starts = range(0, max(ecg.samples_mv.shape[1] - round(SHORTEST_LAST_PAGE_S * ecg.rate_hz), 1), per_page)
    parts = (Ecg(ecg.samples_mv[:, start : start + per_page], ecg.rate_hz, ecg.leads) for start in starts)
    return write_pdf([typeset(part, style) for part in parts], habits)


def write_pdf(sheets: Sequence[Sheet], habits: PdfHabits | None = None) -> bytes:
    """A page for each sheet."""
    habits = habits or PdfHabits()
    objects = [
        f"<</Type/Catalog/Pages {_PAGE_TREE} 0 R>>".encode(),
        b"",
        b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>",
    ]
    pages = [_add_page(objects, sheet, habits) for sheet in (_with_cover(sheets) if habits.has_cover else sheets)]
    kids = " ".join(f"{number} 0 R" for number in pages)
    objects[_PAGE_TREE - 1] = f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>".encode()
    return _file(objects)


def _with_cover(sheets: Sequence[Sheet]) -> list[Sheet]:
    first = sheets[0]
    cover = Sheet(
        first.style, first.width_mm, first.height_mm, texts=[text for text in first.texts if "mm/" in text[2]]
    )
    return [cover, *(replace(sheet, texts=[text for text in sheet.texts if "mm/" not in text[2]]) for sheet in sheets)]


def _add_page(objects: list[bytes], sheet: Sheet, habits: PdfHabits) -> int:
    """Returns the number of the page's object."""
    operators, forms = page_operators(sheet, habits), ""
    reach = round(max(sheet.width_mm, sheet.height_mm) * habits.dots_per_mm)
    for _ in range(habits.nested_forms):
        keys = f"/Subtype/Form/BBox[0 0 {reach} {reach}]/Matrix[{FORM_SCALE} 0 0 {FORM_SCALE} {FORM_SHIFT} 0]"
        objects.append(_stream(operators, keys + _resources(forms)))
        operators = f"q {1 / FORM_SCALE} 0 0 {1 / FORM_SCALE} {-FORM_SHIFT / FORM_SCALE} 0 cm /Inner Do Q"
        forms = f"/Inner {len(objects)} 0 R"

    units_per_mm = PT_PER_MM * habits.scale / habits.user_unit
    width, height = np.roll([sheet.width_mm, sheet.height_mm], habits.quarter_turns) * units_per_mm
    margin, dot = habits.margin_mm * units_per_mm, units_per_mm / habits.dots_per_mm
    matrix = [
        (dot, 0, 0, -dot, margin, margin + height),
        (0, dot, dot, 0, margin, margin),
        (-dot, 0, 0, dot, margin + width, margin),
        (0, -dot, -dot, 0, margin + width, margin + height),
    ][habits.quarter_turns]
    objects.append(_stream(f"{_numbers(*matrix)} cm\n{operators}"))
    page_keys = (
        f"/MediaBox[{_numbers(0, 0, width + 2 * margin, height + 2 * margin)}]",
        f"/CropBox[{_numbers(margin, margin, width + margin, height + margin)}]",
        f"/Rotate {90 * habits.quarter_turns * habits.is_turned_back}/UserUnit {habits.user_unit}",
        f"/Contents {len(objects)} 0 R{_resources(forms)}",
    )
    objects.append(f"<</Type/Page/Parent {_PAGE_TREE} 0 R{''.join(page_keys)}>>".encode())
    return len(objects)


def _numbers(*values: float) -> str:
    return " ".join(
        np.format_float_positional(value, precision=9, fractional=False, trim="-") for value in map(float, values)
    )


def _resources(forms: str) -> str:
    return f"/Resources<</Font<<{FONT} {_FONT} 0 R>>/XObject<<{forms}>>>>"


def _stream(operators: str, keys: str = "") -> bytes:
    packed = zlib.compress(operators.encode(), 1)
    return f"<<{keys}/Filter/FlateDecode/Length {len(packed)}>>\nstream\n".encode() + packed + b"\nendstream"


def _file(objects: list[bytes]) -> bytes:
    content, table = b"%PDF-1.6\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(content):010} 00000 n \n"
        content += f"{number} 0 obj\n".encode() + body + b"\nendobj\n"
    trailer = f"trailer\n<</Size {len(objects) + 1}/Root 1 0 R>>\nstartxref\n{len(content)}\n%%EOF\n"
    return content + (table + trailer).encode()
