"""Where the columns of a layout begin and end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, CELLS_PER_MM, PULSE_MARK, Ink
from cardiomotif.paper.digitiser.tracing.rows import WEAK_WEIGHT, Rows
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

END_TOLERANCE_PX = 12  # a pulse or a label may hide this much of a trace's end
EXACT_END_PX = 2
MARK_REACH_CELLS = 2 * CELLS_PER_MM  # above and below a row's baseline
BREAK_LEAP_PX = 3
BREAK_AS_CHANGE = 0.15  # a break in every row at once counts as a mark of this strength
CHANGE_BLUR_CELLS, CHANGE_KERNEL = 1.0, (9, 1)
USUAL_WIDTH_PX = 250 * PX_PER_MM  # ten seconds at 25 mm/s
MOST_HIDDEN_PX = 8 * PX_PER_MM  # of a row's start, by its name
# A pulse between columns is marked above most rows' baselines, near where equal columns would meet.
PULSE_REACH_CELLS, PULSE_LOG_ODDS, PULSE_NEAR_PX = 12 * CELLS_PER_MM, -1.0, 14 * PX_PER_MM
NARROWEST_PULSE_PX = 1.5 * PX_PER_MM  # a separator is narrower
PULSE_FOOT_PX = PX_PER_MM
SEPARATOR_ACROSS_PX, SEPARATOR_ALONG_PX = np.arange(-8, 8), np.arange(-24, 24)
FAINTEST_SEPARATOR, MOST_MOVE_PX = 30, 2.5  # in grey levels; most grids' lines are fainter
# The scores of a placing, where an end that fits counts 1.
EXACT_END_BONUS = 0.3
USUAL_WIDTH_BONUS = 1.2
NAMES_PITCH_BONUS, NAME_SCATTER_PX = 2.0, 1.2 * PX_PER_MM  # the columns lie as far apart as their names
NAMES_START_BONUS, NAME_FROM_START_PX, NAME_REACH_PX = 1.0, PX_PER_MM, 3 * PX_PER_MM  # and start near them
CHANGE_WEIGHT = 4.0  # the network marks a change of lead with a quarter to a half
CROPPED_LEFT_WEIGHT = 0.3  # people who crop a page keep the first leads' names, so that end still says a little
# The coarse search: how far the columns may lie within the traces, and beyond them as a share of their length.
LEFT_WITHIN_PX, LEFT_BEYOND_SHARE, LEFT_STEP_PX = 15 * PX_PER_MM, 0.3, 3
WIDTH_WITHIN_PX, WIDTH_BEYOND_SHARE, WIDTH_STEP_PX = 3 * PX_PER_MM, 0.6, 8
# The fine search, around what that found.
FINE_LEFTS_PX = np.linspace(-6, 6, 25)
FINE_WIDTHS_PX = np.arange(-WIDTH_STEP_PX, WIDTH_STEP_PX + 1)


class Cropping(NamedTuple):
    """Whether the traces run out of the picture on each side."""

    left: bool
    right: bool


def column_spans_px(layout: Layout, rows: Rows, ink: Ink, cropping: Cropping, names_px: Array | None) -> Array:
    """Where each column begins and ends. `names_px` is where their names begin, if those were read."""
    first, end = rows.extent_px
    if layout.columns == 1:
        is_start_hidden = 0 < USUAL_WIDTH_PX - (end - first) < MOST_HIDDEN_PX and not any(cropping)
        return np.array([[end - USUAL_WIDTH_PX if is_start_hidden else first, end]], float)
    if gaps_px := _gaps_with_pulses_px(layout, rows, ink):
        return _spans_between_px(gaps_px, first, end)
    edges_px = _equal_columns_px(layout, rows, ink, cropping, names_px)
    return np.column_stack([edges_px[:-1], edges_px[1:]])


def _spans_between_px(gaps_px: list[tuple[int, int]], first: int, end: int) -> Array:
    spans_px = np.reshape([first, *np.ravel(gaps_px), end], (-1, 2)).astype(float)
    pitch_px = (end - spans_px[1, 0]) / len(gaps_px)
    if 0 < first - (spans_px[1, 0] - pitch_px) < MOST_HIDDEN_PX:
        spans_px[0, 0] = spans_px[1, 0] - pitch_px
    return spans_px


def _gaps_with_pulses_px(layout: Layout, rows: Rows, ink: Ink) -> list[tuple[int, int]]:
    """Where the traces stop for a pulse and where they go on, if there is one near every change of lead."""
    baseline_cells = (rows.baselines_px[: layout.rows] / CELL_PX).astype(int)
    bands = [slice(max(cell - PULSE_REACH_CELLS, 0), cell) for cell in baseline_cells]
    by_row = [ink.marks[PULSE_MARK, band].max(axis=0, initial=-np.inf) > PULSE_LOG_ODDS for band in bands]
    marked_px = CELL_PX * np.flatnonzero(np.mean(by_row, axis=0) > 0.5)
    is_traced = np.append(np.mean(rows.weight[: layout.rows] > WEAK_WEIGHT, axis=0) > 0.5, True)
    gaps_px = []
    for edge_px in np.linspace(*rows.extent_px, layout.columns + 1)[1:-1]:
        near_px = marked_px[np.abs(marked_px - edge_px) < PULSE_NEAR_PX]
        if not len(near_px) or np.ptp(near_px) < NARROWEST_PULSE_PX:
            return []
        after_px = near_px[-1] + CELL_PX
        gaps_px.append(
            (near_px[0] - PULSE_FOOT_PX, after_px + is_traced[after_px : after_px + MOST_HIDDEN_PX].argmax())
        )
    return gaps_px


def _equal_columns_px(layout: Layout, rows: Rows, ink: Ink, cropping: Cropping, names_px: Array | None) -> Array:
    """The edges that fit the traces' ends and the changes of lead. A cropped page lacks one end, or both."""
    first, end = rows.extent_px
    changes = change_profile(rows, ink, layout.rows)
    changes = cv2.GaussianBlur(changes[None], CHANGE_KERNEL, CHANGE_BLUR_CELLS)[0]
    search = _ColumnSearch(layout.columns, first, end, changes, cropping, names_px)

    seen_px = end - first
    lefts_px = first - np.arange(-LEFT_WITHIN_PX, LEFT_BEYOND_SHARE * seen_px, LEFT_STEP_PX)
    widths_px = seen_px + np.arange(-WIDTH_WITHIN_PX, WIDTH_BEYOND_SHARE * seen_px, WIDTH_STEP_PX)
    left_px, width_px = search.best(lefts_px, widths_px)
    left_px, width_px = search.best(left_px + FINE_LEFTS_PX, width_px + FINE_WIDTHS_PX)
    return np.linspace(left_px, left_px + width_px, layout.columns + 1)


def onto_separators_px(spans_px: Array, flat: Array, baselines_px: Array) -> Array:
    """The network's marks are half a millimetre wide. A printed separator shows the change of lead more finely."""
    edges_px = spans_px[1:, 0]
    if not len(edges_px) or (edges_px != spans_px[:-1, 1]).any():
        return spans_px
    columns = (edges_px.round().astype(int)[:, None] + SEPARATOR_ACROSS_PX).clip(0, flat.shape[1] - 1)
    heights = (baselines_px.astype(int)[:, None] + SEPARATOR_ALONG_PX).ravel().clip(0, len(flat) - 1)
    levels = flat[heights[:, None, None], columns].mean(axis=(0, 1, 3))
    darkness = np.maximum(np.percentile(levels, 75) - levels, 0)
    if darkness.max() < FAINTEST_SEPARATOR:
        return spans_px
    middle_px = np.average(SEPARATOR_ACROSS_PX + 0.5, weights=darkness**2) + np.mean(edges_px.round() - edges_px)
    return spans_px + np.clip(middle_px, -MOST_MOVE_PX, MOST_MOVE_PX)


def change_profile(rows: Rows, ink: Ink, count: int) -> Array:
    """For each cell across the page, how surely the first `count` rows change to other leads there."""
    baseline_cells = (rows.baselines_px[:count] / CELL_PX).astype(int)
    bands = [slice(max(cell - MARK_REACH_CELLS, 0), cell + MARK_REACH_CELLS + 1) for cell in baseline_cells]
    marked = np.mean([ink.lead_change(band).mean(axis=0) for band in bands], axis=0)
    # Without separators, the pen still lifts or steps in most rows at once. A break in a lone row says nothing.
    is_broken = (rows.leap_px[:count] > BREAK_LEAP_PX) | (rows.weight[:count] < WEAK_WEIGHT)
    broken_share = is_broken.reshape(count, -1, CELL_PX).any(axis=2).mean(axis=0)
    weight = BREAK_AS_CHANGE if count > 1 else 0
    return np.maximum(marked, weight * broken_share**2)


@dataclass(frozen=True, eq=False)
class _ColumnSearch:
    columns: int
    first_px: int
    end_px: int
    changes: Array
    cropping: Cropping
    names_px: Array | None

    def best(self, lefts_px: Array, widths_px: Array) -> tuple[float, float]:
        """The left edge and the width of all the columns together. The usual width is tried as well."""
        widths_px = np.append(widths_px, USUAL_WIDTH_PX)
        scores = self._scores(lefts_px, widths_px[:, None])
        width, left = np.unravel_index(scores.argmax(), scores.shape)
        return float(lefts_px[left]), float(widths_px[width])

    def _scores(self, lefts_px: Array, widths_px: Array) -> Array:
        """Widths by lefts."""
        scores = USUAL_WIDTH_BONUS * (widths_px == USUAL_WIDTH_PX) + np.zeros_like(lefts_px)
        left_end = self.first_px - lefts_px, CROPPED_LEFT_WEIGHT if self.cropping.left else 1
        right_end = lefts_px + widths_px - self.end_px, 0 if self.cropping.right else 1
        for hidden_px, weight in (left_end, right_end):
            scores += weight * _end_fit(hidden_px)
            scores -= self._end_cost(hidden_px)
        for column in range(1, self.columns):
            edges_px = lefts_px + widths_px * column / self.columns
            cells = edges_px / CELL_PX - 0.5  # a cell's number is that of its middle
            scores += CHANGE_WEIGHT * np.interp(cells, np.arange(len(self.changes)), self.changes)
        return scores + self._names_fit(lefts_px, widths_px)

    def _names_fit(self, lefts_px: Array, widths_px: Array) -> Array | float:
        if self.names_px is None:
            return 0.0
        first = 1 if self.columns > 2 else 0  # the first column's names may stand before the pulse
        pitches_px = widths_px / self.columns
        apart_px = self.names_px[-1] - self.names_px[first] - (self.columns - 1 - first) * pitches_px
        from_start_px = self.names_px[-1] - (lefts_px + widths_px - pitches_px) - NAME_FROM_START_PX
        of_pitch = NAMES_PITCH_BONUS / (1 + np.square(np.square(apart_px / NAME_SCATTER_PX)))
        return of_pitch + NAMES_START_BONUS / (1 + np.square(np.square(from_start_px / NAME_REACH_PX)))

    def _end_cost(self, hidden_px: Array) -> Array:
        """A hidden end costs its share of the length. Trace beyond the columns, where this is negative, costs more."""
        share = np.abs(hidden_px) / (self.end_px - self.first_px)
        overrun = np.clip(-hidden_px / END_TOLERANCE_PX - 1, 0, 1)
        return share + overrun


def _end_fit(hidden_px: Array) -> Array:
    near = 1 / (1 + (hidden_px / END_TOLERANCE_PX) ** 2)
    exact = EXACT_END_BONUS / (1 + (hidden_px / EXACT_END_PX) ** 2)
    return near + exact
