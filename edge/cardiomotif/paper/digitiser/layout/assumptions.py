"""What has to be assumed about the leads of a page, and which of that is in doubt."""

from cardiomotif.paper.digitiser.layout.bands import verdict_on
from cardiomotif.paper.digitiser.layout.orientation import Interpretation
from cardiomotif.paper.digitiser.layout.strips import name_strip
from cardiomotif.paper.digitiser.layout.traced_sheet import TracedSheet
from cardiomotif.paper.digitiser.tracing.ink_search import has_short_row_below
from cardiomotif.paper.layouts import OTHER_LEAD

SURE_LAWS = 2  # rows that obey fewer may do so by chance: V2 often lies between V1 and V3 as II does between I and III


def name_strips(found: Interpretation) -> tuple[list[str], list[str]]:
    """The leads of the rhythm strips, and which of them had to be assumed."""
    layout, names, assumptions = found.arrangement.layout, [], []
    for row, usual in enumerate(layout.strips, layout.rows):
        name = name_strip(row, found.arrangement, found.sheet)
        names.append(usual if name is None else name)
        if name is None:
            assumptions.append(f"The rhythm strip in row {row + 1} is assumed to be lead {usual}.")
    return names, assumptions


def layout_assumptions(found: Interpretation) -> list[str]:
    layout, names, assumptions = found.arrangement.layout, found.arrangement.names, []
    if len(set(layout.leads)) == 1 and found.sheet.names.of_row(0) != layout.leads[0]:
        assumptions.append(f"The strip is assumed to be lead {layout.leads[0]}.")
    if not found.arrangement.is_in_proportion:
        assumptions.append("The limb leads are not printed in proportion, so their gains are uncertain.")
    if layout.extra_columns and not names.is_settled:
        assumptions.append("The fifth column is assumed to hold extra leads, and is left out.")
    elif layout.extra_columns or OTHER_LEAD in layout.leads:
        assumptions.append("Leads other than the standard twelve are left out.")
    return assumptions


def layout_doubts(found: Interpretation, is_given: bool) -> list[str]:
    arrangement = found.arrangement
    layout, names = arrangement.layout, arrangement.names
    assumed = f"The layout {layout.name} is assumed"
    if layout.is_banded:
        return _doubts_of_bands(found.sheet, assumed)
    if names.is_contradicted:
        return [f"{assumed}, but some of the printed names say otherwise."]
    if found.sheet.names.rows_named > layout.all_rows and not is_given:
        return [f"{assumed}, but the page has names for more rows than could be followed."]
    if is_given or len(layout.leads) == 1:
        return []
    if not arrangement.is_consistent:
        return [f"{assumed}, but its limb leads do not relate as they should, so some may be misread."]
    if not names.is_settled and (layout.is_rare or arrangement.laws < SURE_LAWS):
        return [f"{assumed}, since the leads' names could not be read."]
    return []


def _doubts_of_bands(sheet: TracedSheet, assumed: str) -> list[str]:
    if sheet.names.are_several or verdict_on(sheet.rows) != "bands":
        return [f"{assumed}, but the rows may be several leads that were recorded together."]
    if has_short_row_below(sheet.flat, sheet.rows, sheet.backend):
        return ["The last band is too short to be followed, so it is assumed to show nothing new."]
    return []
