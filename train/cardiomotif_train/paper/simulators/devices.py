"""The habits of particular kinds of device, each as a change to a recorder's style."""

from dataclasses import replace

import numpy as np

from cardiomotif_train.paper.simulators.styles import Paper, Spelling, Style, as_rgb, pick

TRACE_COLOURS = ((205, 10, 35), (235, 60, 70), (250, 110, 30), (20, 90, 200), (0, 140, 90), (110, 50, 170), (0, 0, 0))
SCREEN_TRACES = ((60, 230, 90), (240, 240, 240), (250, 220, 60), (70, 220, 240))
SCREENS = ((0, 0, 0), (8, 14, 8), (10, 15, 45), (35, 35, 38))
SPELLINGS: tuple[Spelling, ...] = (*6 * ("usual",), "capitals", "capitals", "romance", "none")
SCALE_LINES = (
    "{speed} mm/s    {gain} mm/mV",
    "{speed}mm/s  {gain}mm/mV  150Hz",
    "{speed} mm/s, {gain} mm/mV, 512Hz",
    "Speed: {speed} mm/sec    Limb: {gain} mm/mV",
    "0.67~100Hz  AC50  {speed}mm/s  {gain}mm/mV",
    "{gain} mm/mV    {speed} mm/s",
)


def with_habits(style: Style, rng: np.random.Generator) -> Style:
    """Other spellings and places of the print. Some recorders print no names, or no scale."""
    return replace(
        style,
        names=pick(rng, SPELLINGS),
        scale_line=pick(rng, [*SCALE_LINES, ""]),
        is_scale_in_header=rng.random() < 0.3,
        is_on_lines=rng.random() < 0.3,
        header=tuple(line for line in style.header if "mm/" not in line),
    )


def as_app(style: Style, rng: np.random.Generator) -> Style:
    """As the app of a watch or a hand-held device exports it: a faint grid, small print, and often a coloured trace."""
    tint = pick(rng, [(1, 1, 1), (1, 1, 1), (0.2, 1, 1), (1, 0.8, 0.3)])
    paper = Paper(
        grid_colour=as_rgb(255 - rng.uniform(35, 110) * np.array(tint)),
        colour=(255, 255, 255),
        major_width_mm=rng.uniform(0.12, 0.25),
        minor_width_mm=rng.uniform(0.06, 0.14),
        minor_strength=rng.uniform(0.3, 0.8),
        heavy_seconds=rng.random() < 0.6,
    )
    is_banded = style.layout == "bands"
    return replace(
        style,
        paper=paper,
        trace_colour=as_rgb(pick(rng, TRACE_COLOURS) + rng.normal(0, 10, 3)),
        trace_strength=1.0,
        pen_width_mm=rng.uniform(0.18, 0.45),
        pulse=pick(rng, ["first", "first", "none"]) if is_banded else pick(rng, ["left", "left", "none"]),
        names="none" if is_banded else style.names,
        text_height_mm=rng.uniform(2.2, 3.4),
        row_width_mm=pick(rng, [250.0, 200.0]),
        row_spacing_mm=rng.uniform(34, 44) if is_banded else rng.uniform(28, 38),
        has_grid_in_bands=is_banded and rng.random() < 0.6,
        scribbles=0,
    )


def on_dark_screen(style: Style, rng: np.random.Generator) -> Style:
    screen, trace = np.array(pick(rng, SCREENS)), np.array(pick(rng, SCREEN_TRACES))
    grid = screen + rng.uniform(0.15, 0.35) * np.array(pick(rng, [trace, (255, 255, 255), (255, 70, 70)]))
    paper = replace(style.paper, colour=as_rgb(screen), grid_colour=as_rgb(grid), ruling="lines")
    return replace(style, paper=paper, ink_colour=as_rgb(trace), trace_colour=None, trace_strength=1.0, scribbles=0)


def on_millimetre_paper(style: Style) -> Style:
    """Every line is alike, so that none marks 5 mm."""
    width_mm = min(style.paper.minor_width_mm, 0.15)
    paper = Paper(style.paper.grid_colour, style.paper.colour, "lines", width_mm, width_mm, minor_strength=1.0)
    return replace(style, paper=paper)
