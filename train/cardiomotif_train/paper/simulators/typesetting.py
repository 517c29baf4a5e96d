"""Where everything goes on a printed ECG, in millimetres from its top left corner."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import soxr

from cardiomotif.core.errors import InputError
from cardiomotif.ecg.leads import INVERTED_AVR
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.layouts import Layout, layout_named
from cardiomotif_train.paper.simulators.styles import Style

PLOT_RATE_HZ = 500.0
MAX_ROWS_HEIGHT_MM = 175.0  # what an A4 sheet leaves below a header
PULSE_FOOT_MM = 1.0
MOST_BANDS = 5
BAND_MM = 30.0  # the height of a grid that holds one row
ROMANCE_NAMES = {"I": "DI", "II": "DII", "III": "DIII"}


@dataclass
class Sheet:
    """Lines are arrays of points by (x, y). A text is anchored at its lower left corner."""

    style: Style
    width_mm: float
    height_mm: float
    traces: list[np.ndarray] = field(default_factory=list)
    pulses: list[np.ndarray] = field(default_factory=list)
    links: list[np.ndarray] = field(default_factory=list)
    """Drawn with the trace's pen but no part of a signal: the feet of pulses, the steps from lead to lead."""
    separators: list[np.ndarray] = field(default_factory=list)
    scribbles: list[np.ndarray] = field(default_factory=list)
    texts: list[tuple[float, float, str]] = field(default_factory=list)
    lead_changes: list[tuple[float, float]] = field(default_factory=list)
    grid_boxes: list[tuple[float, float, float, float]] = field(default_factory=list)
    """The left, top, right and bottom of each patch of grid. With none, the grid fills the sheet."""


class _Stretch(NamedTuple):
    """One lead in one row. `times` count samples from the row's left end."""

    name: str
    times: np.ndarray
    samples_mv: np.ndarray


def typeset(ecg: Ecg, style: Style) -> Sheet:
    """As much of the signal as fits on a page. Leads that it lacks are left blank."""
    layout, rng = layout_named(style.layout), np.random.default_rng(style.seed)
    duration_s = min(ecg.duration_s, style.row_width_mm / style.speed_mm_per_s)
    rows = _bands(ecg, style, duration_s) if layout.is_banded else _rows(ecg, layout, style, duration_s)
    width_mm, pulse_room_mm = duration_s * style.speed_mm_per_s, _pulse_room_mm(style)
    left_mm = rng.uniform(4, 9) + (0 if style.pulse == "right" else pulse_room_mm)
    spacing_mm = min(style.row_spacing_mm, MAX_ROWS_HEIGHT_MM / len(rows))
    header_lines = len(style.header) + style.is_scale_in_header
    top_mm = 12 + 1.4 * style.text_height_mm * header_lines + 1.3 * style.gain_mm_per_mv + rng.uniform(0, 5)
    sheet = Sheet(style, np.ceil(width_mm + pulse_room_mm + 14), np.ceil(top_mm + spacing_mm * (len(rows) - 1) + 25))

    for row, stretches in enumerate(rows):
        baseline_mm = top_mm + row * spacing_mm
        if style.is_on_lines:
            baseline_mm = 5.0 * round(baseline_mm / 5)
        _set_row(sheet, stretches, left_mm, baseline_mm)
        starts_mm = [left_mm + stretch.times[0] / PLOT_RATE_HZ * style.speed_mm_per_s for stretch in stretches]
        for pulse_mm in _pulse_lefts_mm(style, row, len(rows), starts_mm, width_mm):
            _set_pulse(sheet, pulse_mm, baseline_mm)
        if style.has_grid_in_bands:
            band_top_mm = baseline_mm - 2 / 3 * BAND_MM
            sheet.grid_boxes.append((left_mm, band_top_mm, left_mm + width_mm, band_top_mm + BAND_MM))

    _set_header_and_scale(sheet)
    for _ in range(style.scribbles):
        sheet.scribbles += handwriting(rng, rng.uniform(0, sheet.width_mm - 60), rng.uniform(8, sheet.height_mm))
    return sheet


def handwriting(rng: np.random.Generator, left_mm: float, baseline_mm: float) -> list[np.ndarray]:
    """A few words of loops and strokes."""
    words, size_mm, slope = [], rng.uniform(1.2, 3.5), rng.normal(0, 0.12)
    for _ in range(rng.integers(2, 8)):
        letters = rng.integers(1, 7)
        steps = np.linspace(0, letters, 30 * letters)
        reach_x, reach_y, lag = (
            np.interp(steps, np.linspace(0, letters, 2 * letters), rng.uniform(low, high, 2 * letters))
            for low, high in ((0.3, 0.9), (0.3, 1.6), (-1.2, 1.2))
        )
        y = size_mm * reach_y * np.cos(2 * np.pi * steps)
        x = size_mm * (1.2 * steps + reach_x * np.sin(2 * np.pi * steps + lag)) - 0.3 * y
        words.append(np.column_stack([left_mm + x, baseline_mm + y + slope * x]))
        advance_mm = size_mm * (1.2 * letters + rng.uniform(0.5, 2))
        left_mm, baseline_mm = left_mm + advance_mm, baseline_mm + slope * advance_mm
    return words


def _rows(ecg: Ecg, layout: Layout, style: Style, duration_s: float) -> list[list[_Stretch]]:
    # An extra column repeats the last one's leads.
    columns = [layout.column_leads(column) or layout.leads[-layout.rows :] for column in range(layout.columns)]
    rows = [list(names) for names in zip(*columns, strict=True)]
    rows += [[name] for name in style.strips or layout.strips]
    if layout.name == "strip" and "II" not in ecg.leads:
        rows = [[ecg.leads[0]]]
    signals_mv = _signals_mv(ecg, {name for row in rows for name in row})

    def stretch(name: str, column: int, columns: int) -> _Stretch:
        count, lag = round(duration_s * PLOT_RATE_HZ / columns), round(column * style.column_lag_s * PLOT_RATE_HZ)
        has_pulse_after = style.pulse == "columns" and column < columns - 1
        end = (column + 1) * count - has_pulse_after * _pulse_room_samples(style)
        times = np.arange(column * count, min(end, len(signals_mv[name]) - lag))
        return _Stretch(name, times, signals_mv[name][times + lag])

    return [[stretch(name, column, len(names)) for column, name in enumerate(names)] for names in rows]


def _bands(ecg: Ecg, style: Style, duration_s: float) -> list[list[_Stretch]]:
    """Lead I, or the only one, from row to row."""
    name = "I" if "I" in ecg.leads else ecg.leads[0]
    samples_mv = _signals_mv(ecg, {name})[name]
    count = round(duration_s * PLOT_RATE_HZ)
    places = np.arange(len(samples_mv)) + (style.pulse == "first") * _pulse_room_samples(style)
    bands = min(math.ceil(places[-1] / count), MOST_BANDS)
    in_bands = [places // count == band for band in range(bands)]
    return [[_Stretch(name, places[is_in] % count, samples_mv[is_in])] for is_in in in_bands]


def _signals_mv(ecg: Ecg, names: set[str]) -> dict[str, np.ndarray]:
    signals_mv = {}
    for name in names:
        samples = ecg.select(["aVR" if name == INVERTED_AVR else name]).samples_mv[0]
        recorded = np.isfinite(samples)
        samples = np.where(recorded, samples - (np.median(samples[recorded]) if recorded.any() else 0), 0)
        # Straight lines between sparse samples would print corners that no heart makes.
        smooth = soxr.resample(samples.astype(np.float32), ecg.rate_hz, PLOT_RATE_HZ)
        nearest = np.minimum(np.arange(len(smooth)) * ecg.rate_hz // PLOT_RATE_HZ, len(samples) - 1).astype(int)
        signals_mv[name] = np.where(recorded[nearest], -smooth if name == INVERTED_AVR else smooth, np.nan)
    if not any(np.isfinite(samples).any() for samples in signals_mv.values()):
        raise InputError(f"The recording has none of the leads to print: it has {', '.join(ecg.leads)}.")
    return signals_mv


def _set_header_and_scale(sheet: Sheet) -> None:
    style = sheet.style
    gain = f"{style.gain_mm_per_mv:g}" + (f"/{style.gain_mm_per_mv / 2:g}" if style.halves_chest_gain else "")
    scale = style.scale_line.format(speed=f"{style.speed_mm_per_s:g}", gain=gain)
    for number, line in enumerate([*style.header, scale] if style.is_scale_in_header else style.header, 1):
        sheet.texts.append((6, 2 + 1.4 * style.text_height_mm * number, line))
    if not style.is_scale_in_header:
        sheet.texts.append((20, sheet.height_mm - 3, scale))


def _spelt(name: str, style: Style) -> str:
    return {"usual": name, "capitals": name.upper(), "romance": ROMANCE_NAMES.get(name, name)}[style.names]


def _set_row(sheet: Sheet, stretches: list[_Stretch], left_mm: float, baseline_mm: float) -> None:
    style = sheet.style
    for column, (name, times, samples_mv) in enumerate(stretches):
        x = left_mm + times / PLOT_RATE_HZ * style.speed_mm_per_s
        gain_mm_per_mv = style.gain_mm_per_mv / (2 if style.halves_chest_gain and name.startswith("V") else 1)
        points = np.column_stack([x, baseline_mm - samples_mv * gain_mm_per_mv])
        if style.names != "none":
            right_mm, down_mm = style.label_offset_mm
            sheet.texts.append((x[0] + right_mm, baseline_mm + down_mm, _spelt(name, style)))
        if column and style.pulse != "columns":
            sheet.lead_changes.append((x[0], baseline_mm))
            sheet.separators += [np.array([[x[0], baseline_mm + y] for y in span]) for span in _separator_spans(style)]
            points = points[x >= x[0] + style.lead_gap_mm]
            follows = bool(sheet.traces) and 0 < x[0] - sheet.traces[-1][-1, 0] < 1
            if style.joined and not style.lead_gap_mm and follows and np.isfinite(points[0, 1]):
                sheet.links.append(np.array([sheet.traces[-1][-1], points[0]]))
        pieces = np.split(points, np.flatnonzero(np.diff(np.isnan(points[:, 1]))) + 1)
        sheet.traces += [piece for piece in pieces if len(piece) > 1 and np.isfinite(piece[0, 1])]


def _separator_spans(style: Style) -> list[tuple[float, float]]:
    reach_mm, half_row_mm = 2 + style.seed % 5 / 2, style.row_spacing_mm / 2
    return {
        "bar": [(-reach_mm, reach_mm)],
        "split bar": [(-reach_mm - 4, -reach_mm + 0.5), (reach_mm - 0.5, reach_mm + 4)],
        "line": [(-half_row_mm, half_row_mm)],
        "dashes": [(y, y + 0.4) for y in np.arange(-half_row_mm, half_row_mm, 0.6 + style.seed % 3 * 0.3).tolist()],
        "none": [],
    }[style.separator]


def _pulse_room_mm(style: Style) -> float:
    return style.pulse_s * style.speed_mm_per_s + PULSE_FOOT_MM + style.pulse_gap_mm


def _pulse_room_samples(style: Style) -> int:
    return round(_pulse_room_mm(style) / style.speed_mm_per_s * PLOT_RATE_HZ)


def _pulse_lefts_mm(style: Style, row: int, rows: int, starts_mm: list[float], width_mm: float) -> list[float]:
    """`starts_mm` are those of the row's leads."""
    before_mm = [start_mm - _pulse_room_mm(style) + PULSE_FOOT_MM for start_mm in starts_mm]
    return {
        "left": before_mm[:1],
        "right": [starts_mm[0] + width_mm + style.pulse_gap_mm + PULSE_FOOT_MM],
        "once": before_mm[:1] if row == rows // 2 else [],
        "first": before_mm[:1] if row == 0 else [],
        "columns": before_mm,
        "none": [],
    }[style.pulse]


def _set_pulse(sheet: Sheet, left_mm: float, baseline_mm: float) -> None:
    style = sheet.style
    right_mm, top_mm = left_mm + style.pulse_s * style.speed_mm_per_s, baseline_mm - style.gain_mm_per_mv
    middle_mm, second_top_mm = (
        (left_mm + right_mm) / 2,
        (top_mm + baseline_mm) / 2 if style.halves_chest_gain else top_mm,
    )
    x = [left_mm, left_mm, middle_mm, middle_mm, right_mm, right_mm]
    sheet.pulses.append(np.column_stack([x, [baseline_mm, top_mm, top_mm, second_top_mm, second_top_mm, baseline_mm]]))
    for start_mm, end_mm in ((left_mm - PULSE_FOOT_MM, left_mm), (right_mm, right_mm + min(style.pulse_gap_mm, 1.5))):
        sheet.links.append(np.array([[start_mm, baseline_mm], [end_mm, baseline_mm]]))
