"""The sheets that the networks learn from: every style, with more of what is hard than clinics have."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiomotif.core.errors import InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.recording import Ecg
from cardiomotif_train.paper.simulators.devices import as_app, on_millimetre_paper, with_habits
from cardiomotif_train.paper.simulators.styles import Style, pick, random_paper, random_style
from cardiomotif_train.paper.simulators.typesetting import Sheet, typeset

with needs_extra("photo", "Simulating photos"):
    import cv2

AGED_INKS = ((70, 45, 20), (55, 55, 15), (60, 35, 70))  # thermal print turns brown, olive or violet
CROWDED_SHARE = 0.2  # of the sheets have their rows so close that tall complexes cross
# By their Debian packages. The first two have the shapes of Arial, Times, Courier and Verdana, which most pages use.
FONTS = {
    "fonts-liberation": [
        f"Liberation{family}-{weight}.ttf"
        for family in ("Sans", "Sans", "Serif", "Serif", "Mono", "SansNarrow")
        for weight in ("Regular", "Regular", "Bold")
    ],
    "fonts-dejavu-core": [
        f"DejaVu{family}{weight}.ttf" for family in ("Sans", "Serif", "SansMono") for weight in ("", "", "-Bold")
    ],
    "fonts-freefont-ttf": ["FreeSans.ttf", "FreeSansBold.ttf", "FreeMono.ttf", "FreeSerifItalic.ttf"],
    "fonts-open-sans": ["OpenSans-Regular.ttf", "OpenSans-Semibold.ttf", "OpenSans-CondBold.ttf"],
    "fonts-roboto-unhinted": ["Roboto-Regular.ttf", "Roboto-Light.ttf", "Roboto-Medium.ttf"],
}


def find_fonts(folder: Path) -> list[str]:
    """Always the same ones in the same order, so that a seed gives the same lessons on any machine."""
    paths = {path.name: str(path) for path in sorted(folder.rglob("*.ttf"))}
    if missing := [package for package, names in FONTS.items() if not paths.keys() >= set(names)]:
        raise InputError(f"{folder}: lacks fonts. On Debian, install them with: apt install {' '.join(missing)}")
    return [paths[name] for names in FONTS.values() for name in names]


def random_sheet(ecgs: Sequence[Ecg], fonts: Sequence[str], rng: np.random.Generator) -> Sheet:
    return typeset(_varied(pick(rng, ecgs), rng), _random_style(fonts, rng))


def on_other_paper(sheet: Sheet, rng: np.random.Generator) -> Sheet:
    """Typesetting is slow, so a sheet is used several times. An app's colours belong together, and stay."""
    if sheet.style.trace_colour:
        return sheet
    style = replace(sheet.style, paper=random_paper(rng))
    return replace(sheet, style=on_millimetre_paper(style) if rng.random() < 0.03 else style)


def _random_style(fonts: Sequence[str], rng: np.random.Generator) -> Style:
    layout = pick(rng, ["3x4+1"] * 7 + ["3x4+3", "6x2", "12x1"])
    style = replace(
        with_habits(random_style(rng, layout=layout, fonts=fonts), rng),
        speed_mm_per_s=pick(rng, [25.0] * 5 + [rng.uniform(20, 25), 50.0]),
        halves_chest_gain=rng.random() < 0.08,
        gain_mm_per_mv=pick(rng, [10.0] * 8 + [5.0, 20.0]),
    )
    if rng.random() < 0.1:
        style = as_app(style, rng)
    elif rng.random() < 0.35:
        pen_width_mm = rng.uniform(0.18, 0.4)
        steep_strength = rng.uniform(0.085 / pen_width_mm / style.trace_strength, 0.9)  # faint, but still there
        style = replace(style, steep_strength=steep_strength, pen_width_mm=pen_width_mm)
    if rng.random() < 0.08:
        style = replace(style, ink_colour=pick(rng, AGED_INKS))
    if rng.random() < 0.08:
        style = replace(style, pulse="columns")
    if rng.random() < CROWDED_SHARE:
        style = replace(style, row_spacing_mm=rng.uniform(13, 24), gain_mm_per_mv=10.0, is_on_lines=False)
    return style


def _varied(ecg: Ecg, rng: np.random.Generator) -> Ecg:
    """Adds what clinics see more often than databases do: tremor, hum, drift, broad fast rhythms and pacemakers."""
    samples_mv = np.nan_to_num(ecg.samples_mv) * np.exp(rng.normal(0.2, 0.35))
    times_s, per_lead = np.arange(samples_mv.shape[1]) / ecg.rate_hz, (len(samples_mv), 1)
    if rng.random() < 0.04:
        phase = 2 * np.pi * rng.uniform(2, 6) * times_s + rng.uniform(0, 6, per_lead)
        samples_mv = 0.2 * samples_mv + rng.uniform(0.1, 1.1, per_lead) * (np.sin(phase) + 0.4 * np.sin(2 * phase + 1))
    if rng.random() < 0.2:  # recorders' filters draw the baseline as straight as a line of the grid
        samples_mv = samples_mv - np.median(samples_mv, axis=1, keepdims=True)
        return Ecg(samples_mv * np.tanh((samples_mv / rng.uniform(0.05, 0.25)) ** 2), ecg.rate_hz, ecg.leads)
    if rng.random() < 0.4:
        tremor = cv2.GaussianBlur(rng.standard_normal(samples_mv.shape), (9, 1), rng.uniform(0.4, 2))
        samples_mv += tremor * np.exp(rng.normal(-4, 0.8, per_lead))
    if rng.random() < 0.08 and ecg.rate_hz > 200:
        samples_mv += rng.uniform(0, 0.1, per_lead) * np.sin(2 * np.pi * pick(rng, [50, 60]) * times_s)
    if rng.random() < 0.15:
        samples_mv += rng.uniform(0, 0.5, per_lead) * np.sin(rng.uniform(0.5, 4, per_lead) * times_s)
    if rng.random() < 0.03:
        samples_mv[:, :: round(ecg.rate_hz * 0.83)] += rng.normal(0, 0.8, per_lead)
    return Ecg(samples_mv, ecg.rate_hz, ecg.leads)
