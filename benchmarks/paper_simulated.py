"""Digitising simulated pages of every kind: how many are read, and how often a wrong reading is given as good.

python benchmarks/paper_simulated.py build/data
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.leads import STANDARD_LEADS
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.layouts import LAYOUTS
from cardiomotif.paper.recording import RATE_HZ, Lead, Page
from cardiomotif_train.paper.simulators.camera import Camera, random_camera
from cardiomotif_train.paper.simulators.devices import as_app, on_dark_screen, on_millimetre_paper, with_habits
from cardiomotif_train.paper.simulators.pages import simulate_photo
from cardiomotif_train.paper.simulators.styles import Style, pick, random_style

USUAL_LAYOUTS = ("3x4", "3x4+1", "3x4+3", "6x2", "12x1", "strip", "6x2+1", "3x4+1")
PARTS = ("6x1-chest", "6x1-limb", "3x2", "3x2-chest", "3x1", "3x1-v1-v3", "6x1-limb-cabrera", "6x2-cabrera")
UNSEEN_FROM = 400  # the networks have learnt from the records before
CROSSING_MV = 3.0  # from the deepest S wave of a chest lead to the tallest R wave of the next
MAX_SHIFT = 25  # samples
WRONG_DB = 3.0

Rng = np.random.Generator


class Kind(NamedTuple):
    style: Callable[[int, Rng], Style]
    photo_share: float = 0.75
    """The others are scans or screenshots."""
    is_wanted: Callable[[Ecg], bool] = lambda _: True


def _scaled(layout: str, rng: Rng) -> Style:
    return replace(
        random_style(rng, layout=layout),
        speed_mm_per_s=pick(rng, [25.0, 25.0, 50.0]),
        gain_mm_per_mv=pick(rng, [10.0, 10.0, 10.0, 5.0, 20.0]),
    )


def _recorder(number: int, rng: Rng) -> Style:
    return _scaled(USUAL_LAYOUTS[number % len(USUAL_LAYOUTS)], rng)


def _part(number: int, rng: Rng) -> Style:
    return with_habits(_scaled(PARTS[number % len(PARTS)], rng), rng)


def _odd_habits(number: int, rng: Rng) -> Style:
    style = with_habits(_scaled(("3x4+2", "6x2", "3x4+3", "3x4")[number % 4], rng), rng)
    strips = rng.permutation(STANDARD_LEADS)[: len(LAYOUTS[style.layout].strips)].tolist()
    return replace(style, strips=tuple(strips), pulse=pick(rng, [style.pulse, "columns"]))


def _app(number: int, rng: Rng) -> Style:
    return as_app(with_habits(random_style(rng, layout="bands" if number % 4 else "6x1-limb"), rng), rng)


def _screen(number: int, rng: Rng) -> Style:
    return on_dark_screen(with_habits(_recorder(number, rng), rng), rng)


def _millimetres(number: int, rng: Rng) -> Style:
    return on_millimetre_paper(with_habits(_recorder(number, rng), rng))


def _crowded(number: int, rng: Rng) -> Style:
    style = with_habits(random_style(rng, layout=("3x4+1", "6x2")[number % 2]), rng)
    return replace(style, row_spacing_mm=rng.uniform(20, 28), scribbles=0)


def _is_tall(ecg: Ecg) -> bool:
    chest_mv = ecg.select(STANDARD_LEADS[6:]).samples_mv
    return bool(np.max(chest_mv[1:] - chest_mv[:-1].min(axis=1, keepdims=True)) > CROSSING_MV)


KINDS = {
    "recorders": Kind(_recorder),
    "parts": Kind(_part),
    "habits": Kind(_odd_habits),
    "apps": Kind(_app, photo_share=0.2),
    "screens": Kind(_screen, photo_share=0.3),
    "millimetres": Kind(_millimetres),
    "crossing": Kind(_crowded, is_wanted=_is_tall),
}


def photographed(ecg: Ecg, number: int, kind: Kind) -> tuple[Ecg, Style, bytes]:
    rng = np.random.default_rng(number)
    style = kind.style(number, rng)
    if style.layout == "bands":  # half a minute, with its beats at other places in each band
        ecg = replace(ecg, samples_mv=np.hstack([np.roll(ecg.samples_mv, 37 * band, axis=1) for band in range(3)]))
    camera = random_camera(rng) if rng.random() < kind.photo_share else Camera()
    camera = replace(camera, turn_deg=camera.turn_deg + pick(rng, [0, 0, 0, 90, 180, 270]))
    return ecg, style, simulate_photo(ecg, px_per_mm=rng.uniform(4, 8), style=style, camera=camera)


def lead_score_db(lead: Lead, ecg: Ecg) -> float:
    """After the best shift and without the offset. A missing sample counts as zero."""
    true_mv = soxr.resample(ecg.select([lead.name]).samples_mv[0], ecg.rate_hz, RATE_HZ)
    true_mv = true_mv[round(lead.start_s * RATE_HZ) :][: len(lead.samples_mv)]
    if not len(true_mv):
        return 0.0
    traced_mv = np.pad(np.nan_to_num(lead.samples_mv), MAX_SHIFT, mode="edge")
    errors = np.var(np.lib.stride_tricks.sliding_window_view(traced_mv, len(true_mv)) - true_mv, axis=1)
    return float(10 * np.log10(true_mv.var() / errors.min()))


def verdict(page: Page, style: Style) -> str:
    strips = tuple(lead.name for lead in page.leads if lead.is_strip and lead.is_good)
    faults = {
        "layout": (page.layout != style.layout, ""),
        "speed": (page.speed_mm_per_s != style.speed_mm_per_s, "mm/s"),
        "gain": (page.leads[0].gain_mm_per_mv != style.gain_mm_per_mv, "mm/mV"),
        "strip": (not set(strips) <= set(style.strips or LAYOUTS[style.layout].strips), "strip"),
    }
    for fault, (is_wrong, word) in faults.items():
        if is_wrong and page.doubts:
            return f"wrong {fault}, in doubt"
        if is_wrong:
            return (
                f"wrong {fault}, {'said to be assumed' if word and word in ' '.join(page.assumptions) else 'UNMARKED'}"
            )
    return "right, in doubt" if page.doubts else "right"


def records(data: Path, kind: Kind, pages: int) -> list[Ecg]:
    found = []
    for path in sorted((data / "ptbxl").glob("*.hea"))[UNSEEN_FROM:]:
        if len(found) < pages and kind.is_wanted(ecg := read_ecg(path)):
            found.append(ecg)
    return found


def measure(name: str, data: Path, pages: int, first_seed: int) -> None:
    verdicts: Counter[str] = Counter()
    leads = []
    for number, record in enumerate(records(data, KINDS[name], pages), first_seed):
        ecg, style, photo = photographed(record, number, KINDS[name])
        try:
            page = digitize(photo)
        except InconclusiveError:
            verdicts["refused"] += 1
            continue
        verdicts[found := verdict(page, style)] += 1
        if found.startswith("right"):
            leads += [(lead_score_db(lead, ecg), lead.is_good) for lead in page.leads]
    print(f"{name}, of {verdicts.total()}:", "; ".join(f"{count} {each}" for each, count in verdicts.most_common()))
    for label, wanted in (("Good", True), ("Doubtful", False)):
        if scores_db := [score_db for score_db, is_good in leads if is_good == wanted]:
            wrong = f"{np.less(scores_db, WRONG_DB).sum()} under {WRONG_DB:g} dB"
            print(f"  {label} leads: {len(scores_db)}, median {np.median(scores_db):.1f} dB, {wrong}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--pages", type=int, help="Of each kind. By default 160 of recorders, and 48 of the others.")
    parser.add_argument("--first-seed", type=int, default=0, help="Another gives other papers, pens and cameras.")
    arguments = parser.parse_args()
    for name in arguments.kinds:
        pages = arguments.pages or (160 if name == "recorders" else 48)
        measure(name, arguments.data, pages, arguments.first_seed)
