"""What differs from one program's PDF to the next, although the page looks the same."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cardiomotif_train.paper.simulators.styles import pick

Paths = Literal["leads", "rows", "page", "segments", "chunks", "curves", "corners", "windows"]
Grid = Literal["lines", "one path", "boxes", "dots", "image", "none"]

PT_PER_MM = 72 / 25.4


@dataclass(frozen=True)
class PdfHabits:
    paths: Paths = "leads"
    """A path for each lead, for each row with its pulse, for the page, for each pair of samples or for each second;
    Bezier curves; only the points that are not in line; or paths that run on behind a clipping window."""
    rate_hz: float = 500.0
    dots_per_mm: float = 100 * PT_PER_MM
    """Places are whole numbers of these."""
    grid: Grid = "lines"
    has_outlined_text: bool = False
    """Letters are filled shapes, so the file has no text."""
    has_cover: bool = False
    """A first page without traces, which alone prints the speed and the gain."""
    has_logo: bool = False
    scale: float = 1.0
    """Of the drawing, as when it is fitted to another paper."""
    user_unit: float = 1.0
    quarter_turns: int = 0
    """Of the drawing on its page, anticlockwise."""
    is_turned_back: bool = True
    """By the page's /Rotate."""
    margin_mm: float = 0.0
    """Around the drawing, which the page's crop box takes off."""
    nested_forms: int = 0


def random_habits(rng: np.random.Generator) -> PdfHabits:
    return PdfHabits(
        paths=pick(rng, get_args(Paths)),
        rate_hz=pick(rng, [250.0, 300.0, 500.0, 500.0, 512.0, 1000.0]),
        dots_per_mm=pick(rng, [100.0, 100 * PT_PER_MM, 1000 * PT_PER_MM]),
        grid=pick(rng, get_args(Grid)),
        has_outlined_text=rng.random() < 0.15,
        has_cover=rng.random() < 0.15,
        has_logo=rng.random() < 0.5,
        scale=pick(rng, [1.0, 1.0, 1.0, rng.uniform(0.85, 1), rng.uniform(0.6, 1.5)]),
        user_unit=pick(rng, [1.0] * 8 + [2.0, 10.0]),
        quarter_turns=pick(rng, [0, 0, 0, 1, 2, 3]),
        is_turned_back=rng.random() < 0.6,
        margin_mm=pick(rng, [0.0, 0.0, rng.uniform(3, 30)]),
        nested_forms=pick(rng, [0, 0, 1, 3]),
    )
