"""Finding patches of grid in a photo, with their angle and pitch, from the spectra of its tiles."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SQUARE_MM = 5
SEARCH_SIDE_PX = 1900  # the grid is looked for at about this size, where a square is 15 to 40 pixels wide
TILE_PX = 256
BLOCK_PX = 32  # most blocks of this size hold a piece of a 5 mm line
MIN_PITCH_PX = 7.0  # finer than any page that can be read, so that such a page is refused as too small
MAX_PITCH_PX = 64.0
MIN_SQUARES_ACROSS = 16  # a picture that spans less than 80 mm holds no useful trace
MAX_SKEW_DEG = 25  # from a right angle, between the two families of lines
PITCH_STEP = 0.005  # from one pitch tried to the next, as a logarithm
MAX_SQUEEZE = 0.28  # between the pitches of the two families, as a logarithm: a page seen from 40° aside
MIN_PEAK = 0.7  # natural logarithm of power over its surroundings; tiles without a grid stay below
HARMONICS = np.arange(1, 5)  # the fifth is the 1 mm grid, which says nothing about the 5 mm one


@dataclass(frozen=True)
class Seed:
    centre: np.ndarray
    steps: np.ndarray
    """One square to the right, and one square down, as rows of (x, y) in pixels."""
    strength: float

    @cached_property
    def pitch_px(self) -> float:
        return float(np.sqrt(abs(np.linalg.det(self.steps))))


def fine_print(picture: np.ndarray) -> tuple[np.ndarray, int]:
    """How much darker than the paper each pixel of the reduced picture is, and the factor of the reduction.

    Ink much darker than the grid is painted out, so that a bold trace does not outweigh a faint grid.
    """
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    factor = max(1, min(round(max(grey.shape) / SEARCH_SIDE_PX), min(grey.shape)))
    if factor > 1:
        height, width = (side // factor for side in grey.shape)
        grey = cv2.resize(grey[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    darkness = cv2.GaussianBlur(cv2.divide(paper - grey, paper, scale=255), (3, 3), 0.6)
    ceiling = max(_grid_darkness(darkness), 4)
    ink = cv2.dilate(cv2.threshold(darkness, 2 * ceiling, 1, cv2.THRESH_BINARY)[1], np.ones((3, 3), np.uint8))
    darkness = cv2.threshold(darkness, 1.2 * ceiling, 0, cv2.THRESH_TRUNC)[1]
    return cv2.copyTo(np.full_like(darkness, round(darkness[::7, ::7].mean())), ink, darkness), factor


def _grid_darkness(darkness: np.ndarray) -> float:
    sample = darkness[::7, ::7]
    if not sample.any():
        return 0
    level = float(np.percentile(sample[sample > 0], 90))
    if np.mean(sample > 0) < 0.5:
        # In a noiseless drawing, a bold trace may be much of all that is printed, but is in few of its blocks.
        peaks = cv2.dilate(darkness, np.ones((BLOCK_PX, BLOCK_PX), np.uint8))[::BLOCK_PX, ::BLOCK_PX]
        level = min(level, float(np.median(peaks[peaks > 0]))) if peaks.any() else level
    return level


def snapped(places_px: np.ndarray) -> np.ndarray:
    """To a 32nd of a pixel. OpenCV 4, which a 32-bit Pi has, samples only there, and is to find the same grid."""
    return (np.rint(places_px * 32) / 32).astype(np.float32, order="C")


def find_seeds(darkness: np.ndarray) -> list[list[Seed]]:
    """For each pitch that the grid may have, likeliest first: the tiles that show it, clearest first."""
    height, width = darkness.shape
    largest_px = min(MAX_PITCH_PX, max(height, width) / MIN_SQUARES_ACROSS)
    if largest_px < 1.5 * MIN_PITCH_PX:
        return []
    pitches_px = np.exp(np.arange(np.log(MIN_PITCH_PX), np.log(largest_px), PITCH_STEP))
    columns, rows = (4, 3) if width > height else (3, 4)
    corners = {
        (_tile_start(width, column, columns), _tile_start(height, row, rows))
        for column in range(columns)
        for row in range(rows)
    }
    tiles = [_Tile(darkness, *corner, pitches_px) for corner in sorted(corners)]
    # The page may fill only a part of the photo, so the clearer half of the tiles decides.
    votes = np.sort([_widened(tile.fits, 0.08) for tile in tiles], axis=0)[len(tiles) // 2 :].mean(axis=0)
    guesses: list[list[Seed]] = []
    while len(guesses) < 3 and votes.max() > MIN_PEAK / 2:
        # Harmonics of the grid look like finer grids, so the coarsest good one is the grid itself.
        coarsest = np.flatnonzero(votes >= 0.6 * votes.max())[-1]
        near = np.abs(np.arange(len(votes)) - coarsest + 0.12 / PITCH_STEP) < 0.3 / PITCH_STEP
        seeds = [seed for tile in tiles if (seed := tile.seed(near, pitches_px))]
        if seeds:
            usual_px = np.median([seed.pitch_px for seed in seeds])
            seeds.sort(key=lambda seed: 5 * abs(np.log(seed.pitch_px / usual_px)) - seed.strength)
            if not any(_is_multiple(seeds, 1, other) for other in guesses):
                guesses.append(seeds)
        votes[near] = 0
    # On dotted paper, the 1 mm grid may be the clearer one.
    return sorted(guesses, key=lambda seeds: any(_is_multiple(other, SQUARE_MM, seeds) for other in guesses))


def _is_multiple(seeds: list[Seed], factor: int, of: list[Seed]) -> bool:
    return abs(np.log(seeds[0].pitch_px / (factor * of[0].pitch_px))) < 0.05


def _tile_start(side: int, number: int, count: int) -> int:
    return int(np.clip(side * (number + 1) / (count + 1) - TILE_PX / 2, 0, max(side - TILE_PX, 0)))


class _Tile:
    """The two directions in which a tile is most regular, and how well each pitch fits along them."""

    def __init__(self, darkness: np.ndarray, left: int, top: int, pitches_px: np.ndarray) -> None:
        tile = darkness[top : top + TILE_PX, left : left + TILE_PX].astype(np.float32)
        peaks = _polar_peaks(tile)
        along = np.square(np.maximum(peaks[:, 3:], 0)).sum(axis=1)
        crossing = (np.arange(180)[:, None] + np.arange(90 - MAX_SKEW_DEG, 91 + MAX_SKEW_DEG)) % 180
        first, skew = np.unravel_index((along[:, None] * along[crossing]).argmax(), crossing.shape)
        self.angles_deg = sorted([int(first), int(crossing[first, skew])], key=lambda angle: -abs(angle - 90))
        self.combs = np.stack(
            [_comb(peaks[np.arange(angle - 1, angle + 2) % 180].max(axis=0), pitches_px) for angle in self.angles_deg]
        )
        self.fits = np.minimum(*(_widened(comb, MAX_SQUEEZE / 2) for comb in self.combs))
        self.centre = (left, top) + np.array(tile.shape[::-1]) / 2

    def seed(self, allowed: np.ndarray, pitches_px: np.ndarray) -> Seed | None:
        best = (self.fits * allowed).argmax()
        if not allowed[best] or self.fits[best] < MIN_PEAK:
            return None
        near = np.abs(np.arange(len(pitches_px)) - best) <= MAX_SQUEEZE / 2 / PITCH_STEP
        pitches = pitches_px[near][self.combs[:, near].argmax(axis=1)]
        radians = np.radians([self.angles_deg[0] - 180 * (self.angles_deg[0] > 90), self.angles_deg[1]])
        waves = np.column_stack([np.cos(radians), np.sin(radians)]) / pitches[:, None]
        if np.linalg.det(waves) < 0:
            waves[1] *= -1
        return Seed(self.centre, np.linalg.inv(waves).T, float(self.fits[best] - 3 * np.ptp(np.log(pitches))))


def _widened(fits: np.ndarray, log_ratio: float) -> np.ndarray:
    return cv2.dilate(fits[None], np.ones((1, 2 * round(log_ratio / PITCH_STEP) + 1), np.uint8))[0]


def _polar_peaks(tile: np.ndarray) -> np.ndarray:
    """By degree and by cycles per tile: the logarithm of power, less that of the frequencies around."""
    padded = np.zeros((TILE_PX, TILE_PX), np.float32)
    padded[: tile.shape[0], : tile.shape[1]] = (tile - tile.mean()) * _window(*tile.shape)
    spectrum = cv2.dft(padded, flags=cv2.DFT_COMPLEX_OUTPUT)[: TILE_PX // 2 + 1]
    power = np.roll(cv2.transform(spectrum * spectrum, np.ones((1, 2))), TILE_PX // 2, axis=1)
    polar = cv2.remap(power, *_polar_points(), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    # The floor keeps the faint ripples of a noiseless drawing from counting as peaks.
    level = np.log(polar + 0.1 * polar.mean() + 1)
    return level - cv2.blur(cv2.erode(level, np.ones((1, 3), np.uint8)), (11, 3), borderType=cv2.BORDER_REFLECT)


def _comb(peaks: np.ndarray, pitches_px: np.ndarray) -> np.ndarray:
    """How well each pitch explains the peaks along one direction."""
    cycles = TILE_PX / pitches_px
    on = np.interp(cycles * HARMONICS[:, None], np.arange(len(peaks)), peaks, right=0)
    between = np.interp(cycles * (HARMONICS[:, None] + 0.5), np.arange(len(peaks)), peaks, right=0)
    rise = on - between.mean(axis=0)
    # Twice the true pitch finds peaks too, but at its even harmonics alone.
    return np.minimum(rise.mean(axis=0), 1.5 * rise[::2].min(axis=0) + 0.5).astype(np.float32)


@cache
def _polar_points() -> tuple[np.ndarray, np.ndarray]:
    radians, cycles = np.radians(np.arange(180))[:, None], np.arange(TILE_PX // 2)
    return snapped(TILE_PX // 2 + cycles * np.cos(radians)), snapped(cycles * np.sin(radians))


@lru_cache(maxsize=1)
def _window(height: int, width: int) -> np.ndarray:
    return np.outer(*(np.sqrt(np.hanning(side + 2)[1:-1]).astype(np.float32) for side in (height, width)))
