"""Lessons for the network: pieces of simulated photos as they look once flattened, with what is truly on them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.tracing.ink import CELL_PX
from cardiomotif.paper.recording import PX_PER_MM
from cardiomotif_train.paper.digitiser.sheets import on_other_paper, random_sheet
from cardiomotif_train.paper.digitiser.windows import photographed, random_resolution, window_canvas
from cardiomotif_train.paper.simulators.camera import smooth_noise
from cardiomotif_train.paper.simulators.printing import Canvas
from cardiomotif_train.paper.simulators.styles import pick, random_words
from cardiomotif_train.paper.simulators.typesetting import Sheet, handwriting

with needs_extra("photo", "Simulating photos"):
    import cv2

WIDTH_PX, HEIGHT_PX = 176, 224
PATCHES_PER_SHEET = 6
STROKE_WIDTH_MM = 0.2
LONE_WEIGHT = 1.05  # a band that holds more holds another trace too


class Patch(NamedTuple):
    picture: np.ndarray
    stroke: np.ndarray
    """The traces in one pen width, 0 to 1."""
    samples: np.ndarray
    """In each column, a unit of weight at the height where each trace crosses the column's middle."""
    main_trace: np.ndarray
    """For one trace, by column: its height, and the top and bottom of the band around it. NaN where it is not alone."""
    coarse: np.ndarray
    """For each cell: pulse, and change of lead."""


def patches(ecgs: Sequence[Ecg], fonts: Sequence[str], rng: np.random.Generator) -> Iterator[Patch]:
    """An endless supply."""
    while True:
        sheet = random_sheet(ecgs, fonts, rng)
        for _ in range(PATCHES_PER_SHEET):
            yield _patch(sheet, rng)


def _patch(sheet: Sheet, rng: np.random.Generator) -> Patch:
    size_mm = np.array([WIDTH_PX, HEIGHT_PX]) / PX_PER_MM
    reaches_mm = np.clip([np.ptp(line[:, 1]) for line in sheet.traces], 10, 20)  # tall traces have the crossings
    trace = sheet.traces[rng.choice(len(reaches_mm), p=reaches_mm / reaches_mm.sum())]
    left_mm, top_mm = _point_of_interest(sheet, trace, rng) - size_mm * rng.uniform(0.15, 0.85, 2)
    sheet = _with_clutter(on_other_paper(sheet, rng), left_mm, top_mm, rng)
    picture = photographed(sheet, window_canvas(left_mm, top_mm, WIDTH_PX, HEIGHT_PX), random_resolution(rng), rng)

    canvas = Canvas(left_mm, top_mm, WIDTH_PX, HEIGHT_PX, PX_PER_MM, 24)
    stroke = canvas.lines(sheet.traces, STROKE_WIDTH_MM) / np.float32(255)
    samples = sum((_samples(_heights_px(line, canvas)) for line in sheet.traces), np.zeros_like(stroke))
    main_trace = _with_band(_heights_px(trace, canvas), samples)
    cells = Canvas(left_mm, top_mm, WIDTH_PX // CELL_PX, HEIGHT_PX // CELL_PX, PX_PER_MM / CELL_PX, 8)
    changes = [np.array([[x, y - 3], [x, y + 3]]) for x, y in sheet.lead_changes]
    coarse = np.stack([cells.lines(sheet.pulses, 0.6), cells.lines(changes, 0.6)]) / np.float32(255)

    patch = Patch(picture, stroke, np.minimum(samples, 1), main_trace, coarse)
    if rng.random() < 0.14:
        _cut_off(patch, rng)
    return patch._replace(picture=even_light(picture))


def _point_of_interest(sheet: Sheet, trace: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Steep strokes, the ends of leads and pulses are a small part of a page, and most of its difficulty."""
    draw = rng.random()
    if draw < 0.45:
        steepness = np.diff(trace[:, 1]) ** 2 + 1e-9
        return trace[rng.choice(len(steepness), p=steepness / steepness.sum())]
    if draw < 0.74:
        return trace[pick(rng, [0, 0, -1])]
    if draw < 0.82 and sheet.pulses:
        return pick(rng, sheet.pulses).mean(axis=0)
    if draw < 0.95:
        return trace[rng.integers(len(trace))]
    return rng.uniform(0, (sheet.width_mm, sheet.height_mm))


def _with_clutter(sheet: Sheet, left_mm: float, top_mm: float, rng: np.random.Generator) -> Sheet:
    """The sheet with writing, text or a ruled line in this window."""
    x, y = left_mm + rng.uniform(0, WIDTH_PX / PX_PER_MM), top_mm + rng.uniform(0, HEIGHT_PX / PX_PER_MM)
    draw = rng.random()
    if draw < 0.1:
        return replace(sheet, scribbles=handwriting(rng, x - 20, y))
    if draw < 0.22:
        return replace(sheet, texts=[*sheet.texts, (x - 20, y, random_words(rng))])
    if draw < 0.27:  # never a level line, which nothing in a window this small tells from a flat trace
        slant = pick(rng, [0, 0, rng.normal(0, 4)])
        return replace(sheet, separators=[*sheet.separators, np.array([[x - slant, y - 40], [x + slant, y + 40]])])
    return sheet


def _cut_off(patch: Patch, rng: np.random.Generator) -> None:
    """Ends the grid on one side: with a frame, a margin, the paper's shadow and the table, or some of these."""
    y, x = np.mgrid[:HEIGHT_PX, :WIDTH_PX].astype(np.float32) / PX_PER_MM
    along, across = pick(rng, [(x, y), (x, y.max() - y), (x, y), (x, y.max() - y), (y, x), (y, x.max() - x)])
    beyond_mm = across - across.max() * rng.uniform(0.45, 0.95) + along * pick(rng, [0, rng.normal(0, 0.05)])
    edge_mm = beyond_mm - pick(rng, [0, rng.uniform(0, 6)]) - rng.uniform(0, 0.6) * smooth_noise(x.shape, 2, rng)
    paper = np.percentile(patch.picture[::4, ::4], 70, axis=(0, 1))
    grain = cv2.resize(rng.standard_normal(rng.integers(4, 70, 2)), x.shape[::-1], interpolation=cv2.INTER_CUBIC)
    table = (1 + pick(rng, [0, rng.uniform(0, 0.2)]) * grain[..., None]) * rng.uniform(20, 255) * rng.uniform(0.7, 1, 3)
    outside = np.where(edge_mm[..., None] > 0, pick(rng, [paper, table, table]), paper)
    for line_mm, width_mm in ((beyond_mm - 0.15, rng.uniform(0.08, 0.2)), (edge_mm, rng.uniform(0.1, 0.7))):
        outside = outside * (1 - max(rng.uniform(-0.3, 0.9), 0) * np.exp(-((line_mm[..., None] / width_mm) ** 2)))
    hidden = beyond_mm > 0
    patch.picture[hidden], patch.stroke[hidden], patch.samples[hidden] = outside.clip(0, 255)[hidden], 0, 0
    patch.coarse[:, hidden[::CELL_PX, ::CELL_PX]] = 0
    patch.main_trace[:] = np.nan


def _heights_px(line: np.ndarray, canvas: Canvas) -> np.ndarray:
    """The line's mean height over the middle half of each column."""
    columns_mm = canvas.left_mm + np.add.outer([0.3, 0.5, 0.7], range(canvas.width_px)) / canvas.px_per_mm
    heights_mm = np.interp(columns_mm, line[:, 0], line[:, 1], left=np.nan, right=np.nan).mean(axis=0)
    return ((heights_mm - canvas.top_mm) * canvas.px_per_mm - 0.5).astype(np.float32)


def _samples(heights_px: np.ndarray) -> np.ndarray:
    if not ((heights_px > -2) & (heights_px < HEIGHT_PX + 2)).any():
        return np.zeros((1, 1), np.float32)
    return np.maximum(
        1 - np.abs(np.arange(HEIGHT_PX, dtype=np.float32)[:, None] - np.nan_to_num(heights_px, nan=-9)), 0
    )


def _with_band(heights_px: np.ndarray, samples: np.ndarray) -> np.ndarray:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(heights_px, 2, mode="edge"), 5)
    band = np.stack([heights_px, around.min(axis=1) - 5, around.max(axis=1) + 5])
    rows = np.arange(HEIGHT_PX)[:, None]
    is_alone = (samples * ((rows >= band[1]) & (rows <= band[2]))).sum(axis=0) < LONE_WEIGHT
    is_in_view = (heights_px > 0) & (heights_px < HEIGHT_PX - 1) & np.isfinite(band).all(axis=0)
    return np.where(is_in_view & is_alone, band, np.nan)
