"""A sheet's traces as the operators of a PDF's page, in each way of cutting them into paths."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import soxr

from cardiomotif_train.paper.simulators.pdf_habits import PdfHabits
from cardiomotif_train.paper.simulators.typesetting import PLOT_RATE_HZ, Sheet

IN_LINE_MM = 0.002  # a point this near the line between its neighbours makes no corner
BEHIND_WINDOW_MM = 30.0
EDGE_SAMPLES = 200  # mirrored beyond a trace's ends while it is resampled, or they would ring


def trace_operators(sheet: Sheet, habits: PdfHabits) -> str:
    """Of the traces, the pulses and what links them."""
    traces = [_resampled(trace, sheet.style.speed_mm_per_s, habits.rate_hz) for trace in sheet.traces]
    others = [*sheet.pulses, *sheet.links]
    if habits.paths == "rows":
        return strokes(_rows(sheet, traces), habits)
    if habits.paths == "page":
        return "".join(path(line, habits) for line in [*traces, *others]) + "S\n"
    if habits.paths == "segments":
        return strokes((np.array(pair) for line in [*traces, *others] for pair in pairwise(line)), habits)
    if habits.paths == "chunks":
        return strokes([*_chunks(traces, round(habits.rate_hz)), *others], habits)
    if habits.paths == "curves":
        return "".join(_curves(trace, habits) for trace in traces) + strokes(others, habits)
    if habits.paths == "windows":
        return "".join(_behind_window(trace, sheet, habits) for trace in traces) + strokes(others, habits)
    if habits.paths == "corners":
        traces = [_corners(trace) for trace in traces]
    return strokes([*traces, *others], habits)


def strokes(lines: Iterable[np.ndarray], habits: PdfHabits) -> str:
    return "".join(path(line, habits) + "S\n" for line in lines)


def path(line_mm: np.ndarray, habits: PdfHabits) -> str:
    first, *others = places(line_mm, habits)
    return f"{first} m " + "".join(f"{place} l " for place in others)


def places(points_mm: np.ndarray, habits: PdfHabits) -> list[str]:
    return [f"{x} {y}" for x, y in np.rint(np.multiply(points_mm, habits.dots_per_mm)).astype(int).tolist()]


def _resampled(trace: np.ndarray, speed_mm_per_s: float, rate_hz: float) -> np.ndarray:
    if rate_hz == PLOT_RATE_HZ:
        return trace
    fine_hz = 16 * PLOT_RATE_HZ
    fine_mm = soxr.resample(np.pad(trace[:, 1], EDGE_SAMPLES, "reflect", reflect_type="odd"), PLOT_RATE_HZ, fine_hz)
    fine_s = np.arange(len(fine_mm)) / fine_hz - EDGE_SAMPLES / PLOT_RATE_HZ
    times_s = np.arange(round(len(trace) * rate_hz / PLOT_RATE_HZ)) / rate_hz
    return np.column_stack([trace[0, 0] + times_s * speed_mm_per_s, np.interp(times_s, fine_s, fine_mm)])


def _rows(sheet: Sheet, traces: list[np.ndarray]) -> list[np.ndarray]:
    """The pen is not lifted between a row's leads, or between them and its pulses."""
    rows: list[list[np.ndarray]] = []
    for trace in traces:
        if not rows or trace[0, 0] < rows[-1][-1][0, 0] + 1:
            rows.append([])
        rows[-1].append(trace)
    levels_mm = np.array([np.median(row[0][:, 1]) for row in rows])
    for pulse in sheet.pulses:
        rows[np.abs(levels_mm - pulse[0, 1]).argmin()].append(np.vstack([pulse[0] - (0.5, 0), pulse]))
    return [np.concatenate(sorted(row, key=lambda line: line[0, 0])) for row in rows]


def _chunks(traces: list[np.ndarray], samples: int) -> list[np.ndarray]:
    """Second by second, each of them in every row before the next."""
    chunks = [trace[start : start + samples + 1] for trace in traces for start in range(0, len(trace) - 1, samples)]
    return sorted(chunks, key=lambda chunk: chunk[0, 0])


def _curves(trace: np.ndarray, habits: PdfHabits) -> str:
    handles = np.gradient(trace, axis=0) / 3
    first = places(trace[:1], habits)[0]
    controls = (places(points, habits) for points in ((trace + handles)[:-1], (trace - handles)[1:], trace[1:]))
    return f"{first} m " + "".join(f"{a} {b} {c} c " for a, b, c in zip(*controls, strict=True)) + "S\n"


def _corners(trace: np.ndarray) -> np.ndarray:
    """No two neighbours are left out, so that the errors do not add up."""
    is_in_line = np.abs(np.diff(trace[:, 1], 2)) < 2 * IN_LINE_MM
    is_in_line[::2] = False
    return trace[~np.pad(is_in_line, 1)]


def _behind_window(trace: np.ndarray, sheet: Sheet, habits: PdfHabits) -> str:
    """The path goes on to both sides, as the trace's own mirror image."""
    step_mm = trace[1, 0] - trace[0, 0]
    more = round(BEHIND_WINDOW_MM / step_mm)
    x_mm = trace[0, 0] + step_mm * np.arange(-more, len(trace) + more)
    longer = np.column_stack([x_mm, np.pad(trace[:, 1], more, "reflect")])
    corner, size = places(np.array([[trace[0, 0], 0], [trace[-1, 0] - trace[0, 0], sheet.height_mm]]), habits)
    return f"q {corner} {size} re W n {path(longer, habits)}S Q\n"
