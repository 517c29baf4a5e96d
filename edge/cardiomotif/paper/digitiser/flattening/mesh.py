"""The mesh: where the corners of the grid's squares lie in the photo. It follows perspective, folds and crumples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.bands import BandedGrowth, lags_px
from cardiomotif.paper.digitiser.flattening.darkness import fine_print, without_ink
from cardiomotif.paper.digitiser.flattening.grid import find_seeds
from cardiomotif.paper.digitiser.flattening.growth import SIDE
from cardiomotif.paper.digitiser.flattening.pixels import colours_at, enlarged, paper_colour, reduced
from cardiomotif.paper.digitiser.flattening.refinement import refined
from cardiomotif.paper.digitiser.flattening.ruling import EVEN_SHARE, MIN_FINE_SHARE, fine_line_share, lines_per_step
from cardiomotif.paper.digitiser.flattening.scale import scale_of_even_grid
from cardiomotif.paper.digitiser.flattening.sharpness import pen_width_px
from cardiomotif.paper.digitiser.flattening.spectrum import Seed
from cardiomotif.paper.digitiser.flattening.surface import even_lattice, surface
from cardiomotif.paper.recording import SQUARE_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SEEDS_TRIED = 4
MIN_CROSSINGS = 60
MAX_PATCHY_MESHES = 3
SURROUNDING_CROSSINGS, SURROUNDING_REACH = 15, 3  # this many, within this many squares
MAX_SQUARES = 8500  # with its margins; more than twelve rows at 50 mm/s take, and as much as a small board can hold
MIN_WHOLE_CROSSINGS, MIN_WHOLE_SHARE = 150, 0.6  # of those on its lines; a mesh with fewer waits for a better one
MAX_MESH_SQUEEZE = 0.6  # beyond any seed's: the mesh lies on every line one way, and not the other
MAX_SCAN_WARP_MM = 0.5  # a scanner keeps the grid even to within this; perspective and folds do not
MIN_LINE_SHARE = 0.15  # of the fullest line's crossings; a line with fewer lies beyond the grid
MARGIN_SQUARES = 4  # traces run on beyond the last crossing, and the pulse, speed and gain may be printed there
MIN_MARGIN_SHARE = 0.5  # of the outermost line must lie on the page, or that line is left off
SAME_PAPER = 0.2  # the share by which a colour of the page's margin may differ from that within its grid
STEPS_PER_PX = 16  # crossings are rounded to these, so that every processor flattens a photo to the same pixels


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Array
    """Where the corners of the grid's squares lie in the photo: rows by columns by (x, y)."""
    seen: Array
    """Which of them were found there; the others are inferred."""
    is_scale_sure: bool = True
    """False if the squares may have another size than 5 mm, as where all the grid's lines look alike."""

    @property
    def px_per_mm(self) -> float:
        return resolution_px_per_mm(self.points)

    @property
    def is_flat_scan(self) -> bool:
        """Whether the picture shows neither perspective nor folds, as a scan or a screenshot. It may be turned."""
        _, warp_px = even_lattice(self.points, self.seen)
        return warp_px < MAX_SCAN_WARP_MM * self.px_per_mm

    def turned(self, quarters: int) -> "Mesh":
        points = np.ascontiguousarray(np.rot90(self.points, quarters))
        return replace(self, points=points, seen=np.rot90(self.seen, quarters))


def resolution_px_per_mm(points: Array) -> float:
    """How finely the photo resolves the paper whose corners lie at these points."""
    steps = (np.diff(points, axis=axis) for axis in (1, 0))
    right_px, down_px = (np.median(np.linalg.norm(step, axis=2)) for step in steps)
    return float(np.sqrt(right_px * down_px) / SQUARE_MM)


def find_meshes(picture: Array) -> Iterator[Mesh]:
    """A mesh for each grid that the picture may hold. The first is nearly always right; others are grown on demand."""
    search = _Search(picture)
    whole: list[Mesh] = []
    patchy: list[Mesh] = []
    for seeds in find_seeds(search.darkness):
        # Where one pitch fits all over, another is an echo of it.
        if any(search.is_on(mesh, seed) for mesh in whole for seed in seeds):
            continue
        if not (mesh := search.finished(*search.grown_to_scale(seeds))):
            continue
        if _is_patchy(mesh.seen):
            patchy.append(mesh)
        else:
            yield replace(mesh, is_scale_sure=mesh.is_scale_sure and not whole)
            whole.append(mesh)
    for rank, mesh in enumerate(patchy[:MAX_PATCHY_MESHES], len(whole)):
        yield replace(mesh, is_scale_sure=mesh.is_scale_sure and not rank)


def _surround(places_px: Array, pitch_px: float, seed: Seed) -> bool:
    """Whether the seed lies among these crossings, so that growing from it would only find the same paper again."""
    distances_px = np.hypot(*(places_px - seed.centre).T)
    return np.sum(distances_px < SURROUNDING_REACH * pitch_px) >= SURROUNDING_CROSSINGS


def _is_patchy(seen: Array) -> bool:
    on_grid = seen[_is_grid_line(seen.sum(axis=1))][:, _is_grid_line(seen.sum(axis=0))]
    return on_grid.mean() < MIN_WHOLE_SHARE or seen.sum() < MIN_WHOLE_CROSSINGS


class _Search:
    def __init__(self, picture: Array) -> None:
        self._picture = picture
        self._with_ink, self._factor = fine_print(picture)
        self.darkness = without_ink(self._with_ink)

    def is_on(self, mesh: Mesh, seed: Seed) -> bool:
        pitch_px = SQUARE_MM * mesh.px_per_mm / self._factor
        return _surround(reduced(mesh.points[mesh.seen], self._factor), pitch_px, seed)

    def grown_to_scale(self, seeds: list[Seed]) -> tuple[BandedGrowth, bool]:
        """A growth with steps of 5 mm, and whether that is sure."""
        growth = self._largest_growth(seeds)
        fine_share = fine_line_share(growth.profiles)
        if growth.size < MIN_CROSSINGS or MIN_FINE_SHARE < fine_share < EVEN_SHARE:
            return growth, True
        cells_per_step = SQUARE_MM if fine_share >= EVEN_SHARE else 1
        seen = _as_square(growth.known)
        rows, columns = (cells_per_step * int(_is_grid_line(seen.sum(axis=axis)).sum()) for axis in (1, 0))
        if growth.is_boundless:
            rows = columns = SIDE
        step_px = self._factor * growth.seed.pitch_px
        pen_px = pen_width_px(self._picture, enlarged(growth.places, self._factor), step_px)
        scale = scale_of_even_grid((rows, columns), cells_per_step * pen_px / step_px)
        step_mm = scale.cell_mm * cells_per_step
        if step_mm != SQUARE_MM:
            growth = BandedGrowth(self.darkness, growth.seed.scaled(SQUARE_MM / step_mm))
        return growth, scale.is_sure

    def _largest_growth(self, seeds: list[Seed]) -> BandedGrowth:
        growths: list[BandedGrowth] = []
        for seed in seeds[:SEEDS_TRIED]:
            large = (growth for growth in growths if growth.size > MIN_WHOLE_CROSSINGS)
            if not any(growth.is_boundless or _surround(growth.places, growth.seed.pitch_px, seed) for growth in large):
                growths.append(self._grown(seed))
        return max(growths, key=lambda growth: growth.size)

    def _grown(self, seed: Seed) -> BandedGrowth:
        """A mesh on every second or third line would fit just as well, and give the page a wrong scale."""
        growth = BandedGrowth(self.darkness, seed)
        lines = lines_per_step(growth.profiles)
        return growth if lines.max() == 1 else BandedGrowth(self.darkness, seed.scaled(1 / lines))

    def finished(self, growth: BandedGrowth, is_scale_sure: bool) -> Mesh | None:
        """With all its bands, without stray nodes, and with its holes and a margin filled. None if it is no page's."""
        if growth.size < MIN_CROSSINGS or growth.is_boundless or growth.seed.squeeze > MAX_MESH_SQUEEZE:
            return None
        growth.add_bands()
        growth.drop_strays()
        if growth.size < MIN_CROSSINGS:
            return None
        seen = _as_square(growth.known).astype(bool)
        box = _extent(seen.sum(axis=1)), _extent(seen.sum(axis=0))
        seen = seen[box]
        if seen.size > MAX_SQUARES:
            return None

        growth.fill_holes()
        is_known = _as_square(growth.known)[box].astype(bool)
        frames, phases = _as_square(growth.frames)[box], _as_square(growth.phases)[box]
        places, trust = refined(self._with_ink.astype(np.float32), frames, is_known & _with_holes(seen))
        points = surface(places - lags_px(frames, phases), is_known, trust, growth.seed.pitch_px)
        if points is None:
            return None
        points = (np.rint(enlarged(points, self._factor) * STEPS_PER_PX) / STEPS_PER_PX).astype(np.float32)
        on_page = _without_bare_rim(self._picture, points, seen)
        return Mesh(points[on_page].copy(), seen[on_page], is_scale_sure)


def _with_holes(seen: Array) -> Array:
    """A trace hides crossings whose lines can still be placed. Beyond the grid, what looks like a line is none."""
    return cv2.morphologyEx(seen.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)).astype(bool)


def _as_square(of_nodes: Array) -> Array:
    return of_nodes.reshape(SIDE, SIDE, *of_nodes.shape[1:])


def _is_grid_line(crossings_by_line: Array) -> Array:
    return crossings_by_line >= MIN_LINE_SHARE * crossings_by_line.max()


def _extent(crossings_by_line: Array) -> slice:
    lines = np.flatnonzero(_is_grid_line(crossings_by_line))
    return slice(max(lines[0] - MARGIN_SQUARES, 0), lines[-1] + MARGIN_SQUARES + 1)


def _without_bare_rim(picture: Array, points: Array, seen: Array) -> tuple[slice, slice]:
    """The rows and columns to keep. An outermost one that shows the table, or nothing, is not worth flattening."""
    paper = paper_colour(picture, points, seen)

    def is_off_page(line: Array) -> int:
        is_paper = (np.abs(colours_at(picture, line) - paper) <= SAME_PAPER * paper).all(axis=1)
        return int(is_paper.mean() < MIN_MARGIN_SHARE)

    rows, columns = seen.shape
    return (
        slice(is_off_page(points[0]), rows - is_off_page(points[-1])),
        slice(is_off_page(points[:, 0]), columns - is_off_page(points[:, -1])),
    )
