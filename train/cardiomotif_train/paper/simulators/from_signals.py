"""Training pages from signals: each is printed and photographed by the simulator, then read by the real digitiser."""

import zlib

import numpy as np

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.recording import Page
from cardiomotif_train.paper.simulators.pages import simulate_photo

# Roughly as often as clinics print them.
LAYOUT_SHARES = {"3x4+1": 0.7, "3x4": 0.08, "3x4+3": 0.08, "6x2": 0.07, "6x2+1": 0.07}
PHOTO_PX_PER_MM = 7.0  # a page that fills a 3-megapixel photo, as messaging apps send them
ATTEMPTS = 3  # as a user would take a refused photo again
PAGE_S = 10.0
SEEDS = 2**32


def printable(ecg: Ecg) -> Ecg:
    """The part of the signal that a page shows."""
    ecg = ecg.cut(0, PAGE_S).select(STANDARD_LEADS)
    if absent := [lead for lead, row in zip(ecg.leads, ecg.samples_mv, strict=True) if np.isnan(row).all()]:
        raise InconclusiveError(f"A page needs twelve leads, and the signal lacks {', '.join(absent)}.")
    if ecg.duration_s < PAGE_S / 2:
        raise InconclusiveError(f"A signal of {ecg.duration_s:.1f} s is too short to print as a page.")
    return ecg


def seed_of(ecg: Ecg) -> int:
    """Below `SEEDS`, and evenly spread."""
    return zlib.crc32(ecg.samples_mv.tobytes())


def draw_layout(generator: np.random.Generator) -> str:
    return str(generator.choice(list(LAYOUT_SHARES), p=list(LAYOUT_SHARES.values())))


def photographed(ecg: Ecg) -> Page:
    """The first ten seconds as a page. The signal itself seeds the paper, the pen and the camera; no label does."""
    ecg = printable(ecg)
    generator = np.random.default_rng(seed_of(ecg))
    reason = ""
    for _ in range(ATTEMPTS):
        layout = draw_layout(generator)
        photo = simulate_photo(ecg, int(generator.integers(2**31)), layout=layout, px_per_mm=PHOTO_PX_PER_MM)
        try:
            page = digitize(photo)
        except InconclusiveError as error:
            reason = str(error)
            continue
        if page.lead_names == STANDARD_LEADS:
            return page
        reason = f"It was read as the layout {page.layout}."
    raise InconclusiveError(f"None of {ATTEMPTS} simulated photos of the signal could be read. {reason}")
