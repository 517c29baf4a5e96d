"""ECGs and motifs as SVG, on the grid that clinicians read: 25 mm a second, 10 mm a millivolt."""

import math
from collections.abc import Sequence

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.subject import Mark
from cardiomotif.core.svg import box, curve, label, svg
from cardiomotif.ecg.prepared import PreparedEcg
from cardiomotif.ecg.processing.filters import WORKING_RATE_HZ

_SQUARE_PX = 20  # a large square: 0.2 s by 0.5 mV
_PX_PER_S, _PX_PER_MV = _SQUARE_PX / 0.2, _SQUARE_PX / 0.5
_ROW_S = 10.0
_LEFT_PX = 3 * _SQUARE_PX
_TALLEST_MV = 4.0  # an artefact must not push the other leads off the screen
_MOST_ROWS = 36
_GRID_COLOUR, _FAINT_INK = "#f3d3d3", "#8c959f"


def draw_ecg(prepared: PreparedEcg, marks: Sequence[Mark]) -> str:
    """A row for each lead and each ten seconds. Leads that were left out are grey."""
    duration_s, length = prepared.recording.duration_s, round(_ROW_S * WORKING_RATE_HZ)
    stretches = max(min(math.ceil(duration_s / _ROW_S - 0.05), _MOST_ROWS // len(prepared.leads)), 1)
    parts, top = [], 0.0
    for stretch in range(stretches):
        start_s = stretch * _ROW_S
        for lead, whole_mv, usable in zip(prepared.leads, prepared.clean_mv, prepared.usable, strict=True):
            samples_mv = np.clip(whole_mv[stretch * length :][:length], -_TALLEST_MV, _TALLEST_MV)
            above, below = (_whole_squares(np.nanmax(side, initial=0)) for side in (samples_mv, -samples_mv))
            for mark in marks:
                first_s, last_s = max(mark.match.start_s - start_s, 0), min(mark.match.end_s - start_s, _ROW_S)
                if mark.match.lead in (lead, None) and first_s < last_s:
                    left, width = _LEFT_PX + first_s * _PX_PER_S, (last_s - first_s) * _PX_PER_S
                    parts.append(box(left, top + 2, width, above + below - 4, mark.colour, mark.name))
            x = _LEFT_PX + np.arange(len(samples_mv)) * (_PX_PER_S / WORKING_RATE_HZ)
            y = top + above - _PX_PER_MV * samples_mv
            parts += [curve(x, y) if usable else curve(x, y, _FAINT_INK), label(4, top + above, lead[:8], size=13)]
            if stretches > 1 or prepared.recording.start_s:
                parts.append(label(4, top + above + 14, f"{prepared.recording.start_s + start_s:.0f} s"))
            top += above + below
    width = _LEFT_PX + _ROW_S * _PX_PER_S
    scale = label(width, top + 14, "Filtered. A square is 0.2 s by 0.5 mV.", "end")
    picture = svg(width + 1, top + 20, _grid(_LEFT_PX, width, top) + "".join(parts) + scale, "The ECG and its matches")
    return f'<div class="wide">{picture}</div>'


def draw_motif(times_s: Array, shape_mv: Array, description: str) -> str:
    """A motif's leads over one another, in their place in the beat. The upright line is the middle of the QRS."""
    x = np.interp(times_s, times_s[[0, -1]], (4, 116))
    reach_mv = max(float(np.nanmax(np.abs(shape_mv))), 0.1)
    axes = f'<path d="M4 36H116M{np.interp(0, times_s, x):.1f} 4V68" stroke="{_GRID_COLOUR}"/>'
    lines = "".join(curve(x, 36 - 32 * lead_mv / reach_mv, width=1.2) for lead_mv in shape_mv)
    texts = label(118, 9, f"{reach_mv:.1f} mV", "end", 7, _FAINT_INK) + label(60, 78, description, "middle", 7)
    return svg(120, 80, axes + lines + texts, description)


def _whole_squares(height_mv: float) -> int:
    return _SQUARE_PX * max(math.ceil(height_mv * _PX_PER_MV / _SQUARE_PX), 1)


def _grid(left: float, right: float, bottom: float) -> str:
    upright = "".join(f"M{x:g} 0V{bottom:g}" for x in np.arange(left, right + 1, _SQUARE_PX))
    level = "".join(f"M{left:g} {y:g}H{right:g}" for y in np.arange(0, bottom + 1, _SQUARE_PX))
    return f'<path d="{upright}{level}" stroke="{_GRID_COLOUR}"/>'
