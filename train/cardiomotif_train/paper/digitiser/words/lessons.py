"""Lessons for the word networks: windows of flattened photos, crowded with print, and what each word says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.words.vocabulary import NAMES
from cardiomotif.paper.recording import PX_PER_MM
from cardiomotif_train.paper.digitiser.sheets import on_other_paper, random_sheet
from cardiomotif_train.paper.digitiser.windows import PRINT_PX_PER_MM, photographed, random_resolution, window_canvas
from cardiomotif_train.paper.digitiser.words.phrases import Phrase, random_name, random_phrase
from cardiomotif_train.paper.simulators.printing import Canvas, font_at
from cardiomotif_train.paper.simulators.styles import pick
from cardiomotif_train.paper.simulators.typesetting import Sheet, handwriting

with needs_extra("photo", "Simulating photos"):
    import cv2
    from PIL import Image, ImageDraw

WIDTH_PX, HEIGHT_PX = 448, 320
WINDOWS_PER_SHEET = 6
ATTEMPTS = 22  # to place a phrase in a window; under half find room
INSIDE = (0.06, 0.94)  # of a window's sides
CAPITALS_MM = (1.3, 4.5)
LEAST_CAPITAL_PX = 5.5  # of the photo; nobody could read smaller print
DRAWN_PX = 32  # the size of type at which a phrase is drawn, before it is scaled
DOT_MATRIX_PX = (9, 10, 11, 12, 14, 16)  # and that of a thermal printer's coarse type
UNPRINTED_SHARE = 0.2  # of the windows have no grid, as headers and footers have none


class Lesson(NamedTuple):
    grey: np.ndarray
    spots: np.ndarray
    """Rows of x, y and a capital's height, in pixels."""
    meanings: np.ndarray


class _Print(NamedTuple):
    coverage: np.ndarray
    spots: np.ndarray
    """Within `coverage`."""
    meanings: list[int]


def lessons(ecgs: Sequence[Ecg], fonts: Sequence[str], rng: np.random.Generator) -> Iterator[Lesson]:
    """An endless supply."""
    while True:
        sheet = random_sheet(ecgs, (), rng)
        for _ in range(WINDOWS_PER_SHEET):
            yield _lesson(on_other_paper(sheet, rng), fonts, rng)


def _lesson(sheet: Sheet, fonts: Sequence[str], rng: np.random.Generator) -> Lesson:
    trace = pick(rng, sheet.traces)
    left_mm, top_mm = trace[0] - np.array([WIDTH_PX, HEIGHT_PX]) / PX_PER_MM * rng.uniform(0.15, 0.85, 2)
    canvas, px_per_mm = window_canvas(left_mm, top_mm, WIDTH_PX, HEIGHT_PX), random_resolution(rng)
    letters, spots, meanings = _fill(canvas, trace, px_per_mm, fonts, rng)

    if rng.random() < UNPRINTED_SHARE:
        paper = replace(sheet.style.paper, grid_colour=sheet.style.paper.colour)
        sheet = replace(sheet, style=replace(sheet.style, paper=paper))
    if rng.random() < 0.08:
        sheet = replace(sheet, scribbles=handwriting(rng, left_mm, top_mm + rng.uniform(0, HEIGHT_PX / PX_PER_MM)))
    picture = even_light(photographed(sheet, canvas, px_per_mm, rng, letters))
    return Lesson(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), spots * PX_PER_MM / PRINT_PX_PER_MM, meanings)


def _fill(
    canvas: Canvas, trace: np.ndarray, px_per_mm: float, fonts: Sequence[str], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The letters' coverage of the canvas, and the spot and meaning of each word that is whole."""
    letters = np.zeros((canvas.height_px, canvas.width_px), np.uint8)
    is_taken, size_px = np.zeros(letters.shape, bool), np.array(letters.shape[::-1])
    least_mm = max(CAPITALS_MM[0], LEAST_CAPITAL_PX / px_per_mm)
    # Names stand where a trace starts, among separators and pulses, and the trace often runs through them.
    names_mm = trace[[0, int(rng.integers(len(trace))) // 2]] + rng.normal((2.5, -1), (2, 3), (2, 2))
    names_px = (names_mm - (canvas.left_mm, canvas.top_mm)) * canvas.px_per_mm
    places_px = np.vstack([names_px, rng.uniform(*INSIDE, (ATTEMPTS, 2)) * size_px])
    spots, meanings = [], []
    for attempt, place_px in enumerate(np.clip(places_px, *np.outer(INSIDE, size_px))):
        if is_taken[int(place_px[1]), int(place_px[0])]:
            continue
        phrase = random_name(rng) if attempt < len(names_px) else random_phrase(rng)
        capital_mm = least_mm + (CAPITALS_MM[1] - least_mm) * rng.beta(1.3, 2.8)
        printed = _printed(phrase, capital_mm * canvas.px_per_mm, fonts, rng)
        corner_px = np.rint(place_px - printed.spots[:, :2].mean(axis=0)).astype(int)
        placed = printed.spots + np.append(corner_px, 0)
        reach_px = np.where(np.array(printed.meanings) < len(NAMES), 1.2, 3.5) * placed[:, 2]
        is_whole = (placed[:, 0] > reach_px) & (placed[:, 0] < canvas.width_px - reach_px)
        if is_whole.all() and _place(printed, corner_px, letters, is_taken):
            spots += list(placed)
            meanings += printed.meanings
    return letters, np.reshape(spots, (-1, 3)), np.array(meanings, int)


def _place(printed: _Print, corner_px: np.ndarray, letters: np.ndarray, is_taken: np.ndarray) -> bool:
    """Prints it if there is room. Its ends may run out of the window."""
    (left, top), (height, width) = corner_px, printed.coverage.shape
    box = slice(max(top, 0), top + height), slice(max(left, 0), left + width)
    if is_taken[box].any():
        return False
    shown_height, shown_width = letters[box].shape
    letters[box] = printed.coverage[max(-top, 0) :, max(-left, 0) :][:shown_height, :shown_width]
    gap_px = round(printed.spots[0, 2])  # a nearer word would be a part of this phrase
    is_taken[box[0], max(left - gap_px, 0) : left + width + gap_px] = True
    return True


def _printed(phrase: Phrase, capital_px: float, fonts: Sequence[str], rng: np.random.Generator) -> _Print:
    is_coarse = rng.random() < 0.15
    size_px = pick(rng, DOT_MATRIX_PX) if is_coarse else DRAWN_PX
    font = font_at(pick(rng, fonts) if fonts else None, size_px)
    mode, text = "1" if is_coarse else "L", "".join(piece.text for piece in phrase)
    baseline_px = round(0.9 * size_px)
    layer = Image.new("L", (round(font.getlength(text, mode)) + 2, round(1.15 * size_px)))
    draw = ImageDraw.Draw(layer)
    draw.fontmode = mode
    draw.text((1, baseline_px), text, fill=255, font=font, anchor="ls")
    drawn_capital_px = -font.getbbox("H", anchor="ls")[1]
    ends_px = [
        1 + font.getlength("".join(piece.text for piece in phrase[:end]), mode) for end in range(len(phrase) + 1)
    ]
    words = [number for number, piece in enumerate(phrase) if piece.meaning is not None]
    middles_px = [((ends_px[word] + ends_px[word + 1]) / 2, baseline_px - drawn_capital_px / 2) for word in words]

    scale = capital_px / drawn_capital_px * np.array([np.exp(rng.normal(0, 0.12)), 1])
    size = np.maximum(np.rint(scale * layer.size), 1).astype(int)
    coverage = cv2.resize(np.asarray(layer), size.tolist(), interpolation=cv2.INTER_AREA)
    if rng.random() < 0.1 and capital_px > 24:  # ink that has spread
        coverage = cv2.dilate(coverage, np.ones((2, 2), np.uint8))
    coverage = cv2.convertScaleAbs(coverage, alpha=min(rng.uniform(0.5, 2), 1))
    spots = np.column_stack([middles_px * size / layer.size, np.full(len(words), capital_px)])
    return _Print(coverage, spots, [piece.meaning for piece in phrase if piece.meaning is not None])
