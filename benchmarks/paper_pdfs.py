"""Reading PDFs from their paths: simulated ones in every layout and habit of drawing, and real ones.

python benchmarks/paper_pdfs.py build/data
"""

import argparse
import time
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import soxr

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.layouts import BANDS, LAYOUTS
from cardiomotif.paper.recording import RATE_HZ, Lead, Page
from cardiomotif_train.paper.simulators.pdf_habits import PdfHabits, random_habits
from cardiomotif_train.paper.simulators.pdfs import print_pdf
from cardiomotif_train.paper.simulators.styles import Style, pick, random_style

SIMULATED_LAYOUTS = (*(name for name in LAYOUTS if not LAYOUTS[name].extra_columns), BANDS, BANDS, "3x4+1", "6x2")
FILTERED_RATE_HZ = 200.0  # leaves what a recorder's low-pass filter does, which every rate of drawing can show
TARGET_DB = 35.0
SCALE_LINES = (
    "{speed} mm/s    {gain} mm/mV",
    "{speed}mm/s {gain}mm/mV 40Hz",
    "Speed: {speed} mm/sec   Gain: {gain} mm/mV",
    "{speed} mm/s, {gain} mm/mV, 512Hz",
    "",
)
DRAWN_FROM = {  # the record, and its first sample that is drawn
    "watch-three-bands.pdf": ("cinc2017/A00208.hea", 121),
    "handheld-one-lead.pdf": ("cinc2017/A00064.hea", 0),
}


def resampled(ecg: Ecg, rate_hz: float) -> Ecg:
    """With a second added at both ends meanwhile, or they would ring."""
    padded_mv = np.pad(ecg.samples_mv.T, ((round(ecg.rate_hz),), (0,)), "edge")
    return Ecg(soxr.resample(padded_mv, ecg.rate_hz, rate_hz)[round(rate_hz) : -round(rate_hz)].T, rate_hz, ecg.leads)


def drawn(number: int, data: Path) -> tuple[Ecg, Style, PdfHabits]:
    rng, layout = np.random.default_rng(number), SIMULATED_LAYOUTS[number % len(SIMULATED_LAYOUTS)]
    records = sorted((data / ("cinc2017" if layout == BANDS else "chapman")).glob("*.hea"))
    ecg = resampled(resampled(read_ecg(records[number % len(records)]), FILTERED_RATE_HZ), RATE_HZ)
    style = random_style(rng, layout=layout)
    style = replace(
        style,
        speed_mm_per_s=pick(rng, [25.0, 25.0, 50.0]),
        gain_mm_per_mv=pick(rng, [10.0, 10.0, 10.0, 5.0, 20.0]),
        halves_chest_gain=rng.random() < 0.1 and len(LAYOUTS[layout].leads) == 12,
        pulse="first" if layout == BANDS else pick(rng, [style.pulse] * 4 + ["columns", "none"]),
        has_grid_in_bands=layout == BANDS and style.row_spacing_mm > 35,
        names=pick(rng, ["usual", "usual", "capitals", "romance"]),
        scale_line=pick(rng, SCALE_LINES),
        header=tuple(line for line in style.header if "mm/" not in line),
    )
    return Ecg(ecg.samples_mv, RATE_HZ, ("I",)) if layout == BANDS else ecg, style, random_habits(rng)


def score_db(leads: list[Lead], true_mv: np.ndarray) -> float:
    """Of the stretches of one signal, without their common offset, and shifted by at most a sample."""
    read_mv = np.full(len(true_mv), np.nan)
    for lead in leads:
        read_mv[lead.span] = lead.samples_mv[: len(true_mv) - lead.span.start]
    errors = min(np.nanvar(read_mv - np.roll(true_mv, shift)) for shift in (-1, 0, 1))
    return float(10 * np.log10(true_mv[np.isfinite(read_mv)].var() / errors))


def scores_db(page: Page, ecg: Ecg) -> list[float]:
    """The bands of a lead are scored as one signal, and any other stretch by itself."""
    signals = [list(page.leads)] if page.layout == BANDS else [[lead] for lead in page.leads]
    rows = (ecg.leads.index(leads[0].name) if len(ecg.leads) > 1 else 0 for leads in signals)
    return [score_db(leads, ecg.samples_mv[row]) for leads, row in zip(signals, rows, strict=True)]


def verdict(page: Page, style: Style) -> str:
    layout = LAYOUTS[style.layout]
    layouts = (layout.name, BANDS) if len(layout.leads) == 1 else (layout.name,)  # a strip may go on over pages
    names = {name.lstrip("-") for name in layout.leads}
    gains = {style.gain_mm_per_mv, style.gain_mm_per_mv / (1 + style.halves_chest_gain)}
    said = "doubted" if page.doubts else "said to be assumed" if page.assumptions else "not said"
    for fault, is_wrong in (
        (f"wrong layout, {said}", page.layout not in layouts or set(page.lead_names) != names),
        (f"wrong speed, {said}", page.speed_mm_per_s != style.speed_mm_per_s),
        (f"wrong gain, {said}", {lead.gain_mm_per_mv for lead in page.leads} != gains),
    ):
        if is_wrong:
            return fault if page.is_exact else f"{fault}, from pixels"
    return "right" if page.is_exact else "right, from pixels"


def measure_simulated(data: Path, count: int) -> None:
    verdicts: Counter[str] = Counter()
    by_paths: dict[str, list[float]] = defaultdict(list)
    for number in range(count):
        ecg, style, habits = drawn(number, data)
        try:
            page = digitize(print_pdf(ecg, style, habits))
        except InconclusiveError:
            verdicts["refused"] += 1
            continue
        verdicts[found := verdict(page, style)] += 1
        if found == "right":
            by_paths[habits.paths] += scores_db(page, ecg)
    print(f"Of {count} files:", "; ".join(f"{files} {found}" for found, files in verdicts.most_common()))
    for paths, scores in {**by_paths, "all": list(chain(*by_paths.values()))}.items():
        low = np.sum(np.less(scores, TARGET_DB))
        print(
            f"{paths}: {len(scores)} leads, median {np.median(scores):.1f} dB, worst {min(scores):.1f}, {low} under 35"
        )


def measure_real(data: Path) -> None:
    for path in sorted([*data.glob("formats/*.pdf"), *data.glob("cases/*.pdf")]):
        started_s = time.process_time()
        page = digitize(path)
        facts = f"{page.layout}, {page.speed_mm_per_s:g} mm/s, {page.duration_s:g} s of {len(page.lead_names)} leads"
        facts += f", from {'paths' if page.is_exact else 'pixels'} in {time.process_time() - started_s:.2f} s"
        if path.name in DRAWN_FROM:
            record, first = DRAWN_FROM[path.name]
            ecg = read_ecg(data / record)
            ecg = resampled(replace(ecg, samples_mv=ecg.samples_mv[:, first:]), RATE_HZ)
            facts += f", worst lead {min(scores_db(page, ecg)):.1f} dB"
        print(f"{path.name}: {facts}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--files", type=int, default=300)
    arguments = parser.parse_args()
    measure_real(arguments.data)
    measure_simulated(arguments.data, arguments.files)
