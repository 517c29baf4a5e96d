"""ECGs and motifs as SVG, on the grid that clinicians read: 25 mm a second, 10 mm a millivolt."""

import math
from collections.abc import Sequence

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import box, curve, label, svg
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ, in_samples

_SQUARE_PX = 20  # a large square: 0.2 s by 0.5 mV
_PX_PER_S, _PX_PER_MV = _SQUARE_PX / 0.2, _SQUARE_PX / 0.5
_ROW_S = 10.0
_LEAST_ROW_SHARE = 0.05  # what is left over gets no row unless it fills more of one than this
_LEFT_PX = 3 * _SQUARE_PX  # room for the leads' names,
_LONGEST_NAME = 8  # which are cut to this many characters
_TEXT_LINE_PX = 14
_MARK_INSET_PX = 2  # keeps the boxes of neighbouring rows apart
_TALLEST_MV = 4.0  # an artefact must not push the other leads off the screen
_MOST_ROWS = 36
_GRID_COLOUR, _FAINT_INK = "#f3d3d3", "#8c959f"
_LEAST_MOTIF_REACH_MV = 0.1  # a nearly flat motif is not stretched to fill its frame


def draw_ecg(prepared: PreparedEcg, marks: Sequence[Mark]) -> str:
    """A row for each lead and each ten seconds. Leads that were left out are grey."""
    recording = prepared.recording
    stretches = _stretch_count(prepared)
    length = in_samples(_ROW_S)
    parts, top = [], 0.0
    for stretch in range(stretches):
        start_s = stretch * _ROW_S
        for lead, whole_mv, usable in zip(prepared.leads, prepared.clean_mv, prepared.usable, strict=True):
            samples_mv = np.clip(whole_mv[stretch * length :][:length], -_TALLEST_MV, _TALLEST_MV)
            above = _whole_squares(np.nanmax(samples_mv, initial=0))
            below = _whole_squares(np.nanmax(-samples_mv, initial=0))
            baseline = top + above
            parts += _mark_boxes(marks, lead, start_s, top, above + below)
            parts.append(_trace(samples_mv, baseline, usable))
            parts.append(label(4, baseline, lead[:_LONGEST_NAME], size=13))
            if stretches > 1 or recording.start_s:
                parts.append(label(4, baseline + _TEXT_LINE_PX, f"{recording.start_s + start_s:.0f} s"))
            top += above + below
    return _on_grid("".join(parts), bottom=top)


def draw_motif(times_s: Array, shape_mv: Array, description: str) -> str:
    """A motif's leads over one another, in their place in the beat. The upright line is the middle of the QRS."""
    left, right, top, bottom = 4, 116, 4, 68
    baseline = (top + bottom) // 2
    x = np.interp(times_s, times_s[[0, -1]], (left, right))
    qrs_x = np.interp(0, times_s, x)
    axes = f'<path d="M{left} {baseline}H{right}M{qrs_x:.1f} {top}V{bottom}" stroke="{_GRID_COLOUR}"/>'

    reach_mv = max(float(np.nanmax(np.abs(shape_mv))), _LEAST_MOTIF_REACH_MV)
    reach_px = baseline - top
    lines = "".join(curve(x, baseline - reach_px * lead_mv / reach_mv, width=1.2) for lead_mv in shape_mv)
    scale = label(118, 9, f"{reach_mv:.1f} mV", "end", size=7, colour=_FAINT_INK)
    caption = label(60, 78, description, "middle", size=7)
    return svg(120, 80, axes + lines + scale + caption, description)


def _stretch_count(prepared: PreparedEcg) -> int:
    """How many rows each lead gets."""
    needed = math.ceil(prepared.recording.duration_s / _ROW_S - _LEAST_ROW_SHARE)
    allowed = _MOST_ROWS // len(prepared.leads)
    return max(min(needed, allowed), 1)


def _mark_boxes(marks: Sequence[Mark], lead: str, start_s: float, top: float, height: float) -> list[str]:
    """A box for each mark that falls in the row of this lead that begins at `start_s`."""
    boxes = []
    for mark in marks:
        first_s = max(mark.match.start_s - start_s, 0)
        last_s = min(mark.match.end_s - start_s, _ROW_S)
        if mark.match.lead in (lead, None) and first_s < last_s:
            left = _LEFT_PX + first_s * _PX_PER_S
            width = (last_s - first_s) * _PX_PER_S
            boxes.append(box(left, top + _MARK_INSET_PX, width, height - 2 * _MARK_INSET_PX, mark.colour, mark.name))
    return boxes


def _trace(samples_mv: Array, baseline: float, usable: bool) -> str:
    x = _LEFT_PX + np.arange(len(samples_mv)) * (_PX_PER_S / WORKING_RATE_HZ)
    y = baseline - _PX_PER_MV * samples_mv
    return curve(x, y) if usable else curve(x, y, _FAINT_INK)


def _on_grid(rows: str, bottom: float) -> str:
    right = _LEFT_PX + _ROW_S * _PX_PER_S
    scale = label(right, bottom + _TEXT_LINE_PX, "Filtered. A square is 0.2 s by 0.5 mV.", "end")
    content = _grid(_LEFT_PX, right, bottom) + rows + scale
    picture = svg(right + 1, bottom + _SQUARE_PX, content, "The ECG and its matches")
    return f'<div class="wide">{picture}</div>'


def _whole_squares(height_mv: float) -> int:
    return _SQUARE_PX * max(math.ceil(height_mv * _PX_PER_MV / _SQUARE_PX), 1)


def _grid(left: float, right: float, bottom: float) -> str:
    upright = "".join(f"M{x:g} 0V{bottom:g}" for x in np.arange(left, right + 1, _SQUARE_PX))
    level = "".join(f"M{left:g} {y:g}H{right:g}" for y in np.arange(0, bottom + 1, _SQUARE_PX))
    return f'<path d="{upright}{level}" stroke="{_GRID_COLOUR}"/>'
