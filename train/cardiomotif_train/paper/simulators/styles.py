"""What differs from one printout to the next: paper, pen, and the recorder's habits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

Rgb = tuple[int, int, int]
Spelling = Literal["usual", "capitals", "romance", "none"]
T = TypeVar("T")

GRID_COLOURS: dict[str, Rgb] = {
    "red": (225, 60, 70),
    "dark red": (140, 40, 55),
    "pink": (235, 130, 170),
    "orange": (240, 140, 70),
    "green": (70, 170, 110),
    "blue": (110, 150, 200),
    "grey": (140, 140, 140),
    "black": (30, 30, 30),
}


@dataclass(frozen=True)
class Paper:
    """`ruling` says how the 5 mm and the 1 mm grid are printed."""

    grid_colour: Rgb = GRID_COLOURS["red"]
    colour: Rgb = (255, 252, 250)
    ruling: Literal["lines", "lines and dots", "dots"] = "lines"
    major_width_mm: float = 0.2
    minor_width_mm: float = 0.1
    minor_strength: float = 0.5
    dot_spacing_mm: float = 0.5
    """Along the 5 mm lines of dotted paper."""
    heavy_seconds: bool = False
    """Every 25 mm a heavier vertical line."""

    @property
    def is_dark(self) -> bool:
        """A screen, on which the trace is the lighter."""
        return max(self.colour) < 128


@dataclass(frozen=True)
class Style:
    layout: str = "3x4+1"
    paper: Paper = Paper()
    speed_mm_per_s: float = 25.0
    gain_mm_per_mv: float = 10.0
    halves_chest_gain: bool = False
    """V1 to V6 have half the gain, and the pulse has a step."""
    ink_colour: Rgb = (20, 20, 25)
    pen_width_mm: float = 0.25
    trace_strength: float = 1.0
    """Of the trace, as a share of the text's darkness."""
    steep_strength: float = 1.0
    """Of steep strokes, as a share of the level ones' darkness: a thermal head has little time to print them."""
    row_spacing_mm: float = 35.0
    """Less is used if the rows would not fit on A4."""
    pulse: Literal["left", "right", "once", "first", "columns", "none"] = "left"
    """At one end of each row, before the middle row, within the first row, or before each column."""
    pulse_s: float = 0.2
    pulse_gap_mm: float = 1.0
    separator: Literal["bar", "split bar", "line", "dashes", "none"] = "bar"
    separator_width_mm: float = 0.4
    lead_gap_mm: float = 0.0
    joined: bool = False
    """The pen is not lifted from one lead to the next."""
    label_offset_mm: tuple[float, float] = (1.0, 8.0)
    """Of a label's lower left corner from where its lead starts; positive is right and down."""
    text_height_mm: float = 3.5
    font: str | None = None
    """The path of a TrueType font; Pillow's own otherwise."""
    header: tuple[str, ...] = ("ID 004211   Age 58", "Vent. rate 72 bpm   PR 158 ms   QRS 92 ms")
    scribbles: int = 0
    """Lines of handwriting, placed by `seed`."""
    seed: int = 0
    trace_colour: Rgb | None = None
    """Where it differs from that of the print."""
    names: Spelling = "usual"
    """How the leads' names are spelt: aVR and II, AVR, or DII."""
    scale_line: str = "{speed} mm/s    {gain} mm/mV"
    is_scale_in_header: bool = False
    strips: tuple[str, ...] | None = None
    """The leads of the rhythm strips, if not the layout's usual ones."""
    row_width_mm: float = 250.0
    column_lag_s: float = 0.0
    """Each column shows the signal this much later than the one before it should."""
    has_grid_in_bands: bool = False
    """Each row has a grid of its own, with blank paper between them."""
    is_on_lines: bool = False
    """The rows' baselines lie on 5 mm lines."""


def pick(rng: np.random.Generator, choices: Sequence[T]) -> T:
    return choices[int(rng.integers(len(choices)))]


def random_paper(rng: np.random.Generator) -> Paper:
    grid = np.array(pick(rng, [*GRID_COLOURS.values(), GRID_COLOURS["red"], GRID_COLOURS["dark red"]]), float)
    ruling: Literal["lines", "lines and dots", "dots"] = pick(
        rng, ["lines", "lines", "lines", "lines", "lines and dots", "dots"]
    )
    grid = 255 - (255 - grid) * rng.uniform(0.8 if ruling == "dots" else 0.5, 1.1) + rng.normal(0, 10, 3)
    major_width_mm = rng.uniform(0.14, 0.32)
    return Paper(
        grid_colour=as_rgb(grid),
        colour=as_rgb(255 - (255 - grid) * rng.uniform(0, 0.2) - rng.uniform(0, 10, 3)),
        ruling=ruling,
        major_width_mm=major_width_mm,
        minor_width_mm=major_width_mm * (rng.uniform(0.4, 0.8) if ruling == "lines" else rng.uniform(0.7, 1.1)),
        minor_strength=float(np.clip(rng.uniform(-0.45, 1.0), 0, 1)) if ruling == "lines" else rng.uniform(0.4, 1),
        dot_spacing_mm=pick(rng, [1 / 3, 0.5, 0.5, 1.0]),
        heavy_seconds=rng.random() < 0.15,
    )


def random_style(rng: np.random.Generator, *, layout: str = "3x4+1", fonts: Sequence[str] = ()) -> Style:
    """A printout at 25 mm/s and 10 mm/mV; `dataclasses.replace` changes that."""
    ink = np.array([30, 40, 130]) if rng.random() < 0.08 else np.full(3, rng.uniform(0, 60))
    return Style(
        layout=layout,
        paper=random_paper(rng),
        ink_colour=as_rgb(ink + rng.normal(0, 5, 3)),
        pen_width_mm=float(np.exp(rng.uniform(np.log(0.11), np.log(0.45)))),
        trace_strength=min(1.0, rng.uniform(0.55, 1.5)),
        row_spacing_mm=rng.uniform(24, 42),
        pulse=pick(rng, ["left", "left", "left", "left", "left", "right", "right", "once"]),
        pulse_s=pick(rng, [0.2, 0.2, 0.1]),
        pulse_gap_mm=pick(rng, [0.0, rng.uniform(0.5, 2), rng.uniform(1, 6)]),
        separator=pick(rng, ["bar", "bar", "split bar", "line", "dashes", "none"]),
        separator_width_mm=rng.uniform(0.15, 0.5) * pick(rng, [1, 1, 2.5]),
        lead_gap_mm=pick(rng, [0.0, 0.0, 0.0, rng.uniform(0.3, 1.5)]),
        joined=rng.random() < 0.4,
        label_offset_mm=(rng.uniform(-1, 3), pick(rng, [rng.uniform(4, 10), rng.uniform(-8, 0), rng.uniform(-3, 5)])),
        text_height_mm=rng.uniform(2.6, 5),
        font=pick(rng, fonts) if fonts else None,
        header=tuple(random_words(rng) for _ in range(rng.integers(0, 4))),
        scribbles=pick(rng, [0, 0, 0, 1, 2]),
        seed=int(rng.integers(2**31)),
    )


_WORDS = (
    *("Name:", "ID:", "Age", "Sex: Male", "Female", "Date:", "Weight", "Height", "Vent. rate", "BPM", "PR interval"),
    *("QRS duration", "QT/QTc", "P-R-T axes", "ms", "Sinus rhythm", "Normal ECG", "Abnormal ECG", "Unconfirmed"),
    *("Possible infarct", "Referred by", "25 mm/s", "10mm/mV", "0.05-150 Hz", "AC50"),
)


def random_words(rng: np.random.Generator) -> str:
    """A line such as recorders print, unrelated to any signal."""
    count = rng.integers(2, 9)
    return "  ".join(pick(rng, _WORDS) if rng.random() < 0.7 else str(rng.integers(2000)) for _ in range(count))


def as_rgb(colour: np.ndarray) -> Rgb:
    red, green, blue = np.clip(colour, 0, 255).astype(int).tolist()
    return red, green, blue
