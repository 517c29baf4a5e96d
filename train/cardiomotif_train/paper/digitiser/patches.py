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
from cardiomotif_train.paper.simulators.camera import creases, expose, random_camera, shadows, smooth_noise
from cardiomotif_train.paper.simulators.printing import Canvas, print_sheet
from cardiomotif_train.paper.simulators.styles import pick, random_paper, random_style, random_words
from cardiomotif_train.paper.simulators.typesetting import Sheet, handwriting, typeset

with needs_extra("photo", "Simulating photos"):
    import cv2

WIDTH_PX, HEIGHT_PX = 176, 224
PATCHES_PER_SHEET = 6
PRINT_PX_PER_MM = 12
STROKE_WIDTH_MM = 0.2
AGED_INKS = ((70, 45, 20), (55, 55, 15), (60, 35, 70))  # thermal print turns brown, olive or violet


class Patch(NamedTuple):
    picture: np.ndarray
    stroke: np.ndarray
    """The traces in one pen width, 0 to 1."""
    samples: np.ndarray
    """In each column, a unit of weight at the height where each trace crosses the column's middle."""
    main_trace: np.ndarray
    """For one trace, by column: its height, and the top and bottom of the band around it. NaN where it is not."""
    coarse: np.ndarray
    """For each cell: pulse, and change of lead."""


def patches(ecgs: Sequence[Ecg], fonts: Sequence[str], rng: np.random.Generator) -> Iterator[Patch]:
    """An endless supply."""
    while True:
        sheet = _random_sheet(_varied(pick(rng, ecgs), rng), fonts, rng)
        for _ in range(PATCHES_PER_SHEET):
            yield _patch(sheet, rng)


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


def _random_sheet(ecg: Ecg, fonts: Sequence[str], rng: np.random.Generator) -> Sheet:
    style = replace(
        random_style(rng, layout=pick(rng, ["3x4+1"] * 7 + ["3x4+3", "6x2", "12x1"]), fonts=fonts),
        speed_mm_per_s=pick(rng, [25.0] * 5 + [rng.uniform(20, 25), 50.0]),
        halves_chest_gain=rng.random() < 0.08,
        gain_mm_per_mv=pick(rng, [10.0] * 8 + [5.0, 20.0]),
    )
    if rng.random() < 0.4:
        pen_width_mm = rng.uniform(0.18, 0.4)
        steep_strength = rng.uniform(0.085 / pen_width_mm / style.trace_strength, 0.9)  # faint, but still there
        style = replace(style, steep_strength=steep_strength, pen_width_mm=pen_width_mm)
    if rng.random() < 0.08:
        style = replace(style, ink_colour=pick(rng, AGED_INKS))
    return typeset(ecg, style)


def _patch(sheet: Sheet, rng: np.random.Generator) -> Patch:
    size_mm = np.array([WIDTH_PX, HEIGHT_PX]) / PX_PER_MM
    trace = pick(rng, sheet.traces)
    left_mm, top_mm = _point_of_interest(sheet, trace, rng) - size_mm * rng.uniform(0.15, 0.85, 2)
    sheet = _with_clutter(sheet, left_mm, top_mm, rng)
    picture = _photographed(sheet, left_mm, top_mm, rng)

    canvas = Canvas(left_mm, top_mm, WIDTH_PX, HEIGHT_PX, PX_PER_MM, 24)
    stroke = canvas.lines(sheet.traces, STROKE_WIDTH_MM) / np.float32(255)
    samples = sum((_samples(_heights_px(line, canvas)) for line in sheet.traces), np.zeros_like(stroke))
    main_trace = _with_band(_heights_px(trace, canvas))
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
    """The sheet on another paper, with writing, text or a ruled line in this window."""
    x, y = left_mm + rng.uniform(0, WIDTH_PX / PX_PER_MM), top_mm + rng.uniform(0, HEIGHT_PX / PX_PER_MM)
    sheet = replace(sheet, style=replace(sheet.style, paper=random_paper(rng)))
    draw = rng.random()
    if draw < 0.07:
        return replace(sheet, scribbles=handwriting(rng, x - 20, y))
    if draw < 0.2:
        return replace(sheet, texts=[*sheet.texts, (x - 20, y, random_words(rng))])
    if draw < 0.25:  # never a level line, which nothing in a window this small tells from a flat trace
        slant = pick(rng, [0, 0, rng.normal(0, 4)])
        return replace(sheet, separators=[*sheet.separators, np.array([[x - slant, y - 40], [x + slant, y + 40]])])
    return sheet


def _photographed(sheet: Sheet, left_mm: float, top_mm: float, rng: np.random.Generator) -> np.ndarray:
    """The window printed, photographed at some resolution and angle, and brought back."""
    width, height = (side * PRINT_PX_PER_MM // PX_PER_MM for side in (WIDTH_PX, HEIGHT_PX))
    canvas = Canvas(left_mm, top_mm, width, height, PRINT_PX_PER_MM, 36)
    grid = canvas.grid(sheet.style.paper)
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    if rng.random() < 0.6:  # flattening is never perfect, and neither is the grid's print
        waves = (smooth_noise(grid.shape, 3, rng) * np.float32(rng.uniform(0, 1.5)) for _ in range(2))
        grid = cv2.remap(grid, x + next(waves), y + next(waves), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        grid = cv2.multiply(grid, 1 + 0.12 * smooth_noise(grid.shape, 8, rng), dtype=cv2.CV_8U)
    if rng.random() < 0.05:
        grid[pick(rng, [x > x.mean(), x < x.mean(), y > y.mean(), y < y.mean(), x >= 0])] = 0
    scene = print_sheet(sheet, canvas, grid=grid)
    if rng.random() < 0.12:  # glare on the ink, or print that has faded
        faded = np.clip(rng.uniform(0.1, 0.3) * (1 + smooth_noise(grid.shape, rng.uniform(1, 8), rng)), 0, 0.7)
        scene = cv2.blendLinear(scene, np.full_like(scene, 245), 1 - faded, faded)
    if rng.random() < 0.07:  # a photocopy
        grain = 1 + rng.uniform(0.03, 0.14) * smooth_noise(grid.shape, rng.uniform(40, 130), rng)
        scene = cv2.multiply(scene, cv2.merge([grain] * 3), dtype=cv2.CV_8U)

    px_per_mm = pick(rng, [rng.uniform(2.2, 4), rng.uniform(3.3, 5), rng.uniform(4, 7), *rng.uniform(6, 11, 2)])
    camera, is_scan = random_camera(rng), rng.random() < 0.25
    blur_px = (
        rng.uniform(0.1, 0.35) * px_per_mm if rng.random() < 0.06 else rng.uniform(0.2, 0.9 if px_per_mm > 5 else 0.55)
    )
    camera = replace(camera, blur_px=blur_px, sharpening=camera.sharpening * pick(rng, [0, 1, 2]))
    if is_scan:
        camera = replace(camera, turn_deg=0, folds=0, crumple_mm=0, shadow=0, noise=pick(rng, [0, camera.noise]))
    light = creases(np.dstack([x, y])[::3, ::3] / PRINT_PX_PER_MM, camera, rng)[1]
    if rng.random() < 0.2:
        light *= shadows(light.shape, camera, rng)
    if not is_scan:
        light *= 1 + rng.uniform(0, 0.03) * smooth_noise(light.shape, rng.uniform(10, 60), rng)  # the paper's fibres
        if rng.random() < 0.25:
            light *= _wrinkles(light.shape, rng)
    scene = cv2.multiply(scene, cv2.resize(cv2.merge([light] * 3), (width, height)), scale=0.9, dtype=cv2.CV_8U)

    scale = px_per_mm / PRINT_PX_PER_MM
    to_photo = cv2.getRotationMatrix2D((0, 0), camera.turn_deg, scale)
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ to_photo[:, :2].T
    to_photo[:, 2] = 2 - corners.min(axis=0)
    size = (np.ptp(corners, axis=0) + 4).astype(int).tolist()
    scene = cv2.GaussianBlur(scene, (0, 0), 0.28 / scale)  # a pixel's own area
    scene = cv2.warpAffine(scene, to_photo, size, borderMode=cv2.BORDER_REFLECT)
    if is_scan and rng.random() < 0.15:  # a fax, or a file reduced to a few colours
        step = rng.uniform(60, 150)
        scene = cv2.convertScaleAbs(230 - step * np.round((230 - scene.astype(np.float32)) / step))
    file = expose(scene, np.ones((1, 1), np.float32), camera, rng)
    photo = np.asarray(cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_COLOR))[..., ::-1]
    ratio = PRINT_PX_PER_MM / PX_PER_MM
    back = to_photo @ [[ratio, 0, (ratio - 1) / 2], [0, ratio, (ratio - 1) / 2], [0, 0, 1]]
    return cv2.warpAffine(photo, back, (WIDTH_PX, HEIGHT_PX), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def _wrinkles(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Thin crooked shadows or highlights, each with a sharp side and a soft one."""
    field = smooth_noise(shape, rng.uniform(0.5, 3), rng) + 0.04 * smooth_noise(shape, 12, rng)
    across = np.where(field > 0, field / rng.uniform(0.03, 0.6), -field / 0.03)
    depth = np.clip(rng.uniform(0.05, 0.3) * (1 + smooth_noise(shape, 2, rng)), 0, 0.5)
    return 1 - pick(rng, [1, 1, -0.6]) * depth * np.exp(-across)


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


def _with_band(heights_px: np.ndarray) -> np.ndarray:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(heights_px, 2, mode="edge"), 5)
    band = np.stack([heights_px, around.min(axis=1) - 5, around.max(axis=1) + 5])
    return np.where((heights_px > 0) & (heights_px < HEIGHT_PX - 1) & np.isfinite(band).all(axis=0), band, np.nan)
