"""From a photo, scan or PDF of a paper ECG to a page with its traces."""

from dataclasses import replace

import numpy as np

from cardiomotif.core.backends import choose_backend
from cardiomotif.core.errors import InconclusiveError, InputError
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif.paper.digitiser.layout.arrangement import GOOD_MISFIT, limb_misfit
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.sheets import Known, read_sheet
from cardiomotif.paper.layouts import LAYOUTS, layout_named
from cardiomotif.paper.readers.pictures import Source, read_pictures
from cardiomotif.paper.recording import GAINS_MM_PER_MV, PX_PER_MM, RATE_HZ, SPEEDS_MM_PER_S, Lead, Page

SAME_BEAT_S = 0.06  # between the places of one beat in different leads


def digitize(
    source: Source,
    *,
    layout: str | None = None,
    speed_mm_per_s: float | None = None,
    gain_mm_per_mv: float | None = None,
    backend: str | None = None,
) -> Page:
    """Read a paper ECG from a file, a file's bytes, or an 8-bit grey or RGB array.

    The layout, speed and gain are read from the page unless they are given. Raises `InputError` for a file that cannot
    be decoded, and `InconclusiveError`, with the reason and advice, for a picture that cannot be read well.
    """
    _check_range("paper speed", speed_mm_per_s, SPEEDS_MM_PER_S, "mm/s")
    _check_range("gain", gain_mm_per_mv, GAINS_MM_PER_MV, "mm/mV")
    known = Known(layout_named(layout) if layout else None, speed_mm_per_s, gain_mm_per_mv, choose_backend(backend))
    page, refusals, sheets = None, [], 0
    for number, picture in enumerate(read_pictures(source)):
        sheets += 1
        if page and not page.layout.startswith("6x1-limb"):
            break
        try:
            if page:
                page = _joined(page, _read_chest_sheet(picture, page, known), number)
            else:
                page = read_sheet(picture, known)
                page = replace(page, meshes={number: page.meshes[0]})
        except Refusal as refusal:
            refusals.append(refusal)
    if page is None:
        raise InconclusiveError(str(max(refusals, key=lambda refusal: refusal.stage)))
    if sheets > len(page.meshes):
        numbers = " and ".join(str(number + 1) for number in page.meshes)
        page = replace(page, assumptions=(*page.assumptions, f"The file's pages other than {numbers} were left out."))
    return page


def _check_range(what: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise InputError(f"A {what} of {value:g} {unit} is outside {limits[0]:g} to {limits[1]:g} {unit}.")


def _read_chest_sheet(picture: np.ndarray, limb: Page, known: Known) -> Page:
    """Six rows that obey the laws of the limb leads are more of those, whatever page they are on."""
    chest = read_sheet(picture, replace(known, layout=LAYOUTS["6x1-chest"], speed_mm_per_s=limb.speed_mm_per_s))
    waves_px = np.nan_to_num(chest.ecg(min_quality=0).samples_mv) * chest.leads[0].gain_mm_per_mv * PX_PER_MM
    if limb_misfit(waves_px, list(LAYOUTS[limb.layout].column_leads(0))) < GOOD_MISFIT:
        raise Refusal(Reason.UNRELATED)
    return chest


def _joined(limb: Page, chest: Page, chest_number: int) -> Page:
    """One page of twelve leads. The chest leads come after the limb leads in time, unless they show the same beats."""
    beats = [find_beats(page.ecg().samples_mv, RATE_HZ) / RATE_HZ for page in (limb, chest)]
    apart_s = np.abs(beats[0][:, None] - beats[1]).min(axis=0, initial=np.inf)
    later_s = 0.0 if np.mean(apart_s < SAME_BEAT_S) > 0.8 else limb.ecg().duration_s
    down_mm = len(limb.picture) / PX_PER_MM

    def moved(lead: Lead) -> Lead:
        cell = lead.cell._replace(top_mm=lead.cell.top_mm + down_mm, bottom_mm=lead.cell.bottom_mm + down_mm)
        return replace(lead, cell=cell, baseline_mm=lead.baseline_mm + down_mm, start_s=lead.start_s + later_s)

    assumption = f"Page {chest_number + 1} is assumed to hold V1 to V6."
    return Page(
        picture=_stacked(limb.picture, chest.picture, PAPER_LEVEL),
        ink=_stacked(limb.ink, chest.ink, 0),
        leads=(*limb.leads, *map(moved, chest.leads)),
        layout=limb.layout.replace("6x1-limb", "12x1"),
        speed_mm_per_s=limb.speed_mm_per_s,
        assumptions=tuple(dict.fromkeys([*limb.assumptions, *chest.assumptions, assumption])),
        photo_px_per_mm=min(limb.photo_px_per_mm, chest.photo_px_per_mm),
        meshes={**limb.meshes, chest_number: chest.meshes[0]},
    )


def _stacked(upper: np.ndarray, lower: np.ndarray, blank: int) -> np.ndarray:
    both = np.full((len(upper) + len(lower), max(upper.shape[1], lower.shape[1]), *upper.shape[2:]), blank, np.uint8)
    both[: len(upper), : upper.shape[1]], both[len(upper) :, : lower.shape[1]] = upper, lower
    return both
