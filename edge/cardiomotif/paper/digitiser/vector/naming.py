"""Naming the traces: as the user says, as the page says, or as the limb leads' laws bear out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cardiomotif.paper.digitiser.layout.bands import band_verdict, share_their_beats
from cardiomotif.paper.digitiser.layout.limb_laws import FREE_LEADS, GOOD_MISFIT, MAX_MISFIT, is_limb_lead
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.vector.certainty import Notes, UnclearError
from cardiomotif.paper.digitiser.vector.rows import cut_columns
from cardiomotif.paper.digitiser.vector.table import Table, whole_rows_px
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.layouts import BANDS, LAYOUTS, OTHER_LEAD, Layout, layout_of, one_lead_layout
from cardiomotif.paper.readers.drawings import Label

UNNAMED_STRIP = "?"  # until it is found to repeat a lead of the columns
LABEL_REACH = (-0.45, 0.75)  # from the start of its column, in widths of that; a name may stand before it or centred
SHORTEST_STRIP = 1.4  # in widths of a column
LEAST_MISFIT = 1e-4  # differences below this are rounding
_MAY_BE_LEADS = f"The layout {BANDS} is assumed, but the rows may be several leads that were recorded together."


class Names(NamedTuple):
    """What a page says of its leads."""

    labels: list[list[Label]]
    """For each row."""
    mentioned: frozenset[str]
    lettered: Layout | None
    """As the names that are no text seem to spell it."""
    lettered_labels: list[list[Label]]
    """For each row, those of them that were surely read."""

    @property
    def only_lead(self) -> str | None:
        leads = {label.lead for row in self.labels for label in row} or self.mentioned
        return next(iter(leads)) if len(leads) == 1 else None


def name_traces(rows: list[Trace], names: Names, given: Layout | None, notes: Notes) -> Table:
    table = _as_given(rows, names, given, notes) if given else _as_shown(rows, names, notes)
    has_several_leads = len(set(table.layout.leads)) > 1
    is_lettered_otherwise = has_several_leads and _is_contradicted(table, names.lettered_labels)
    if is_lettered_otherwise or (given and _is_contradicted(table, names.labels)):
        notes.doubt(f"The layout {table.layout.name} is assumed, but some of the printed names say otherwise.")
    return table


def _as_shown(rows: list[Trace], names: Names, notes: Notes) -> Table:
    if any(names.labels) and names.only_lead is None:
        return _by_labels(rows, names.labels, notes)
    if all(names.labels):
        return _one_lead(rows, names.only_lead, notes)
    if lawful := _by_laws(rows):
        return lawful
    if names.lettered:
        return _checked_by_laws(_table(rows, names.lettered), notes)
    return _one_lead(rows, names.only_lead, notes) if len(rows) == 1 else _by_beats(rows, names.only_lead, notes)


def _as_given(rows: list[Trace], names: Names, layout: Layout, notes: Notes) -> Table:
    if layout.is_banded and share_their_beats(whole_rows_px(rows)):
        notes.doubt(_MAY_BE_LEADS)
    if layout.is_banded or (layout.all_rows == len(rows) == 1):
        return _table(rows, one_lead_layout(names.only_lead or layout.leads[0], len(rows)))
    if layout.all_rows != len(rows):
        raise Refusal(Reason.OTHER_ROWS, rows=len(rows), layout=layout.name, expected=layout.all_rows)
    return _table(rows, replace(layout, strips=_strip_names(names.labels[layout.rows :])))


def _is_contradicted(table: Table, labels: list[list[Label]]) -> bool:
    rows = enumerate(labels[: table.layout.rows])
    return any(label.lead not in _leads_near(label, table, row) for row, own in rows for label in own)


def _leads_near(label: Label, table: Table, row: int) -> list[str]:
    """Those of the row at whose columns the name stands, or all of them if it stands at none."""
    leads = [table.layout.lead_at(row, column) for column in range(table.layout.columns)]
    cells = zip(leads, table.cells[row], strict=True)
    return [lead for lead, cell in cells if not cell or _stands_at(label, cell, cell.width_mm)] or leads


def _stands_at(label: Label, cell: Trace, width_mm: float) -> bool:
    return LABEL_REACH[0] * width_mm < label.x_mm - cell.left_mm < LABEL_REACH[1] * width_mm


def _by_labels(rows: list[Trace], labels: list[list[Label]], notes: Notes) -> Table:
    """Where some names are missing, the laws have to give a layout that has all the others."""
    try:
        return _checked_by_laws(_as_labelled(rows, labels), notes)
    except UnclearError:
        lawful = _by_laws(rows)
        if lawful is None or _is_contradicted(lawful, labels):
            raise
        return lawful


def _table(rows: list[Trace], layout: Layout) -> Table:
    cells = cut_columns(rows[: layout.rows], layout.columns)
    return Table(layout, cells, rows[layout.rows :], rows_per_band=int(layout.is_banded))


def _strip_names(labels: list[list[Label]]) -> tuple[str, ...]:
    return tuple(row[0].lead if row else UNNAMED_STRIP for row in labels)


def _as_labelled(rows: list[Trace], labels: list[list[Label]]) -> Table:
    # A long row may have its name at both ends.
    labels = [row[:1] if len({label.lead for label in row}) == 1 and row[0].lead else row for row in labels]
    count = max(map(len, labels))
    if count == 1:
        return _one_column(rows, labels)
    if any(1 < len(row) < count for row in labels):
        raise UnclearError
    in_columns = [number for number, row in enumerate(labels) if len(row) == count]
    in_strips = [number for number, row in enumerate(labels) if len(row) < count]
    names = [[labels[row][column].lead for row in in_columns] for column in range(count)]
    layout = layout_of(names, _strip_names([labels[row] for row in in_strips]))
    cells = cut_columns([rows[row] for row in in_columns], count)
    table = Table(layout, cells, [rows[row] for row in in_strips])
    _check_places(table, [labels[row] for row in in_columns])
    return table


def _one_column(rows: list[Trace], labels: list[list[Label]]) -> Table:
    """Where the names begin again, either all the leads run on, or some are repeated as rhythm strips."""
    if not all(labels):
        raise UnclearError
    names = [row[0].lead for row in labels]
    repeats = (number for number, name in enumerate(names) if name and name in names[:number])
    count = next(repeats, len(names))
    if count < len(names) and names == names[:count] * (len(names) // count):
        return Table(layout_of([names[:count]]), cut_columns(rows, 1), [], rows_per_band=count)
    return _table(rows, layout_of([names[:count]], names[count:]))


def _check_places(table: Table, labels: list[list[Label]]) -> None:
    """Each name has to stand at its own column, and each strip has to span several."""
    widest_mm = 0.0
    for cells, row in zip(table.cells, labels, strict=True):
        for cell, label in zip(cells, row, strict=True):
            width_mm = max((each.width_mm for each in cells if each), default=0.0)
            if cell and not _stands_at(label, cell, width_mm):
                raise UnclearError
            widest_mm = max(widest_mm, width_mm)
    if any(strip.width_mm < SHORTEST_STRIP * widest_mm for strip in table.strips):
        raise UnclearError


def _checked_by_laws(table: Table, notes: Notes) -> Table:
    poor = [number for number, misfit in table.misfits.items() if misfit > MAX_MISFIT]
    if any((table.limb_misfit(number, free_gains=True) or 0) > GOOD_MISFIT for number in poor):
        notes.doubt("The limb leads do not relate as their printed names say, so a name or a trace may be wrong.")
    elif poor:
        notes.doubt("The limb leads are not printed in proportion, so their gains are uncertain.")
    return table


def _by_laws(rows: list[Trace]) -> Table | None:
    """The known layout whose limb leads obey their laws over the most of the page."""
    layouts = [layout for layout in LAYOUTS.values() if layout.all_rows == len(rows) and layout.name != BANDS]
    tables = [_table(rows, replace(layout, strips=(UNNAMED_STRIP,) * len(layout.strips))) for layout in layouts]
    lawful = [table for table in tables if table.misfits and max(table.misfits.values()) < GOOD_MISFIT]
    return max(lawful, key=_evidence, default=None)


def _evidence(table: Table) -> float:
    evidence = 0.0
    for number, misfit in table.misfits.items():
        laws = sum(is_limb_lead(name) for name, _ in table.column(number)) - FREE_LEADS
        evidence += laws * np.log(MAX_MISFIT / max(misfit, LEAST_MISFIT))
    return evidence / table.layout.columns


def _by_beats(rows: list[Trace], lead: str | None, notes: Notes) -> Table:
    """Rows that show other beats, or the same waves, are bands of one lead. Only the first are surely so."""
    rows_px = whole_rows_px(rows)
    verdict = band_verdict(rows_px)
    if verdict != "leads" or not share_their_beats(rows_px):
        if verdict == "doubtful" or (verdict == "leads" and lead is None):
            notes.doubt(_MAY_BE_LEADS)
        return _one_lead(rows, lead, notes)
    chest = LAYOUTS["6x1-chest"]
    if len(rows) != chest.rows or any(len(row.pieces) > 1 for row in rows):
        raise UnclearError
    notes.doubt("The six rows have no names and are no limb leads, so they are assumed to be V1 to V6.")
    return _table(rows, chest)


def _one_lead(rows: list[Trace], lead: str | None, notes: Notes) -> Table:
    if lead == OTHER_LEAD:
        raise UnclearError
    if lead is None:
        lead = LAYOUTS["strip" if len(rows) == 1 else BANDS].leads[0]
        notes.assume(f"The {'strip is' if len(rows) == 1 else 'bands are'} assumed to be lead {lead}.")
    return _table(rows, one_lead_layout(lead, len(rows)))
