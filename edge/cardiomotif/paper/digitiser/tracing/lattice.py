"""Following each row's trace across the page, through steep strokes and other rows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.tracing.candidates import (
    Candidates,
    densest_stretch,
    find_candidates,
    find_rows,
    local_levels_px,
)
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.viterbi import along, cheapest_paths, path_costs
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

INKED_LEVEL = 80  # of 255: the sides of a steep stroke are faint
CHOICES = 5  # for each row and column: the likeliest candidates, and last a gap
MAX_ROWS = 16
LONE_SPACING_PX = 40 * PX_PER_MM
# The costs of a path, in units of one column's log odds.
GAP_COST = 4.0
STRAY_COST = 0.5  # for each column at a whole row's distance from its level
LEAP_COST = 1.2  # times the root of the blank paper crossed, so that a step between leads stays affordable
TRESPASS_COST = 3.0  # on another row's level, or a row that fades would run along its neighbour
SHARING_COST = 4.5  # for a candidate that another row has
CONTEST_MARGIN_PX = 12
WANDER_PX = 25 * PX_PER_MM + 1  # about a beat


@dataclass(frozen=True, eq=False)
class Rows:
    """Each array is rows by columns of pixels."""

    height_px: np.ndarray
    """NaN where the trace was not seen."""
    weight: np.ndarray
    spread_px: np.ndarray
    leap_px: np.ndarray
    """Blank paper crossed since the column before."""
    missed_px: np.ndarray
    """How far off lies a likely piece of trace that is joined to this row, but that no row took."""
    is_shared: np.ndarray

    def __len__(self) -> int:
        return len(self.height_px)

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return Rows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def upside_down(self, page_height_px: int) -> "Rows":
        turned = Rows(*(getattr(self, field.name)[::-1, ::-1] for field in fields(self)))
        return replace(turned, height_px=page_height_px - 1 - turned.height_px, leap_px=np.roll(turned.leap_px, 1, 1))

    @cached_property
    def baselines_px(self) -> np.ndarray:
        return np.median(self.bridged_px[:, slice(*self.extent_px)], axis=1)

    @cached_property
    def bridged_px(self) -> np.ndarray:
        """The heights, with straight lines across the gaps."""
        columns, seen = np.arange(self.height_px.shape[1]), np.isfinite(self.height_px)
        seen[:, 0] |= ~seen.any(axis=1)
        pairs = zip(np.nan_to_num(self.height_px), seen, strict=True)
        return np.array([np.interp(columns, columns[kept], row[kept]) for row, kept in pairs])

    def waves_px(self, shown: slice) -> np.ndarray:
        """Traces as they are compared: without wander, pacemakers' spikes, or detail finer than a photo's geometry."""
        heights_px = self.bridged_px[:, shown]
        if heights_px.shape[1] < 3:
            return np.zeros((len(self), 1))
        left, right = heights_px[:, :-2], heights_px[:, 2:]
        heights_px = np.clip(heights_px[:, 1:-1], np.minimum(left, right), np.maximum(left, right))
        return cv2.GaussianBlur(heights_px, (17, 1), 2.5) - cv2.blur(heights_px, (WANDER_PX, 1))

    @cached_property
    def extent_px(self) -> tuple[int, int]:
        """The first column of most rows, and the one after their last."""
        firsts, ends = np.sort([densest_stretch(np.minimum(weight, 1)) for weight in self.weight], axis=0).T
        return int(firsts[(len(self) - 1) // 2]), int(ends[len(self) // 2])


def follow_rows(ink: Ink, grid_rows_px: range) -> Rows | None:
    baselines_px, candidates = find_rows(find_candidates(ink.samples), grid_rows_px)
    if not 0 < len(baselines_px) <= MAX_ROWS or not len(candidates.column):
        return None
    lattice = _Lattice(candidates, baselines_px, ink.stroke)
    paths = cheapest_paths(lattice.own_costs, lattice.step_costs, lattice.height_px)
    for _ in range(2):
        if not lattice.settle_contests(paths):
            break
    return lattice.rows(paths)


class _Lattice:
    """Every row's choices in every column, and what they cost. Arrays are columns by choices by rows."""

    def __init__(self, candidates: Candidates, baselines_px: np.ndarray, stroke: np.ndarray) -> None:
        self.candidates, self.baselines_px = candidates, baselines_px
        width, column = stroke.shape[1], candidates.column
        self.spacing_px = max(np.median(np.diff(baselines_px)), 8) if len(baselines_px) > 1 else LONE_SPACING_PX
        slot = np.arange(len(column)) - np.searchsorted(column, column)
        table = np.full((width, max(slot.max() + 1, CHOICES), 1), -1)
        table[column, slot, 0] = np.arange(len(column))
        stray_px = np.abs(candidates.height_px[:, None] - local_levels_px(candidates, baselines_px, width)[column])
        is_trespass = (stray_px.min(axis=1, keepdims=True) < PX_PER_MM) & (stray_px > 4 * PX_PER_MM)
        costs = STRAY_COST * (stray_px / self.spacing_px) ** 1.5 + TRESPASS_COST * is_trespass
        costs -= np.log(np.minimum(candidates.weight + 0.02, 0.8) / 0.8)[:, None]
        costs = np.vstack([costs, np.full(len(baselines_px), 1e3)]).astype(np.float32)[table[..., 0]]
        order = costs.argsort(axis=1)[:, :CHOICES]
        self.index, self.own_costs = np.take_along_axis(table, order, 1), np.take_along_axis(costs, order, 1)
        self.height_px = candidates.height_px.astype(np.float32)[self.index]
        self.index[:, -1], self.own_costs[:, -1], self.height_px[:, -1] = -1, GAP_COST, self._usual_heights_px()

        # Counting blank pixels down each pair of columns makes any step's share of them one subtraction.
        self._top_px = int(min(candidates.height_px.min(), baselines_px[0]))
        stroke = stroke[self._top_px : int(max(candidates.height_px.max(), baselines_px[-1])) + 1]
        inked = cv2.dilate(stroke, np.ones((1, 2), np.uint8), anchor=(0, 0))
        self._blank_sums = cv2.integral(cv2.subtract(INKED_LEVEL, inked, dst=inked))
        before, after = (
            self._blank_px(part, np.arange(width - 1)[:, None, None])
            for part in (self.height_px[:-1], self.height_px[1:])
        )
        self.leap_px = np.abs(after[:, None] - before[:, :, None])
        self.step_costs = LEAP_COST * np.sqrt(self.leap_px)

    def _blank_px(self, height_px: np.ndarray, column: np.ndarray) -> np.ndarray:
        """How much paper above each height has no ink, in its column or the next."""
        level = np.clip(height_px.round().astype(np.intp) - self._top_px, 0, len(self._blank_sums) - 1)
        return (self._blank_sums[level, column + 1] - self._blank_sums[level, column]).astype(np.float32) / INKED_LEVEL

    def _usual_heights_px(self) -> np.ndarray:
        """Where a gap is taken to lie: between the nearest sure candidates on either side."""
        columns, heights_px = np.arange(len(self.index)), []
        for row, baseline_px in enumerate(self.baselines_px):
            sure = np.flatnonzero(self.own_costs[:, 0, row] < 0.4 * STRAY_COST)
            heights_px.append(
                np.interp(columns, sure, self.height_px[sure, 0, row]) if len(sure) else 0 * columns + baseline_px
            )
        return np.column_stack(heights_px)

    def taken(self, paths: np.ndarray, window: slice = slice(None)) -> np.ndarray:
        return np.take_along_axis(self.index[window], paths[window, None], 1)[:, 0]

    def settle_contests(self, paths: np.ndarray) -> bool:
        """Where two rows follow one stroke, the row that loses less by it looks for another. True if any did."""
        taken, contests = self.taken(paths), []
        for first, second in combinations(range(paths.shape[1]), 2):
            shared = np.flatnonzero((taken[:, first] == taken[:, second]) & (taken[:, first] >= 0))
            for run in filter(len, np.split(shared, np.flatnonzero(np.diff(shared) > CONTEST_MARGIN_PX) + 1)):
                window = slice(max(run[0] - CONTEST_MARGIN_PX, 0), run[-1] + CONTEST_MARGIN_PX + 1)
                contests.append((window, [first, second]))
        return sum(self._settle(paths, *contest) for contest in contests) > 0

    def _settle(self, paths: np.ndarray, window: slice, pair: list[int]) -> bool:
        taken, index, now = self.taken(paths, window), self.index[window][..., pair], paths[window, pair]
        owners = (index[..., None] == taken[:, None, None]).sum(axis=3) - (index == taken[:, None, pair])
        own_costs = self.own_costs[window][..., pair] + np.float32(SHARING_COST) * ((owners > 0) & (index >= 0))
        for end in (0, -1):  # the new path has to join the old one
            own_costs[end] += 1e3 * (np.arange(CHOICES)[:, None] != now[end])
        step_costs = self.step_costs[window.start : window.stop - 1][..., pair]
        costs = own_costs, step_costs, self.height_px[window][..., pair]
        other = cheapest_paths(*costs)
        gains = path_costs(now, *costs) - path_costs(other, *costs)
        paths[window, pair[gains.argmax()]] = other[:, gains.argmax()]
        return bool(gains.max() > 0.01)

    def rows(self, paths: np.ndarray) -> Rows:
        found, taken = self.candidates, self.taken(paths).T
        seen, users = taken >= 0, np.bincount(taken[taken >= 0], minlength=len(found.column))
        weight, height_px = found.weight[taken] * seen, np.take_along_axis(self.height_px, paths[:, None], 1)[:, 0].T
        height_px, variance = height_px.astype(float), found.spread_px[taken] ** 2

        # A candidate that no row took belongs to the nearest: as part of its stroke, or as something that it missed.
        spare = np.flatnonzero(users == 0)
        column, spare_px, spare_weight = found.column[spare], found.height_px[spare], found.weight[spare]
        around = height_px[:, np.clip(column + np.arange(-2, 3)[:, None], 0, len(paths) - 1)]
        beyond_px = np.maximum(np.maximum(around.min(axis=1) - spare_px, spare_px - around.max(axis=1)), 0)
        row, beyond_px = beyond_px.argmin(axis=0), beyond_px.min(axis=0)
        off_px = spare_px - height_px[row, column]
        joined = spare_weight * (beyond_px < 5) * seen[row, column] * (weight[row, column] < 0.85)
        sums = np.zeros((4, *weight.shape))
        leap_px = np.abs(self._blank_px(spare_px, column) - self._blank_px(height_px[row, column], column))
        missed = np.sqrt(spare_weight) * beyond_px / (1 + (leap_px / 4) ** 2)
        for total, term in zip(sums, (joined, joined * off_px, joined * off_px**2, missed), strict=True):
            np.add.at(total, (row, column), term)
        total = np.maximum(weight + sums[0], 1e-6)
        shift_px = sums[1] / total
        variance = np.maximum((weight * variance + sums[2]) / total - shift_px**2, 0)

        leap_px = np.pad(along(self.leap_px, paths).T, ((0, 0), (1, 0)))
        is_shared = seen & (users[taken] > 1)
        return Rows(np.where(seen, height_px + shift_px, np.nan), total, np.sqrt(variance), leap_px, sums[3], is_shared)
