"""Sheets as one page: their pictures one below the other, and their traces on one clock."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.ecg.quality.gate import FEWEST_INTERVALS
from cardiomotif.ecg.subject import EcgSubject
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.joining.scales import in_one_scale
from cardiomotif.paper.digitiser.joining.seams import later, run_on
from cardiomotif.paper.layouts import BANDS, layout_of
from cardiomotif.paper.processing.timing import GAP_S
from cardiomotif.paper.recording import PX_PER_MM, Lead, Page

_SAME_BEAT_S = 0.02  # between the middles of one QRS complex in different leads
_SAME_BEATS_SHARE = 0.8  # of a sheet's beats; with more among another's, the two were recorded together
_SHORT_SHEET_S = 7.5  # the beats of a shorter one may agree by chance, so all of them have to
_SAME_INTERVAL_S = 0.011  # two samples at the working rate
_CHANNELS = 3  # of the recorders that print their columns one after another on a narrow roll


def join(sheets: Mapping[int, Page], is_one_file: bool = False) -> Page:
    """`sheets` are by their numbers. Each runs on from the one before it, or has other leads than all before it."""
    first = next(iter(sheets.values()))
    meshes = _numbered_meshes(sheets)
    if len(sheets) == 1:
        return replace(first, meshes=meshes)

    scaled = zip(sheets, in_one_scale(list(sheets.values())), strict=True)
    by_leads = groupby(scaled, key=lambda numbered: numbered[1].lead_names)
    runs = [run_on(dict(run), is_one_file) for _, run in by_leads]
    placed = list(_one_below_another(_on_one_clock(runs)))
    leads = sorted((lead for sheet in placed for lead in sheet.leads), key=lambda lead: lead.is_strip)
    return Page(
        picture=_stacked([sheet.picture for sheet in placed], PAPER_LEVEL),
        ink=_stacked([sheet.ink for sheet in placed], 0),
        leads=tuple(leads),
        layout=_layout([run[0] for run in runs]),
        speed_mm_per_s=placed[0].speed_mm_per_s,
        assumptions=_distinct(sheet.assumptions for sheet in placed),
        photo_px_per_mm=min(sheet.photo_px_per_mm for sheet in placed),
        meshes=meshes,
        doubts=_distinct(sheet.doubts for sheet in placed),
        medium="photo" if any(sheet.medium == "photo" for sheet in placed) else first.medium,
        is_exact=all(sheet.is_exact for sheet in placed),
    )


def _numbered_meshes(sheets: Mapping[int, Page]) -> dict[int, Array]:
    """A sheet that was itself joined from several takes as many numbers."""
    meshes: dict[int, Array] = {}
    for number, sheet in sheets.items():
        meshes.update(enumerate(sheet.meshes.values(), max(number, max(meshes, default=-1) + 1)))
    return meshes


def _one_below_another(sheets: Iterable[Page]) -> Iterator[Page]:
    top_mm = 0.0
    for sheet in sheets:
        yield replace(sheet, leads=tuple(_moved_down(lead, top_mm) for lead in sheet.leads))
        top_mm += len(sheet.picture) / PX_PER_MM


def _moved_down(lead: Lead, by_mm: float) -> Lead:
    cell = lead.cell._replace(top_mm=lead.cell.top_mm + by_mm, bottom_mm=lead.cell.bottom_mm + by_mm)
    return replace(lead, cell=cell, baseline_mm=lead.baseline_mm + by_mm)


def _on_one_clock(runs: Sequence[Sequence[Page]]) -> list[Page]:
    """Unless other leads show the same beats, nothing says how much later they are, so they follow after a gap."""
    sheets, start_s = list(runs[0]), 0.0
    for previous, run in pairwise(runs):
        if not _show_the_same_beats(previous[0], run[0]):
            start_s = max(sheet.duration_s for sheet in sheets) + GAP_S
        sheets += [later(sheet, start_s) for sheet in run]
    return sheets


def _show_the_same_beats(previous: Page, part: Page) -> bool:
    shorter_s = min(previous.duration_s, part.duration_s)
    if shorter_s < EcgSubject.shortest_s:
        return False
    ours_s, theirs_s = (prepare_ecg(page.ecg()).beats.times_s for page in (previous, part))
    if shorter_s < _SHORT_SHEET_S:
        return _all_coincide(ours_s, theirs_s)
    from_nearest_s = np.abs(ours_s[:, None] - theirs_s).min(axis=0, initial=np.inf)
    return bool(np.sum(from_nearest_s <= _SAME_BEAT_S) > _SAME_BEATS_SHARE * len(theirs_s))


def _all_coincide(ours_s: Array, theirs_s: Array) -> bool:
    """Then one clock hides no beat, and makes no interval that either sheet lacks."""
    if not FEWEST_INTERVALS < len(ours_s) == len(theirs_s):
        return False
    lags_s = theirs_s - ours_s
    return bool(np.abs(lags_s).max() <= _SAME_BEAT_S and np.ptp(lags_s) <= _SAME_INTERVAL_S)


def _layout(parts: Sequence[Page]) -> str:
    """As if one sheet held them all: columns of three side by side, and any others in one column."""
    if len(parts) == 1:
        return BANDS if len(parts[0].lead_names) == 1 else parts[0].layout
    in_order = sorted(parts, key=lambda part: STANDARD_LEADS.index(part.lead_names[0]))
    leads = [lead for part in in_order for lead in part.leads if not lead.is_strip]
    names = list(dict.fromkeys(lead.printed_name for lead in leads))
    are_narrow = all(part.layout.startswith(f"{_CHANNELS}x") for part in parts)
    rows = _CHANNELS if are_narrow else len(names)
    return layout_of([names[first : first + rows] for first in range(0, len(names), rows)]).name


def _distinct(sentences_by_sheet: Iterable[Sequence[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(sentence for sentences in sentences_by_sheet for sentence in sentences))


def _stacked(pictures: Sequence[Array], blank: int) -> Array:
    height, width = sum(map(len, pictures)), max(picture.shape[1] for picture in pictures)
    stack = np.full((height, width, *pictures[0].shape[2:]), blank, np.uint8)
    top = 0
    for picture in pictures:
        stack[top : top + len(picture), : picture.shape[1]] = picture
        top += len(picture)
    return stack
