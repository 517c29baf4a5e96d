"""How a sheet stands to those before it: it runs on from them, completes them, or is another ECG."""

from collections.abc import Sequence

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.leads import CHEST_LEADS, INVERTED_AVR, LIMB_LEADS, STANDARD_LEADS
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.layout.limb_laws import FREE_LEADS, GOOD_MISFIT, MAX_MISFIT, limb_misfit
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Lead, Page

_FEWEST_LEADS_OF_A_PART = 3  # a lone strip is a recording of its own
_FULL_SHARE = 0.6  # of the next sheet's length; a pulse or a header shortens a first sheet less, an ending more
_COPY_ERROR = 0.005  # of the traces' energy; even a paced heart does not repeat a sheet so closely
_SAME_LEAD = 0.85  # the likeness of a lead's typical beat on two sheets; that of other leads is far less


def is_part(page: Page) -> bool:
    return _FEWEST_LEADS_OF_A_PART <= len(page.lead_names) < len(STANDARD_LEADS)


def completes(earlier: Sequence[Page], sheet: Page) -> bool:
    """Whether it has only leads that the earlier sheets lack. Each may repeat a rhythm strip."""
    taken = {lead.name for page in earlier for lead in _columns(page)}
    return all(map(is_part, [*earlier, sheet])) and taken.isdisjoint(lead.name for lead in _columns(sheet))


def runs_on(previous: Page, sheet: Page) -> bool:
    """Whether it goes on where the previous sheet ends, as a hand-held device prints a long recording."""
    if previous.lead_names != sheet.lead_names or not all(map(_can_run_on, (previous, sheet))):
        return False
    previous_mm, own_mm = (page.duration_s * page.speed_mm_per_s for page in (previous, sheet))
    was_full = previous_mm > _FULL_SHARE * own_mm
    return was_full and not _is_copy(previous, sheet)


def is_reordered(previous: Page, sheet: Page) -> bool:
    """Whether it seems to hold the same leads in another order, which no recorder prints."""
    is_multiple = len(sheet.lead_names) > 1
    return is_multiple and previous.lead_names == sheet.lead_names and _printed_names(previous) != _printed_names(sheet)


def is_borne_out(sheet: Page, earlier: Sequence[Page]) -> bool:
    """For a sheet whose leads were not named by itself. Limb leads obey their laws, and nothing else does."""
    names = _printed_names(sheet)
    if set(sheet.lead_names) <= set(LIMB_LEADS) and len(sheet.lead_names) > FREE_LEADS:
        return _obeys_limb_laws(sheet, names)
    if not set(sheet.lead_names) <= set(CHEST_LEADS) or len(sheet.lead_names) == 1:
        return True
    limb_sheets = [page for page in earlier if set(page.lead_names) <= set(LIMB_LEADS)]
    return not any(_repeats_the_leads(page, sheet) for page in limb_sheets if len(_columns(page)) == len(names))


def _columns(page: Page) -> list[Lead]:
    return [lead for lead in page.leads if not lead.is_strip]


def _printed_names(page: Page) -> list[str]:
    return [lead.printed_name for lead in _columns(page)]


def _can_run_on(page: Page) -> bool:
    """One lead in any number of bands, or some leads in one column. Twelve are a whole ECG."""
    is_one_column = max(lead.start_s for lead in page.leads) < min(lead.end_s for lead in page.leads) / 2
    return len(page.lead_names) == 1 or (is_one_column and len(page.lead_names) < len(STANDARD_LEADS))


def _is_copy(previous: Page, sheet: Page) -> bool:
    ours, theirs = (np.nan_to_num(page.ecg(min_quality=0).samples_mv) for page in (previous, sheet))
    return ours.shape == theirs.shape and bool(np.sum((ours - theirs) ** 2) <= _COPY_ERROR * np.sum(ours**2))


def _repeats_the_leads(limb: Page, sheet: Page) -> bool:
    """Whether the sheet's rows are those limb leads again: by their laws or, if traced badly, by their shapes."""
    if _obeys_limb_laws(sheet, _printed_names(limb)):
        return True
    if len(limb.lead_names) < len(LIMB_LEADS):
        return False  # V4 to V6 can look much like I to III
    ours, theirs = (_typical_beats(page) for page in (limb, sheet))
    likeness = 2 * np.sum(ours * theirs, axis=1) / (np.sum(ours**2 + theirs**2, axis=1) + 1e-9)
    return bool(np.median(likeness) > _SAME_LEAD)


def _obeys_limb_laws(sheet: Page, names: Sequence[str]) -> bool:
    """Whether each column does, if its rows had these names."""
    # In the Cabrera order each lead is much like its neighbours, and so are chest leads.
    most_misfit = GOOD_MISFIT if INVERTED_AVR in names else MAX_MISFIT
    heights_px, columns = _heights_mm(sheet) * PX_PER_MM, _columns(sheet)
    for start_s in {lead.start_s for lead in columns}:
        rows = [row for row, lead in enumerate(columns) if lead.start_s == start_s]
        shown_px = heights_px[rows][:, np.isfinite(heights_px[rows]).all(axis=0)]
        if len(rows) <= FREE_LEADS or not shown_px.size:
            return False
        if limb_misfit(shown_px - shown_px.mean(axis=1, keepdims=True), [names[row] for row in rows]) > most_misfit:
            return False
    return True


def _heights_mm(page: Page) -> Array:
    """Each trace of the columns as it is printed, whatever its name and gain, with NaN outside its own time."""
    columns = _columns(page)
    heights_mm = np.full((len(columns), max(lead.span.stop for lead in columns)), np.nan, np.float32)
    for row_mm, lead in zip(heights_mm, columns, strict=True):
        row_mm[lead.span] = lead.baseline_mm - lead.points_mm[:, 1]
    return heights_mm


def _typical_beats(page: Page) -> Array:
    heights_mm = _heights_mm(page)
    rows = Ecg(heights_mm, RATE_HZ, tuple(f"row {row}" for row in range(len(heights_mm))))
    return np.nan_to_num(prepare_ecg(rows).beats.typical_mv)
