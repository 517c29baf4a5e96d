"""A window of a sheet as it looks on the flat page. Simulating whole photos would take a hundred times as long."""

from dataclasses import replace

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM
from cardiomotif_train.paper.simulators.camera import creases, expose, random_camera, shadows, smooth_noise
from cardiomotif_train.paper.simulators.printing import Canvas, print_sheet
from cardiomotif_train.paper.simulators.styles import pick
from cardiomotif_train.paper.simulators.typesetting import Sheet

with needs_extra("photo", "Simulating photos"):
    import cv2

PRINT_PX_PER_MM = 12


def window_canvas(left_mm: float, top_mm: float, width_px: int, height_px: int) -> Canvas:
    """For printing a window that has this size on the flat page."""
    width, height = (side * PRINT_PX_PER_MM // PX_PER_MM for side in (width_px, height_px))
    return Canvas(left_mm, top_mm, width, height, PRINT_PX_PER_MM, 36)


def random_resolution(rng: np.random.Generator) -> float:
    """Of a photo, in pixels a millimetre."""
    return float(pick(rng, [rng.uniform(2.2, 4), rng.uniform(3.3, 5), rng.uniform(4, 7), *rng.uniform(6, 12, 3)]))


def photographed(
    sheet: Sheet, canvas: Canvas, px_per_mm: float, rng: np.random.Generator, letters: np.ndarray | None = None
) -> np.ndarray:
    """The window printed, photographed at this resolution from some angle, and flattened again."""
    width, height = canvas.width_px, canvas.height_px
    grid = canvas.grid(sheet.style.paper)
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    if rng.random() < 0.6:  # flattening is never perfect, and neither is the grid's print
        waves = (smooth_noise(grid.shape, 3, rng) * np.float32(rng.uniform(0, 1.5)) for _ in range(2))
        grid = cv2.remap(grid, x + next(waves), y + next(waves), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        grid = cv2.multiply(grid, 1 + 0.12 * smooth_noise(grid.shape, 8, rng), dtype=cv2.CV_8U)
    if rng.random() < 0.05:
        grid[pick(rng, [x > x.mean(), x < x.mean(), y > y.mean(), y < y.mean(), x >= 0])] = 0
    scene = print_sheet(sheet, canvas, grid=grid, letters=letters)
    if rng.random() < 0.12:  # glare on the ink, or print that has faded
        faded = np.clip(rng.uniform(0.1, 0.3) * (1 + smooth_noise(grid.shape, rng.uniform(1, 8), rng)), 0, 0.7)
        scene = cv2.blendLinear(scene, np.full_like(scene, 245), 1 - faded, faded)
    if rng.random() < 0.07:  # a photocopy
        grain = 1 + rng.uniform(0.03, 0.14) * smooth_noise(grid.shape, rng.uniform(40, 130), rng)
        scene = cv2.multiply(scene, cv2.merge([grain] * 3), dtype=cv2.CV_8U)

    camera, is_scan = random_camera(rng), rng.random() < (0.8 if sheet.style.trace_colour else 0.25)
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
    interpolation = pick(rng, [cv2.INTER_LINEAR, cv2.INTER_LINEAR, cv2.INTER_CUBIC])
    flat_size = round(width / ratio), round(height / ratio)
    return cv2.warpAffine(photo, back, flat_size, flags=interpolation | cv2.WARP_INVERSE_MAP)


def _wrinkles(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Thin crooked shadows or highlights, each with a sharp side and a soft one."""
    field = smooth_noise(shape, rng.uniform(0.5, 3), rng) + 0.04 * smooth_noise(shape, 12, rng)
    across = np.where(field > 0, field / rng.uniform(0.03, 0.6), -field / 0.03)
    depth = np.clip(rng.uniform(0.05, 0.3) * (1 + smooth_noise(shape, 2, rng)), 0, 0.5)
    return 1 - pick(rng, [1, 1, -0.6]) * depth * np.exp(-across)
