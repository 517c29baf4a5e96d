"""The angles and pitch of the grid in one tile of a photo, from the tile's spectrum."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.pixels import snapped

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

TILE_PX = 256
PITCH_STEP = 0.005  # from one pitch tried to the next, as a logarithm
MIN_PEAK = 0.7  # natural logarithm of power over its surroundings; tiles without a grid stay below
HALF_TURN_DEG, RIGHT_ANGLE_DEG = 180, 90
MAX_SKEW_DEG = 25  # from a right angle, between the two families of lines
MAX_SQUEEZE = 0.28  # between the pitches of the two families, as a logarithm: a page seen from 40° aside
SQUEEZE_COST = 3  # in a seed's strength, so that a tile that was seen squarely comes first
FEWEST_CYCLES = 3  # in a tile; slower changes are shading
HARMONICS = np.arange(1, 5)  # the fifth is the 1 mm grid, which says nothing about the 5 mm one
ODD_HARMONIC_GAIN, ODD_HARMONIC_SLACK = 1.5, 0.5  # how far a pitch's fit may exceed its weakest odd harmonic
POWER_FLOOR = 0.1  # of the mean power; keeps the faint ripples of a noiseless drawing from counting as peaks
SURROUNDINGS = (11, 3)  # of a peak, in cycles and in degrees


@dataclass(frozen=True)
class Seed:
    """A patch of grid, from which a mesh can be grown."""

    centre: Array
    steps: Array
    """One square to the right, and one square down, as rows of (x, y) in pixels."""
    strength: float

    @cached_property
    def pitch_px(self) -> float:
        area = abs(np.linalg.det(self.steps))
        return float(np.sqrt(area))


class TileSpectrum:
    """The two directions in which a tile is most regular, and how well each pitch fits along them."""

    def __init__(self, darkness: Array, left: int, top: int, pitches_px: Array) -> None:
        tile = darkness[top : top + TILE_PX, left : left + TILE_PX].astype(np.float32)
        peaks = _polar_peaks(tile)
        self._pitches_px = pitches_px
        self._centre = (left, top) + np.array(tile.shape[::-1]) / 2
        self._angles_deg = _most_regular_angles_deg(peaks)
        self._combs = np.stack([_comb(_along(peaks, angle), pitches_px) for angle in self._angles_deg])
        across, down = (widened(comb, MAX_SQUEEZE / 2) for comb in self._combs)
        self.fits = np.minimum(across, down)

    def seed(self, is_allowed: Array) -> Seed | None:
        """At the allowed pitch that fits best, if that fits at all."""
        best = (self.fits * is_allowed).argmax()
        if not is_allowed[best] or self.fits[best] < MIN_PEAK:
            return None
        steps_away = np.abs(np.arange(len(self._pitches_px)) - best)
        is_near = steps_away <= MAX_SQUEEZE / 2 / PITCH_STEP
        best_of_each = self._combs[:, is_near].argmax(axis=1)
        pitches_px = self._pitches_px[is_near][best_of_each]
        squeeze = np.ptp(np.log(pitches_px))
        strength = float(self.fits[best] - SQUEEZE_COST * squeeze)
        return Seed(self._centre, self._steps(pitches_px), strength)

    def _steps(self, pitches_px: Array) -> Array:
        """The lattice whose lines have these pitches. Its steps turn as x does to y, so the page is not mirrored."""
        across_deg, down_deg = self._angles_deg
        if across_deg > RIGHT_ANGLE_DEG:
            across_deg -= HALF_TURN_DEG
        radians = np.radians([across_deg, down_deg])
        directions = np.column_stack([np.cos(radians), np.sin(radians)])
        wave_vectors = directions / pitches_px[:, None]
        if np.linalg.det(wave_vectors) < 0:
            wave_vectors[1] *= -1
        return np.linalg.inv(wave_vectors).T


def widened(fits: Array, log_ratio: float) -> Array:
    """For each pitch, the best fit of those within this ratio of it."""
    reach = round(log_ratio / PITCH_STEP)
    return cv2.dilate(fits[None], np.ones((1, 2 * reach + 1), np.uint8))[0]


def _polar_peaks(tile: Array) -> Array:
    """By degree and by cycles per tile: the logarithm of power, less that of the frequencies around."""
    height, width = tile.shape
    padded = np.zeros((TILE_PX, TILE_PX), np.float32)
    padded[:height, :width] = (tile - tile.mean()) * _window(height, width)
    half_spectrum = cv2.dft(padded, flags=cv2.DFT_COMPLEX_OUTPUT)[: TILE_PX // 2 + 1]
    power = cv2.transform(half_spectrum * half_spectrum, np.ones((1, 2)))  # the real part's and the imaginary's
    centred = np.roll(power, TILE_PX // 2, axis=1)
    polar = cv2.remap(centred, *_polar_points(), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    level = np.log(polar + POWER_FLOOR * polar.mean() + 1)
    without_peaks = cv2.erode(level, np.ones((1, 3), np.uint8))
    return level - cv2.blur(without_peaks, SURROUNDINGS, borderType=cv2.BORDER_REFLECT)


def _most_regular_angles_deg(peaks: Array) -> list[int]:
    """Two that are about at right angles: first the one that runs more across the picture."""
    heights = np.maximum(peaks[:, FEWEST_CYCLES:], 0)
    regularity = np.square(heights).sum(axis=1)
    turns_deg = RIGHT_ANGLE_DEG + np.arange(-MAX_SKEW_DEG, MAX_SKEW_DEG + 1)
    partners_deg = (np.arange(HALF_TURN_DEG)[:, None] + turns_deg) % HALF_TURN_DEG
    of_pairs = regularity[:, None] * regularity[partners_deg]
    first, turn = np.unravel_index(of_pairs.argmax(), of_pairs.shape)
    pair_deg = [int(first), int(partners_deg[first, turn])]
    return sorted(pair_deg, key=lambda angle: -abs(angle - RIGHT_ANGLE_DEG))


def _along(peaks: Array, angle_deg: int) -> Array:
    """The peaks within a degree of this direction."""
    angles_deg = np.arange(angle_deg - 1, angle_deg + 2) % HALF_TURN_DEG
    return peaks[angles_deg].max(axis=0)


def _comb(peaks: Array, pitches_px: Array) -> Array:
    """How well each pitch explains the peaks along one direction."""
    cycles, known_cycles = TILE_PX / pitches_px, np.arange(len(peaks))
    on_harmonics = np.interp(cycles * HARMONICS[:, None], known_cycles, peaks, right=0)
    between = np.interp(cycles * (HARMONICS[:, None] + 0.5), known_cycles, peaks, right=0)
    rises = on_harmonics - between.mean(axis=0)
    # Twice the true pitch finds peaks too, but at its even harmonics alone.
    weakest_odd = rises[::2].min(axis=0)
    most = ODD_HARMONIC_GAIN * weakest_odd + ODD_HARMONIC_SLACK
    return np.minimum(rises.mean(axis=0), most).astype(np.float32)


@cache
def _polar_points() -> tuple[Array, Array]:
    radians = np.radians(np.arange(HALF_TURN_DEG))[:, None]
    cycles = np.arange(TILE_PX // 2)
    x = TILE_PX // 2 + cycles * np.cos(radians)
    y = cycles * np.sin(radians)
    return snapped(x), snapped(y)


@lru_cache(maxsize=1)
def _window(height: int, width: int) -> Array:
    return np.outer(_taper(height), _taper(width))


def _taper(length: int) -> Array:
    without_zeros = np.hanning(length + 2)[1:-1]
    return np.sqrt(without_zeros).astype(np.float32)
