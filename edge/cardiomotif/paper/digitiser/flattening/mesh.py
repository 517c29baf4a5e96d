"""Growing a mesh over the grid, square by square, which follows perspective, folds and crumples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.grid import SQUARE_MM, Seed, find_seeds, fine_print, snapped
from cardiomotif.paper.digitiser.flattening.smoothing import smoothed

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

REACH = 72  # squares from the seed to the mesh's end: more than a page's width, wherever on it the seed is
SAMPLES = 20  # across one square, when a crossing is looked for
MAX_SHIFT = 6  # samples between where a crossing is expected and where it may be found
# Each round takes crossings that fit this well and lie this near, so that sure ground is covered before doubtful.
ROUNDS = ((0.6, 2.0), (0.45, 3.5))
MIN_CROSSINGS = 60
MAX_SQUARES = 6500  # more than an A3 sheet has, with margins: such a mesh lies on the 1 mm grid, or on cloth
MARGIN_SQUARES = 3  # traces run on beyond the last crossing, and some recorders print the pulse beside the grid
STEPS_PER_PX = 16  # crossings are rounded to these, so that every processor flattens a photo to the same pixels
SEEDS_TRIED = 4
TRUST_POWER = 1.5
LEAN = 0.4  # on the neighbours' own steps, beside the steps that their places imply
MIN_OTHER_HARMONICS = 0.5  # beside the second, third or so: with less, the pattern repeats within one step

_HARMONICS = np.arange(1, 8)
_SIDE = 2 * REACH + 1
_AROUND = np.array([(down, right) for down in range(-2, 3) for right in range(-2, 3) if down or right])
_OFFSETS = _AROUND @ (_SIDE, 1)
_CLOSENESS = np.exp(-(_AROUND**2).sum(axis=1) / 2.5)
_TERMS = np.column_stack([np.ones(len(_AROUND)), _AROUND[:, ::-1]])
_PRODUCTS = (_TERMS[:, :, None] * _TERMS[:, None, :]).reshape(-1, 9)
_ACROSS = (np.arange(SAMPLES + 2 * MAX_SHIFT) - SAMPLES // 2 - MAX_SHIFT) / SAMPLES
_ALONG = np.linspace(-0.5, 0.5, 12)  # out of step with the dots of any paper
_SUM_ALONG = np.ones(len(_ALONG), np.float32)  # exact in any order, so every processor grows the same mesh


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray
    """Where the corners of the grid's squares lie in the photo: rows by columns by (x, y)."""
    seen: np.ndarray
    """Which of them were found there; the others are inferred."""

    @property
    def px_per_mm(self) -> float:
        right, down = (np.median(np.linalg.norm(np.diff(self.points, axis=axis), axis=2)) for axis in (1, 0))
        return float(np.sqrt(right * down) / SQUARE_MM)

    def turned(self, quarters: int) -> "Mesh":
        return Mesh(np.ascontiguousarray(np.rot90(self.points, quarters)), np.rot90(self.seen, quarters))


def find_meshes(picture: np.ndarray) -> Iterator[Mesh]:
    """A mesh for each pitch that the grid may have. The first is nearly always right; others are grown on demand."""
    darkness, factor = fine_print(picture)
    for seeds in find_seeds(darkness):
        growths: list[_Growth] = []
        for seed in seeds[:SEEDS_TRIED]:
            if not any(growth.covers(seed) for growth in growths):
                growths.append(_grown(darkness, seed))
        if mesh := max(growths, key=lambda growth: int(growth.known.sum())).finish():
            points = np.rint(((mesh.points + 0.5) * factor - 0.5) * STEPS_PER_PX) / STEPS_PER_PX
            yield Mesh(points.astype(np.float32), mesh.seen)


def _grown(darkness: np.ndarray, seed: Seed) -> "_Growth":
    """A mesh on every second or third line would fit just as well, and give the page a wrong scale."""
    growth = _Growth(darkness, seed)
    if (parts := growth.lines_per_step()) > 1:
        growth = _Growth(darkness, Seed(seed.centre, seed.steps / parts, seed.strength))
    return growth


class _Growth:
    """Nodes are numbered row by row. Each has a frame: its place, its step to the right and its step down."""

    def __init__(self, darkness: np.ndarray, seed: Seed) -> None:
        self.darkness = darkness if seed.pitch_px < 30 else cv2.GaussianBlur(darkness, (5, 5), seed.pitch_px / 50)
        self.darkness = self.darkness.astype(np.float32)
        self.frames = np.zeros((_SIDE**2, 3, 2))
        self.known = np.zeros(_SIDE**2, np.uint8)
        self.fits = np.zeros((_SIDE**2, 2))
        self.pitch_px = seed.pitch_px
        self._plant(seed)
        self._grow()

    def covers(self, seed: Seed) -> bool:
        """Whether growing from that seed would only find the same crossings again."""
        places = self.frames[self.known > 0, 0]
        return len(places) > 300 and (np.hypot(*(places - seed.centre).T) < 3 * self.pitch_px).sum() > 14

    def lines_per_step(self) -> int:
        if not len(nodes := np.flatnonzero(self.known)):
            return 1
        profiles = self._profiles(self.frames[nodes[:: len(nodes) // 100 + 1]]).mean(axis=1)[:, MAX_SHIFT:-MAX_SHIFT]
        heights = np.maximum(np.fft.rfft(np.fft.ifftshift(profiles, axes=1)).real.mean(axis=0), 0)[_HARMONICS]
        for parts in (2, 3, 4, 6):
            if heights[_HARMONICS % parts > 0].max() < MIN_OTHER_HARMONICS * heights[parts - 1]:
                return parts
        return 1

    def _plant(self, seed: Seed) -> None:
        """Learns from the squares around the seed what this paper's lines look like, whether solid or dotted."""
        frames = np.tile(np.vstack([seed.centre, seed.steps]), (len(_AROUND), 1, 1))
        frames[:, 0] += _AROUND[:, ::-1] @ seed.steps
        patterns = self._profiles(frames).mean(axis=1)[:, MAX_SHIFT:-MAX_SHIFT]
        shifts = (patterns + 0.5 * (np.roll(patterns, 1, 1) + np.roll(patterns, -1, 1))).argmax(axis=1) - SAMPLES // 2
        frames[:, 0] += shifts / SAMPLES @ seed.steps
        for _ in range(2):
            self._learn(frames)
            frames[:, 0], fits, shift = self._match(frames)
        good = (fits.min(axis=1) > ROUNDS[0][0]) & (shift < ROUNDS[0][1])
        nodes = (REACH * _SIDE + REACH + _OFFSETS)[good]
        self.frames[nodes], self.fits[nodes], self.known[nodes] = frames[good], fits[good], 1

    def _learn(self, frames: np.ndarray) -> None:
        patterns = self._profiles(frames).mean(axis=1)[:, MAX_SHIFT:-MAX_SHIFT]
        patterns -= patterns.mean(axis=1, keepdims=True)
        patterns /= np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-6
        self._windows = np.zeros((SAMPLES + 2 * MAX_SHIFT, 2 * MAX_SHIFT + 1), np.float32)
        self._patterns = np.zeros((2, *self._windows.shape), np.float32)
        for shift in range(2 * MAX_SHIFT + 1):
            self._windows[shift : shift + SAMPLES, shift] = 1
            self._patterns[:, shift : shift + SAMPLES, shift] = patterns

    def _grow(self) -> None:
        for min_fit, max_shift in ROUNDS:
            tried_with = np.zeros(_SIDE**2, np.uint8)
            while True:
                # A node is tried again only once more of its neighbours are known.
                count = self._neighbours(5)
                nodes = np.flatnonzero((count >= 3) & (count > tried_with + 1) & (self.known == 0))
                if not len(nodes):
                    break
                tried_with[nodes] = count[nodes]
                frames = self._predict(nodes)
                frames[:, 0], fits, shift = self._match(frames)
                area = np.abs(frames[:, 1, 0] * frames[:, 2, 1] - frames[:, 1, 1] * frames[:, 2, 0]) / self.pitch_px**2
                good = (fits.min(axis=1) > min_fit) & (shift < max_shift) & (area > 0.3) & (area < 3)
                nodes = nodes[good]
                self.frames[nodes], self.fits[nodes], self.known[nodes] = frames[good], fits[good], 1

    def _neighbours(self, side: int) -> np.ndarray:
        count = cv2.boxFilter(self.known.reshape(_SIDE, _SIDE), -1, (side, side), normalize=False)
        count[:2] = count[-2:] = count[:, :2] = count[:, -2:] = 0
        return count.ravel()

    def _predict(self, nodes: np.ndarray) -> np.ndarray:
        """The affine frame that fits each node's known neighbours, leaning on their own steps where they are few."""
        around = nodes[:, None] + _OFFSETS
        weights = self.known.take(around) * _CLOSENESS
        weights /= weights.sum(axis=1, keepdims=True) + 1e-12
        moments = (weights[:, None] * _TERMS.T) @ self.frames.reshape(-1, 6).take(around, axis=0)
        normal = (weights @ _PRODUCTS).reshape(-1, 3, 3) + np.diag([1e-12, LEAN, LEAN])
        sums = moments[..., :2].copy()
        sums[:, 1:] += LEAN * moments[:, 0, 2:].reshape(-1, 2, 2)
        return np.linalg.solve(normal, sums)

    def _profiles(self, frames: np.ndarray) -> np.ndarray:
        """For both directions and each frame, the darkness across the line, averaged along one square of it."""
        places, steps = frames.T[:, 0, :, None, None], frames.T[:, 1:].swapaxes(1, 2)[..., None]
        across, along = snapped(places + steps * _ACROSS), snapped(steps[:, :, ::-1] * _ALONG)
        x, y = (along[..., None] + across[..., None, :]).reshape(2, len(frames), -1)
        patches = cv2.remap(self.darkness, x, y, cv2.INTER_LINEAR).reshape(len(frames), 2, len(_ALONG), -1)
        return (_SUM_ALONG @ patches).swapaxes(0, 1).astype(float) / len(_ALONG)

    def _match(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where the crossings are, how well both their lines fit, and by how many samples they lie off."""
        profiles = self._profiles(frames)
        spread = profiles**2 @ self._windows - (profiles @ self._windows) ** 2 / SAMPLES
        fits = profiles @ self._patterns / np.sqrt(np.maximum(spread, 0) + 0.5)
        # The preference for small shifts keeps the mesh from slipping onto the next 1 mm line.
        best = (fits - 0.012 * np.arange(-MAX_SHIFT, MAX_SHIFT + 1) ** 2)[..., 1:-1].argmax(axis=2)[..., None] + 1
        before, fit, after = np.moveaxis(np.take_along_axis(fits, best + np.arange(-1, 2), axis=2), 2, 0)
        between = np.clip(0.5 * (after - before) / np.maximum(2 * fit - before - after, 1e-6), -1, 1)
        shifts = (best[..., 0] - MAX_SHIFT + between).T
        places = frames[:, 0] + (shifts[:, None] @ frames[:, 1:])[:, 0] / SAMPLES
        return places, fit.T, np.abs(shifts).max(axis=1)

    def finish(self) -> Mesh | None:
        """Drops stray nodes, then fills the holes and a margin."""
        for _ in range(2):
            self.known &= self._neighbours(5) >= 9
        nodes = np.flatnonzero(self.known)
        if len(nodes) < MIN_CROSSINGS:
            return None
        seen = self.known.reshape(_SIDE, _SIDE).astype(bool)
        box = tuple(_extent(seen.sum(axis=axis)) for axis in (1, 0))
        if seen[box].size > MAX_SQUARES:
            return None
        for least in (12, 8, 5):
            nodes = np.flatnonzero((self._neighbours(5) >= least) & (self.known == 0))
            if len(nodes):
                self.frames[nodes], self.known[nodes] = self._predict(nodes), 1
        known = self.known.reshape(_SIDE, _SIDE)[box].astype(bool)
        # A line that a trace runs beside fits worse than the others, and is placed worse.
        misfits = 1.02 - self.fits.reshape(_SIDE, _SIDE, 2)[box]
        trust = np.minimum(np.median(misfits[seen[box]], axis=0) / misfits, 1) ** TRUST_POWER * seen[box][..., None]
        points = _surface(self.frames[:, 0].reshape(_SIDE, _SIDE, 2)[box], known, trust)
        return None if points is None else Mesh(points, seen[box])


def _extent(counts: np.ndarray) -> slice:
    filled = np.flatnonzero(counts >= 0.15 * counts.max())
    return slice(max(filled[0] - MARGIN_SQUARES, 0), filled[-1] + MARGIN_SQUARES + 1)


def _surface(points: np.ndarray, known: np.ndarray, trust: np.ndarray) -> np.ndarray | None:
    """Unknown points follow the page's overall perspective, and stray from it as their neighbours do."""
    corners = np.dstack(np.meshgrid(np.arange(known.shape[1]), np.arange(known.shape[0]))).astype(float)
    homography = cv2.findHomography(corners[known][::3], points[known][::3])[0]
    if homography is None:
        return None
    stray = (cv2.perspectiveTransform(points, np.linalg.pinv(homography)) - corners) * known[..., None]
    weight = known.astype(float)
    while not weight.all():
        near = cv2.blur(weight, (3, 3))
        fresh = (weight == 0) & (near > 0.01)
        stray[fresh], weight[fresh] = cv2.blur(stray, (3, 3))[fresh] / near[fresh, None], 1
    return cv2.perspectiveTransform(corners + smoothed(stray, trust), homography)
