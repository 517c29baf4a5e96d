"""Twelve leads on two sheets: the limb leads on one, and the chest leads on a later one."""

from dataclasses import replace

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.layout.limb_laws import GOOD_MISFIT, limb_misfit
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.sheets import SheetOptions, read_sheet
from cardiomotif.paper.layouts import LAYOUTS
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ, Lead, Page

LIMB_LAYOUT, CHEST_LAYOUT, JOINED_LAYOUT = "6x1-limb", "6x1-chest", "12x1"
SAME_BEAT_S = 0.06  # between the places of one beat in different leads
SAME_BEATS_SHARE = 0.8  # of the chest leads' beats; with more among the limb leads', they were recorded together


def lacks_chest_leads(page: Page) -> bool:
    return page.layout.startswith(LIMB_LAYOUT)


def with_chest_sheet(limb: Page, picture: Array, number: int, options: SheetOptions) -> Page:
    """One page of twelve leads. The chest leads come after the limb leads in time, unless they show the same beats."""
    chest = _read_chest_sheet(picture, limb, options)
    later_s = 0.0 if _show_the_same_beats(limb, chest) else limb.ecg().duration_s
    down_mm = len(limb.picture) / PX_PER_MM
    assumptions = [*limb.assumptions, *chest.assumptions, f"Page {number + 1} is assumed to hold V1 to V6."]
    return Page(
        picture=_stacked(limb.picture, chest.picture, PAPER_LEVEL),
        ink=_stacked(limb.ink, chest.ink, 0),
        leads=(*limb.leads, *(_moved(lead, down_mm, later_s) for lead in chest.leads)),
        layout=limb.layout.replace(LIMB_LAYOUT, JOINED_LAYOUT),
        speed_mm_per_s=limb.speed_mm_per_s,
        assumptions=tuple(dict.fromkeys(assumptions)),
        photo_px_per_mm=min(limb.photo_px_per_mm, chest.photo_px_per_mm),
        meshes={**limb.meshes, number: chest.meshes[0]},
    )


def _read_chest_sheet(picture: Array, limb: Page, options: SheetOptions) -> Page:
    """Six rows that obey the laws of the limb leads are more of those, whatever page they are on."""
    as_chest_leads = replace(options, layout=LAYOUTS[CHEST_LAYOUT], speed_mm_per_s=limb.speed_mm_per_s)
    chest = read_sheet(picture, as_chest_leads)
    samples_mv = np.nan_to_num(chest.ecg(min_quality=0).samples_mv)
    waves_px = samples_mv * chest.leads[0].gain_mm_per_mv * PX_PER_MM
    if limb_misfit(waves_px, LAYOUTS[limb.layout].leads) < GOOD_MISFIT:
        raise Refusal(Reason.UNRELATED)
    return chest


def _show_the_same_beats(limb: Page, chest: Page) -> bool:
    limb_s, chest_s = (find_beats(page.ecg().samples_mv, RATE_HZ) / RATE_HZ for page in (limb, chest))
    from_nearest_s = np.abs(limb_s[:, None] - chest_s).min(axis=0, initial=np.inf)
    return bool(np.mean(from_nearest_s < SAME_BEAT_S) > SAME_BEATS_SHARE)


def _moved(lead: Lead, down_mm: float, later_s: float) -> Lead:
    cell = lead.cell._replace(top_mm=lead.cell.top_mm + down_mm, bottom_mm=lead.cell.bottom_mm + down_mm)
    return replace(lead, cell=cell, baseline_mm=lead.baseline_mm + down_mm, start_s=lead.start_s + later_s)


def _stacked(upper: Array, lower: Array, blank: int) -> Array:
    width = max(upper.shape[1], lower.shape[1])
    both = np.full((len(upper) + len(lower), width, *upper.shape[2:]), blank, np.uint8)
    both[: len(upper), : upper.shape[1]] = upper
    both[len(upper) :, : lower.shape[1]] = lower
    return both
