"""Finding the layout: where the columns begin and end, and which leads they hold."""

from dataclasses import dataclass

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.leads import INVERTED_AVR, LIMB_FROM_I_AND_II, LIMB_LEADS
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX, Ink
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.layouts import Layout
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

USUAL_WIDTH_PX = 250 * PX_PER_MM  # ten seconds at 25 mm/s
USUAL_WIDTH_BONUS = 0.8  # where an end that fits counts 1
BREAK_AS_CHANGE = 0.15
CHANGE_WEIGHT = 4.0  # the network marks a change of lead with a quarter to a half
END_TOLERANCE_PX = 12  # a pulse or a label may hide this much of a trace's end
MAX_MISFIT = 0.1  # columns that are read well stay far below; unrelated leads lie around 1
LEAST_MISFIT = 0.006  # differences below this are luck
GOOD_MISFIT = 0.015  # only above this are the rows shifted or scaled to fit
SKEWS = np.linspace(-0.03, 0.03, 21)  # paper that is fed askew has its print turned against its grid
MAX_GAIN_RATIO = 5.0
FLAT_PX2 = 0.02
UNSEEN_COST = 5.0  # times the share of a layout that is not in view
RARE_LAYOUT_COST = 1.5  # in the units of `Arrangement.evidence`, of which a 3x4 page that is read well has about 5

_FROM_I_AND_II = dict(zip(LIMB_LEADS, LIMB_FROM_I_AND_II, strict=True))
_FROM_I_AND_II[INVERTED_AVR] = -_FROM_I_AND_II["aVR"]


@dataclass(frozen=True, eq=False)
class Arrangement:
    layout: Layout
    edges_px: np.ndarray
    """Of the columns, one more than there are. The outer ones may lie beyond what is in view."""
    lags_px: np.ndarray
    """For each row, how much further right than the edges it is printed."""
    misfits: dict[int, float]
    """For each column with limb leads, how far they are from obeying Einthoven's and Goldberger's laws."""
    evidence: float
    is_in_proportion: bool

    @property
    def is_consistent(self) -> bool:
        return all(misfit < MAX_MISFIT for misfit in self.misfits.values())


def arrange(layout: Layout, rows: Rows, ink: Ink, is_cropped: tuple[bool, bool]) -> Arrangement:
    """`is_cropped` says whether the traces run out of the picture on the left, and on the right."""
    edges_px = _column_edges_px(layout, rows, ink, is_cropped)
    limb_columns = {
        column: names
        for column in range(layout.columns)
        if len(names := [name for name in layout.column_leads(column) if name in _FROM_I_AND_II]) > 2
    }

    waves_px = {column: _column_waves_px(rows, edges_px, column) for column in limb_columns}

    def misfit(column: int, lags_px: np.ndarray, free_gains: bool = False) -> float:
        names = limb_columns[column]
        return limb_misfit(_aligned(waves_px[column][: len(names)], lags_px), names, free_gains=free_gains)

    def total_misfit(lags_px: np.ndarray) -> float:
        return sum(misfit(column, lags_px) for column in limb_columns)

    lags_px, is_in_proportion = np.zeros(len(rows), int), True
    if total_misfit(lags_px) > len(limb_columns) * GOOD_MISFIT:
        skewed_px = np.rint(np.outer(SKEWS, rows.baselines_px - np.median(rows.baselines_px))).astype(int)
        best_px = min(skewed_px, key=total_misfit)
        lags_px = best_px if total_misfit(best_px) < 0.6 * total_misfit(lags_px) else lags_px
    misfits = {column: misfit(column, lags_px) for column in limb_columns}

    evidence = -RARE_LAYOUT_COST * layout.is_rare - UNSEEN_COST * abs(np.ptp(edges_px) / np.ptp(rows.extent_px) - 1)
    for column, names in limb_columns.items():
        # In the Cabrera order, any gradual change from lead to lead would fit once scaled.
        if misfits[column] > 2 * GOOD_MISFIT and not layout.is_cabrera:
            scaled = 2 * misfit(column, lags_px, free_gains=True) + GOOD_MISFIT
            is_in_proportion &= not 2 * scaled < MAX_MISFIT < misfits[column]
            misfits[column] = min(misfits[column], scaled)
        laws = (len(names) - 2) * min(4 / layout.columns + 0.2, 4)
        evidence += laws * np.log(MAX_MISFIT / max(misfits[column], LEAST_MISFIT))
    return Arrangement(layout, edges_px, lags_px, misfits, float(evidence), is_in_proportion)


def _column_waves_px(rows: Rows, edges_px: np.ndarray, column: int) -> np.ndarray:
    return rows.waves_px(in_view(edges_px[column] + END_TOLERANCE_PX, edges_px[column + 1] - END_TOLERANCE_PX, rows))


def _aligned(waves_px: np.ndarray, lags_px: np.ndarray) -> np.ndarray:
    columns = np.arange(waves_px.shape[1])
    return np.array([wave.take(columns + lag, mode="clip") for wave, lag in zip(waves_px, lags_px, strict=False)])


def in_view(left_px: float, right_px: float, rows: Rows) -> slice:
    first, end = rows.extent_px
    return slice(max(round(left_px), first), max(min(round(right_px), end), first))


def limb_misfit(limb_waves: np.ndarray, names: list[str], *, free_gains: bool = False) -> float:
    """The energy that no heart vector explains, as a share of what unrelated traces would leave.

    With `free_gains`, each lead may first be scaled: some databases, and so their plots, scale each to its own range.
    """
    basis = np.linalg.qr(np.array([_FROM_I_AND_II[name] for name in names]))[0]
    unexplained = (np.eye(len(names)) - basis @ basis.T) * len(names) / (len(names) - 2)
    # The floor keeps flat lines, which obey every law, from proving anything.
    products = limb_waves @ limb_waves.T / limb_waves.shape[1] + FLAT_PX2 * np.eye(len(names))
    powers, gains = np.diag(products), np.ones(len(names))
    if free_gains:
        gains = np.linalg.eigh(unexplained * products / np.sqrt(np.outer(powers, powers)))[1][:, 0] / np.sqrt(powers)
        gains = np.clip(gains / gains[np.abs(gains).argmax()], 1 / MAX_GAIN_RATIO, 1)
    return float(gains @ (unexplained * products) @ gains / (gains**2 @ powers))


def name_strip(row: int, arrangement: Arrangement, rows: Rows) -> str | None:
    """The lead that a rhythm strip repeats, if it shows the same beats as one in the columns above it."""
    layout, edges_px, misfits = arrangement.layout, arrangement.edges_px, {}
    for column in range(layout.columns):
        shown = _aligned(_column_waves_px(rows, edges_px, column), arrangement.lags_px)
        for name, wave in zip(layout.column_leads(column), shown, strict=False):
            misfits[name] = np.mean((wave - shown[row]) ** 2) / (np.mean(wave**2) + 1e-6)
    usual, best = layout.strips[row - layout.rows], min(misfits, key=lambda name: misfits[name])
    best = usual if misfits[usual] < 2 * misfits[best] else best
    return best if misfits[best] < MAX_MISFIT else None


def change_profile(rows: Rows, ink: Ink, count: int) -> np.ndarray:
    """For each cell across the page, how surely the first `count` rows change to other leads there."""
    reach, cells = 2 * PX_PER_MM // CELL_PX, (rows.baselines_px[:count] / CELL_PX).astype(int)
    marked = np.mean([ink.lead_change(slice(max(cell - reach, 0), cell + reach + 1)).mean(axis=0) for cell in cells], 0)
    # Without separators, the pen still lifts or steps in most rows at once.
    is_broken = (rows.leap_px[:count] > 3) | (rows.weight[:count] < 0.5)
    broken = is_broken.reshape(count, -1, CELL_PX).any(axis=2).mean(axis=0)
    return np.maximum(marked, BREAK_AS_CHANGE * broken**2 * (count > 1))


def _column_edges_px(layout: Layout, rows: Rows, ink: Ink, is_cropped: tuple[bool, bool]) -> np.ndarray:
    """Equal columns that fit the traces' ends and the changes of lead. A cropped page lacks one end, or both."""
    (first, end), count = rows.extent_px, layout.columns
    if count == 1:
        return np.array([first, end], float)
    profile = cv2.GaussianBlur(change_profile(rows, ink, layout.rows)[None], (9, 1), 1.0)[0]

    # People who crop a page keep the first leads' names, so a cropped left end still says a little.
    end_weights = 0.3 if is_cropped[0] else 1, 0 if is_cropped[1] else 1

    def best(lefts_px: np.ndarray, widths_px: np.ndarray) -> tuple[float, float]:
        widths_px = np.append(widths_px, USUAL_WIDTH_PX)[:, None]
        scores = USUAL_WIDTH_BONUS * (widths_px == USUAL_WIDTH_PX) + np.zeros_like(lefts_px)
        for hidden_px, end_weight in zip((first - lefts_px, lefts_px + widths_px - end), end_weights, strict=True):
            scores += end_weight * (1 / (1 + (hidden_px / END_TOLERANCE_PX) ** 2) + 0.3 / (1 + (hidden_px / 2) ** 2))
            scores -= np.abs(hidden_px) / (end - first) + np.clip(-hidden_px / END_TOLERANCE_PX - 1, 0, 1)
        for column in range(1, count):
            cells = (lefts_px + widths_px * column / count) / CELL_PX - 0.5
            scores += CHANGE_WEIGHT * np.interp(cells, np.arange(len(profile)), profile)
        width, left = np.unravel_index(scores.argmax(), scores.shape)
        return lefts_px[left], widths_px[width, 0]

    seen_px = end - first
    left_px, width_px = best(first - np.arange(-120, 0.3 * seen_px, 3), seen_px + np.arange(-24, 0.6 * seen_px, 8))
    left_px, width_px = best(left_px + np.arange(-6, 6.1, 0.5), width_px + np.arange(-8, 9))
    return np.linspace(left_px, left_px + width_px, count + 1)
