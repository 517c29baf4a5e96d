"""Which printed names belong to which row."""

import numpy as np

from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.digitiser.vector.rows import Span
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.readers.drawings import Label

BESIDE_MM = 25.0  # a name may stand this far before its row or after it, beyond the pulse
WIDEST_SPACING_MM = 40.0  # of rows; a lone row is taken to have it
OFFSET_SHARES = np.linspace(-0.9, 0.9, 73)  # of the spacing: how far below their rows the names of a page may stand
OFFSET_COST = 0.05  # for each millimetre, so that of two readings the one with nearer names wins
OWN_SHARE = 0.45  # of the spacing: how far a name may be from where the others put it, as the baseline wanders
MISSING_ROW_SHARE = 1.3  # of the spacing; a name this near the rows that belongs to none of them has lost its trace
SAME_PLACE_MM = 2.0  # bold print may be the same name twice, and the names of one column are this well in line
BEFORE_PANEL_MM = 8.0
MAX_LABELS = 200  # tables of measurements name each lead a few times


def labels_beside(rows: list[Trace], labels: tuple[Label, ...], panels: list[Span]) -> list[Label]:
    """Without the names of median beats, unless there are no others: a row may begin with its median beat."""
    left_mm = min([row.left_mm for row in rows] + [left for left, _ in panels])
    right_mm = max(row.right_mm for row in rows)
    near = [label for label in labels if left_mm - BESIDE_MM < label.x_mm < right_mm + BESIDE_MM]
    if len(near) > MAX_LABELS:
        raise UnclearError
    return [label for label in near if not any(_is_over(label, panel) for panel in panels)] or near


def row_labels(rows: list[Trace], labels: list[Label]) -> list[list[Label]]:
    """For each row, from left to right. All the names of a page stand about as far above or below their rows."""
    labels = _distinct(labels)
    found: list[list[Label]] = [[] for _ in rows]
    if not labels:
        return found
    levels_mm = np.array([row.level_mm for row in rows])
    spacing_mm = min(float(np.median(np.diff(levels_mm))) if len(rows) > 1 else np.inf, WIDEST_SPACING_MM)
    below_mm = np.array([label.y_mm for label in labels])[:, None] - levels_mm

    def cost(offset_mm: float) -> float:
        of_rows_mm = np.minimum(np.abs(below_mm - offset_mm).min(axis=0), OWN_SHARE * spacing_mm)
        return float(of_rows_mm.sum()) + OFFSET_COST * abs(offset_mm)

    off_mm = np.abs(below_mm - min(OFFSET_SHARES * spacing_mm, key=cost))
    strays = []
    for label, row, share in zip(labels, off_mm.argmin(axis=1), off_mm.min(axis=1) / spacing_mm, strict=True):
        if share < OWN_SHARE:
            found[row].append(label)
        elif share < MISSING_ROW_SHARE:
            strays.append(label)
    if any(_is_in_line(stray, label) for stray in strays for row in found for label in row):
        raise UnclearError
    return found


def _is_over(label: Label, panel: Span) -> bool:
    left_mm, right_mm = panel
    return left_mm - BEFORE_PANEL_MM < label.x_mm < (left_mm + right_mm) / 2


def _distinct(labels: list[Label]) -> list[Label]:
    kept: list[Label] = []
    for label in sorted(labels, key=lambda label: label.x_mm):
        places = ((other.x_mm - label.x_mm, other.y_mm - label.y_mm) for other in kept if other.lead == label.lead)
        if all(np.hypot(*place) > SAME_PLACE_MM for place in places):
            kept.append(label)
    return kept


def _is_in_line(stray: Label, label: Label) -> bool:
    return stray.lead != label.lead and abs(stray.x_mm - label.x_mm) < SAME_PLACE_MM
