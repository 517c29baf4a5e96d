"""The leads' names that are printed beside the rows, and how well a layout agrees with them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.paper.digitiser.words.reading import Words
from cardiomotif.paper.digitiser.words.vocabulary import NAMES, OF_NAMES
from cardiomotif.paper.layouts import OTHER_LEAD, Layout, layout_of
from cardiomotif.paper.recording import PX_PER_MM

LIKELY, SURE = 0.3, 0.7  # as probabilities: that a word is a name, and that it is one name
BAR_WEIGHT, OTHER_WEIGHT = 0.3, 0.7  # of a name: separators and pulses may look like I, and waves like X, Y or Z
# A page prints all its names equally far below their baselines, or above them.
DROPS_PX = np.arange(-18, 15) * PX_PER_MM
DROP_SCATTER_PX, MOST_SCATTER_PX = 3 * PX_PER_MM, 14 * PX_PER_MM  # since a trace's median is not quite its baseline
DROP_COST = 0.01 / PX_PER_MM  # of two drops that fit alike, the smaller is taken
BEFORE_PX, AFTER_PX = 20 * PX_PER_MM, 20 * PX_PER_MM  # a name stands this near its lead's start: before a pulse, say
COLUMN_GAP_PX = 20 * PX_PER_MM  # names that lie nearer across the page are of one column
CROWDED_PX = 18 * PX_PER_MM
SAME_COLUMN_PX = 2 * PX_PER_MM
UNREAD_COST = 0.3  # for each lead whose name was not found, on a page whose other names were
NAMED_SHARE, FEWEST_NAMES = 1 / 3, 1.8  # of a layout's leads: so many names settle it,
MOST_CONTRARY_SHARE = 1 / 3  # unless this share of as many say otherwise

_WEIGHTS = np.array([{"I": BAR_WEIGHT, OTHER_LEAD: OTHER_WEIGHT}.get(name, 1) for name in NAMES])
_HALF_WIDTHS = np.array([(0.2 if name.startswith("I") else 0.43) * len(name or "V7") for name in NAMES])  # in capitals


class Agreement(NamedTuple):
    """Counted in names, each by how surely it was read."""

    agreed: float
    contrary: float
    leads: int

    @property
    def score(self) -> float:
        is_printed = min((self.agreed + self.contrary) / FEWEST_NAMES, 1)
        return self.agreed - self.contrary - UNREAD_COST * is_printed * max(self.leads - self.agreed, 0)

    @property
    def is_settled(self) -> bool:
        is_enough = self.agreed >= max(FEWEST_NAMES, NAMED_SHARE * self.leads)
        return is_enough and self.contrary <= MOST_CONTRARY_SHARE * self.agreed

    @property
    def is_contradicted(self) -> bool:
        return self.contrary >= FEWEST_NAMES


@dataclass(frozen=True, eq=False)
class PrintedNames:
    row: Array
    x_px: Array
    """Where each begins."""
    probabilities: Array
    """Words by `NAMES`."""
    rows_named: int = 0
    """How many names stand below one another at the left, whether or not a row was found beside each."""
    is_crowded: bool = False
    """The rows lie so close that names below them cannot be told from names above the next."""

    @property
    def are_several(self) -> bool:
        is_sure = (self.probabilities * _WEIGHTS > SURE).any(axis=0)
        return bool(is_sure.sum() > 1)

    def agreement(self, layout: Layout, lefts_px: Array) -> Agreement:
        """Of the layout's columns, which start at these places."""
        shifts = (0, -1, 1) if self.is_crowded else (0,)
        return max(
            (self._agreement(layout, lefts_px, self.row + shift) for shift in shifts), key=lambda each: each.score
        )

    def _agreement(self, layout: Layout, lefts_px: Array, rows: Array) -> Agreement:
        columns = np.maximum(np.searchsorted(lefts_px - BEFORE_PX, self.x_px) - 1, 0)
        agreed, against = np.zeros((2, layout.rows, layout.columns))
        astray = 0.0
        for row, column, x_px, odds in zip(rows, columns, self.x_px, self.probabilities, strict=True):
            if not 0 <= row < layout.rows:
                continue
            own = NAMES.index(layout.lead_at(row, column))
            others = np.delete(odds * _WEIGHTS, own)
            if x_px < lefts_px[column] + AFTER_PX:
                agreed[row, column] = max(agreed[row, column], odds[own])
                against[row, column] = max(against[row, column], others.max())
            elif layout.columns == 1 and odds[own] > SURE:  # some name a row at its end
                agreed[row, column] = max(agreed[row, column], odds[own])
            else:
                astray += others.max() > SURE
        contrary = np.maximum(against - agreed, 0).sum() + astray
        return Agreement(float(agreed.sum()), float(contrary), agreed.size)

    def of_row(self, row: int) -> str | None:
        """The name of a row that has one lead."""
        odds = self.probabilities[self.row == row]
        sure = (odds * (odds > SURE) * _WEIGHTS).max(axis=0, initial=0)
        return NAMES[sure.argmax()] if sure.any() else None

    def column_places_px(self, columns: int) -> Array | None:
        """Where the names of each column begin, if they stand in just so many."""
        places_px = np.array([np.median(self.x_px[words]) for words in self._columns()])
        return places_px if len(places_px) == columns else None

    def spelt_layout(self, rows: int) -> Layout | None:
        """The one that the names alone give, if they give each place a lead of its own."""
        table = [[self._among(words).of_row(row) for row in range(rows)] for words in self._columns()]
        if not table:
            return None
        in_columns = max((row + 1 for names in table[1:] for row, name in enumerate(names) if name), default=rows)
        strips = [name or "II" for name in table[0][in_columns:]]
        leads = _completed([name for names in table for name in names[:in_columns]])
        if not leads:
            return None
        return layout_of([leads[start : start + in_columns] for start in range(0, len(leads), in_columns)], strips)

    def _columns(self) -> list[Array]:
        """The indices of the sure names in each column, from the left."""
        best = self.probabilities.argmax(axis=1)
        is_sure = self.probabilities.max(axis=1, initial=0) > SURE
        words = np.flatnonzero(is_sure)[np.argsort(self.x_px[is_sure])]
        columns = np.split(words, np.flatnonzero(np.diff(self.x_px[words]) > COLUMN_GAP_PX) + 1)
        rows = len(set(self.row[is_sure]))
        least = min(BAR_WEIGHT * max(rows, 1), FEWEST_NAMES)  # a lone name on a page of many is a misreading
        return [column for column in columns if _WEIGHTS[best[column]].sum() >= least]

    def _among(self, words: Array) -> "PrintedNames":
        return PrintedNames(self.row[words], self.x_px[words], self.probabilities[words])


def find_names(words: Words, baselines_px: Array) -> PrintedNames:
    is_name = words.probabilities[:, OF_NAMES].sum(axis=1) > LIKELY
    probabilities = words.probabilities[is_name, OF_NAMES]
    # Drops by words by rows.
    off_row_px = np.abs(words.y_px[is_name, None] - baselines_px - DROPS_PX[:, None, None])
    closeness = np.exp(-((off_row_px.min(axis=2) / DROP_SCATTER_PX) ** 2))
    drop = np.argmax(closeness @ (probabilities @ _WEIGHTS) - DROP_COST * np.abs(DROPS_PX))
    is_beside = off_row_px[drop].min(axis=1) < MOST_SCATTER_PX
    row = off_row_px[drop].argmin(axis=1)
    lefts_px = words.x_px[is_name] - words.capital_px[is_name] * _HALF_WIDTHS[probabilities.argmax(axis=1)]
    is_crowded = len(baselines_px) > 1 and bool(np.median(np.diff(baselines_px)) < CROWDED_PX)
    rows_named = _rows_named(lefts_px, probabilities)
    return PrintedNames(row[is_beside], lefts_px[is_beside], probabilities[is_beside], rows_named, is_crowded)


def _rows_named(lefts_px: Array, probabilities: Array) -> int:
    is_sure = (probabilities * _WEIGHTS).max(axis=1, initial=0) > SURE
    is_first = np.abs(lefts_px - lefts_px[is_sure].min(initial=np.inf)) < SAME_COLUMN_PX
    is_one = probabilities[:, NAMES.index("I")] > SURE
    return int(np.sum(is_sure & is_first) + np.any(is_one & is_first))


def _completed(names: list[str | None]) -> list[str] | None:
    """One name of twelve that was not read is the one left over. None if others are missing, or one comes twice."""
    left_over = [lead for lead in STANDARD_LEADS if lead not in names]
    if len(names) == len(STANDARD_LEADS) and names.count(None) == len(left_over) == 1:
        names = [left_over[0] if name is None else name for name in names]
    read = [name for name in names if name is not None]
    standard = [name for name in read if name != OTHER_LEAD]
    return read if len(read) == len(names) and 0 < len(set(standard)) == len(standard) else None
