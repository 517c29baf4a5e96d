"""The mesh: where the corners of the grid's squares lie in the photo. It follows perspective, folds and crumples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.crossings import PLACE
from cardiomotif.paper.digitiser.flattening.darkness import fine_print
from cardiomotif.paper.digitiser.flattening.grid import find_seeds
from cardiomotif.paper.digitiser.flattening.growth import SIDE, Growth
from cardiomotif.paper.digitiser.flattening.pixels import enlarged
from cardiomotif.paper.digitiser.flattening.smoothing import smoothed
from cardiomotif.paper.digitiser.flattening.spectrum import Seed
from cardiomotif.paper.recording import SQUARE_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SEEDS_TRIED = 4
MIN_CROSSINGS = 60
MAX_SQUARES = 6500  # more than an A3 sheet has, with margins: such a mesh lies on the 1 mm grid, or on cloth
MIN_LINE_SHARE = 0.15  # of the fullest line's crossings; a line with fewer lies beyond the grid
MARGIN_SQUARES = 3  # traces run on beyond the last crossing, and some recorders print the pulse beside the grid
STEPS_PER_PX = 16  # crossings are rounded to these, so that every processor flattens a photo to the same pixels
PERFECT_FIT = 1.02  # a little more than any line has, so that no misfit is 0
TRUST_POWER = 1.5
HOMOGRAPHY_STEP = 3  # every third crossing is enough to fix the page's perspective


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Array
    """Where the corners of the grid's squares lie in the photo: rows by columns by (x, y)."""
    seen: Array
    """Which of them were found there; the others are inferred."""

    @property
    def px_per_mm(self) -> float:
        return resolution_px_per_mm(self.points)

    def turned(self, quarters: int) -> "Mesh":
        points = np.ascontiguousarray(np.rot90(self.points, quarters))
        return Mesh(points, np.rot90(self.seen, quarters))


def resolution_px_per_mm(points: Array) -> float:
    """How finely the photo resolves the paper whose corners lie at these points."""
    steps = (np.diff(points, axis=axis) for axis in (1, 0))
    right_px, down_px = (np.median(np.linalg.norm(step, axis=2)) for step in steps)
    return float(np.sqrt(right_px * down_px) / SQUARE_MM)


def find_meshes(picture: Array) -> Iterator[Mesh]:
    """A mesh for each pitch that the grid may have. The first is nearly always right; others are grown on demand."""
    darkness, factor = fine_print(picture)
    for seeds in find_seeds(darkness):
        if mesh := _finished(_largest_growth(darkness, seeds)):
            steps = np.rint(enlarged(mesh.points, factor) * STEPS_PER_PX)
            yield Mesh((steps / STEPS_PER_PX).astype(np.float32), mesh.seen)


def _largest_growth(darkness: Array, seeds: list[Seed]) -> Growth:
    growths: list[Growth] = []
    for seed in seeds[:SEEDS_TRIED]:
        if not any(growth.covers(seed) for growth in growths):
            growths.append(_grown(darkness, seed))
    return max(growths, key=lambda growth: growth.size)


def _grown(darkness: Array, seed: Seed) -> Growth:
    """A mesh on every second or third line would fit just as well, and give the page a wrong scale."""
    growth = Growth(darkness, seed)
    lines = growth.lines_per_step()
    return growth if lines == 1 else Growth(darkness, replace(seed, steps=seed.steps / lines))


def _finished(growth: Growth) -> Mesh | None:
    """Without stray nodes, and with its holes and a margin filled. None if it is no page's."""
    growth.drop_strays()
    if growth.size < MIN_CROSSINGS:
        return None
    seen = _as_square(growth.known).astype(bool)
    box = _extent(seen.sum(axis=1)), _extent(seen.sum(axis=0))
    seen = seen[box]
    if seen.size > MAX_SQUARES:
        return None

    growth.fill_holes()
    places, fits, known = (_as_square(values)[box] for values in (growth.frames[:, PLACE], growth.fits, growth.known))
    points = _surface(places, known.astype(bool), _trust(fits, seen))
    return None if points is None else Mesh(points, seen)


def _as_square(of_nodes: Array) -> Array:
    return of_nodes.reshape(SIDE, SIDE, *of_nodes.shape[1:])


def _extent(crossings_by_line: Array) -> slice:
    lines = np.flatnonzero(crossings_by_line >= MIN_LINE_SHARE * crossings_by_line.max())
    return slice(max(lines[0] - MARGIN_SQUARES, 0), lines[-1] + MARGIN_SQUARES + 1)


def _trust(fits: Array, seen: Array) -> Array:
    """From 0 to 1. A line that a trace runs beside fits worse than the others, and is placed worse."""
    misfits = PERFECT_FIT - fits
    usual = np.median(misfits[seen], axis=0)
    trust = np.minimum(usual / misfits, 1) ** TRUST_POWER
    return trust * seen[..., None]


def _surface(places: Array, known: Array, trust: Array) -> Array | None:
    """Unknown points follow the page's overall perspective, and stray from it as their neighbours do."""
    rows, columns = np.indices(known.shape, float)
    on_paper = np.dstack([columns, rows])
    homography, _ = cv2.findHomography(on_paper[known][::HOMOGRAPHY_STEP], places[known][::HOMOGRAPHY_STEP])
    if homography is None:
        return None
    straightened = cv2.perspectiveTransform(places, np.linalg.pinv(homography))
    strays = _spread_outwards((straightened - on_paper) * known[..., None], known)
    return cv2.perspectiveTransform(on_paper + smoothed(strays, trust), homography)


def _spread_outwards(strays: Array, known: Array) -> Array:
    """Ring by ring, each unknown point gets the mean of the filled ones next to it."""
    filled = known.astype(float)
    while not filled.all():
        filled_share = cv2.blur(filled, (3, 3))
        ring = (filled == 0) & (filled_share > 0.01)  # the blur leaves rounding errors in place of 0
        strays[ring] = cv2.blur(strays, (3, 3))[ring] / filled_share[ring, None]
        filled[ring] = 1
    return strays
