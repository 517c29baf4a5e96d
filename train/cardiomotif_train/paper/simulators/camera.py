"""What handling and a phone's camera do to a printed page."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Photographing an ECG"):
    import cv2

COARSE_PX = 8  # geometry and light are computed for every eighth pixel, and interpolated
GRAIN_PX = 211  # sensor noise is one tile, repeated: drawing it afresh would cost more than all the rest
MARGIN_MM = 5.0  # of unprinted paper


@dataclass(frozen=True)
class Camera:
    """The defaults are a scanner's."""

    turn_deg: float = 0.0
    tilt: float = 0.0
    """How far the corners stray from a rectangle, as a share of the page's size."""
    folds: int = 0
    crumple_mm: float = 0.0
    shadow: float = 0.0
    """The share of light that the deepest shadow takes."""
    light: tuple[float, float, float] = (1.0, 1.0, 1.0)
    table_mm: float = 0.0
    """How much is in view around the page."""
    blur_px: float = 0.0
    sharpening: float = 0.0
    noise: float = 0.0
    """Standard deviation, in grey levels."""
    jpeg_quality: int = 92
    seed: int = 0


def random_camera(rng: np.random.Generator) -> Camera:
    red, green, blue = np.clip(rng.uniform(0.65, 0.95) + rng.normal(0, 0.04, 3), 0, 1).tolist()
    return Camera(
        turn_deg=rng.normal(0, 7),
        tilt=rng.uniform(0, 0.07),
        folds=int(rng.integers(0, 4)),
        crumple_mm=max(0.0, rng.uniform(-0.3, 0.5)),
        shadow=rng.uniform(0, 0.45),
        light=(red, green, blue),
        table_mm=rng.uniform(0, 15),
        blur_px=rng.uniform(0.3, 0.8),
        sharpening=rng.uniform(0, 0.8),
        noise=rng.uniform(0.5, 4),
        jpeg_quality=int(rng.integers(60, 95)),
        seed=int(rng.integers(2**31)),
    )


def photograph(page: np.ndarray, px_per_mm: float, camera: Camera) -> bytes:
    """A JPEG file of the whole RGB page, at about the page's own resolution."""
    rng, margin = np.random.default_rng(camera.seed), round(MARGIN_MM * px_per_mm)
    page = cv2.copyMakeBorder(page, margin, margin, margin, margin, cv2.BORDER_CONSTANT, value=(250, 250, 250))
    to_page, size = _view(page.shape[1], page.shape[0], camera, px_per_mm, rng)
    x, y = np.meshgrid(*((np.arange(side // COARSE_PX) + 0.5) * COARSE_PX - 0.5 for side in size))
    source = cv2.perspectiveTransform(np.dstack([x, y]).astype(np.float32), to_page)
    shift_mm, light = creases(source / px_per_mm, camera, rng)
    source = cv2.resize(source + shift_mm * px_per_mm, size, interpolation=cv2.INTER_LINEAR)
    table = (rng.uniform(30, 190) * np.array([1, rng.uniform(0.7, 1), rng.uniform(0.5, 1)])).tolist()
    photo = cv2.remap(page, source, None, cv2.INTER_LINEAR, borderValue=table)
    return expose(photo, light * shadows(light.shape, camera, rng), camera, rng)


def creases(at_mm: np.ndarray, camera: Camera, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """How far folds and crumples shift each point of the paper, and how much light they leave it."""
    shift_mm, light = np.zeros_like(at_mm), np.ones(at_mm.shape[:2], np.float32)
    for _ in range(camera.folds):
        angle = rng.normal(0, 0.1) + rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
        normal = np.array([np.cos(angle), np.sin(angle)], np.float32)
        through = at_mm[rng.integers(at_mm.shape[0]), rng.integers(at_mm.shape[1])]
        across_mm = (at_mm - through) @ normal
        rise_mm = 25 * np.tanh(np.abs(across_mm) / 25) - 12
        shift_mm += rise_mm[..., None] * rng.normal(0, 0.04, 2).astype(np.float32)
        light *= 1 + rng.uniform(-0.1, 0.1) * np.tanh(across_mm / 0.4) * np.exp(-np.abs(across_mm) / 40)
    if camera.crumple_mm:
        span_mm = float(np.ptp(at_mm[..., 0]))
        # The size of a smooth field has ridges where it crosses zero, as crumpled paper has.
        height = np.abs(smooth_noise(light.shape, span_mm / 30, rng)) + 2 * smooth_noise(light.shape, span_mm / 60, rng)
        shift_mm += camera.crumple_mm * height[..., None] * rng.normal(0, 0.7, 2).astype(np.float32)
        slope = np.gradient(height, axis=int(rng.integers(2))) * height.shape[1] / span_mm
        light *= np.clip(1 + 1.5 * camera.crumple_mm * slope, 0.6, 1.2)
    return shift_mm, light


def shadows(shape: tuple[int, ...], camera: Camera, rng: np.random.Generator) -> np.ndarray:
    return 1 - camera.shadow * (0.5 + 0.5 * np.tanh(rng.uniform(0.7, 10) * smooth_noise(shape, 2, rng)))


def smooth_noise(shape: tuple[int, ...], bumps_across: float, rng: np.random.Generator) -> np.ndarray:
    coarse = (2 + round(bumps_across * shape[0] / shape[1]), 2 + round(bumps_across))
    return cv2.resize(rng.standard_normal(coarse, np.float32), (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


def expose(scene: np.ndarray, light: np.ndarray, camera: Camera, rng: np.random.Generator) -> bytes:
    """Light, lens, sensor and JPEG. `light` is stretched over the scene."""
    height, width = scene.shape[:2]
    levels = cv2.merge([cv2.convertScaleAbs(light, alpha=200 * share) for share in camera.light])
    photo = cv2.multiply(scene, cv2.resize(levels, (width, height)), scale=1 / 200)
    if camera.blur_px:
        photo = cv2.GaussianBlur(photo, (0, 0), camera.blur_px)
    if camera.noise:
        tile = (camera.noise * np.roll(_grain(), rng.integers(GRAIN_PX, size=2), (0, 1))).round().astype(np.int8)
        grain = np.tile(tile, (height // GRAIN_PX + 1, width // GRAIN_PX + 1, 1))[:height, :width]
        photo = cv2.add(photo, grain, dtype=cv2.CV_8U)
    if camera.sharpening:
        photo = cv2.addWeighted(
            photo, 1 + camera.sharpening, cv2.GaussianBlur(photo, (7, 7), 1.3), -camera.sharpening, 0
        )
    bgr = cv2.cvtColor(photo, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, camera.jpeg_quality])[1].tobytes()


@cache
def _grain() -> np.ndarray:
    rng, side = np.random.default_rng(0), (GRAIN_PX, GRAIN_PX)
    return (rng.standard_normal((*side, 1)) + rng.normal(0, 0.4, (*side, 3))).astype(np.float32)


def _view(
    width: int, height: int, camera: Camera, px_per_mm: float, rng: np.random.Generator
) -> tuple[np.ndarray, tuple[int, int]]:
    """The homography from photo to page, and the photo's size."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    cos, sin = np.cos(np.radians(camera.turn_deg)), np.sin(np.radians(camera.turn_deg))
    seen = (corners + rng.uniform(-1, 1, (4, 2)) * camera.tilt * (width, height)) @ [[cos, sin], [-sin, cos]]
    seen += camera.table_mm * px_per_mm - seen.min(axis=0)
    columns, rows = np.ceil((seen.max(axis=0) + camera.table_mm * px_per_mm) / COARSE_PX).astype(int).tolist()
    return cv2.getPerspectiveTransform(seen.astype(np.float32), corners), (columns * COARSE_PX, rows * COARSE_PX)
