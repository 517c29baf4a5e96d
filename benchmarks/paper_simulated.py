"""Digitising simulated photos in every layout, paper, speed and gain: how often a wrong reading is given as good.

python benchmarks/paper_simulated.py build/data
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.recording import RATE_HZ, Lead
from cardiomotif_train.paper.simulators.camera import Camera, random_camera
from cardiomotif_train.paper.simulators.pages import simulate_photo
from cardiomotif_train.paper.simulators.styles import Style, pick, random_style

LAYOUTS = ("3x4", "3x4+1", "3x4+3", "6x2", "12x1", "strip", "6x2+1", "3x4+1")
UNSEEN_FROM = 400  # the network has learnt from the records before
MAX_SHIFT = 25  # samples
WRONG_DB = 3.0


def photographed(ecg: Ecg, number: int) -> tuple[Style, bytes]:
    rng = np.random.default_rng(number)
    style = replace(
        random_style(rng, layout=LAYOUTS[number % len(LAYOUTS)]),
        speed_mm_per_s=pick(rng, [25.0, 25.0, 50.0]),
        gain_mm_per_mv=pick(rng, [10.0, 10.0, 10.0, 5.0, 20.0]),
    )
    camera = random_camera(rng) if rng.random() < 0.75 else Camera()
    camera = replace(camera, turn_deg=camera.turn_deg + pick(rng, [0, 0, 0, 90, 180, 270]))
    return style, simulate_photo(ecg, px_per_mm=rng.uniform(4, 8), style=style, camera=camera)


def lead_score_db(lead: Lead, ecg: Ecg) -> float:
    """After the best shift and without the offset. A missing sample counts as zero."""
    true_mv = soxr.resample(ecg.select([lead.name]).samples_mv[0], ecg.rate_hz, RATE_HZ)
    true_mv = true_mv[round(lead.start_s * RATE_HZ) :][: len(lead.samples_mv)]
    traced_mv = np.pad(np.nan_to_num(lead.samples_mv), MAX_SHIFT, mode="edge")
    errors = np.var(np.lib.stride_tricks.sliding_window_view(traced_mv, len(true_mv)) - true_mv, axis=1)
    return float(10 * np.log10(true_mv.var() / errors.min()))


def outcome(ecg: Ecg, number: int) -> tuple[str, list[Lead]]:
    style, photo = photographed(ecg, number)
    try:
        page = digitize(photo)
    except InconclusiveError:
        return "refused", []
    if page.layout != style.layout:
        return "wrong layout", []
    for fault, is_wrong, unit in (
        ("wrong speed", page.speed_mm_per_s != style.speed_mm_per_s, "mm/s"),
        ("wrong gain", page.leads[0].gain_mm_per_mv != style.gain_mm_per_mv, "mm/mV"),
    ):
        if is_wrong:
            return f"{fault}, {'said to be assumed' if unit in ' '.join(page.assumptions) else 'not said'}", []
    return "right", list(page.leads)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--pages", type=int, default=160)
    arguments = parser.parse_args()
    verdicts: Counter[str] = Counter()
    leads = []
    for number, path in enumerate(sorted((arguments.data / "ptbxl").glob("*.hea"))[UNSEEN_FROM:][: arguments.pages]):
        verdict, found = outcome(ecg := read_ecg(path), number)
        verdicts[verdict] += 1
        leads += [(lead_score_db(lead, ecg), lead.is_good) for lead in found]
    print(f"Of {verdicts.total()} pages:", "; ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    for name, wanted in (("Good", True), ("Doubtful", False)):
        scores_db = np.array([score_db for score_db, is_good in leads if is_good == wanted])
        wrong = (scores_db < WRONG_DB).sum()
        print(f"{name} leads: {len(scores_db)}, median {np.median(scores_db):.1f} dB, {wrong} under {WRONG_DB:g} dB")
