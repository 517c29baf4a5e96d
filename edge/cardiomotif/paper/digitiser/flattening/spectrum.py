"""The angles and pitch of the grid in one tile of a photo, from the tile's spectrum."""

import math
from dataclasses import dataclass, replace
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
MAX_RULING_SQUEEZE = 0.5  # a plot may be stretched further, and its plainest ruling is not mistaken for that
SQUEEZE_COST = 3  # in a seed's strength, so that a tile that was seen squarely comes first
FEWEST_CYCLES = 3  # in a tile; slower changes are shading
HARMONICS = np.arange(1, 5)  # the fifth is the 1 mm grid, which says nothing about the 5 mm one
ODD_HARMONIC_GAIN, ODD_HARMONIC_SLACK = 1.5, 0.5  # how far a pitch's fit may exceed its weakest odd harmonic
POWER_FLOOR = 0.1  # of the mean power; keeps the faint ripples of a noiseless drawing from counting as peaks
RULING_CYCLES = slice(16, 92)  # in a tile: lines from 16 pixels apart down to 2.8
MIN_RULING_PEAK = 2.5  # as `MIN_PEAK`, but of one peak alone, which noise reaches more easily
RULING_SLACK = 2.0  # as a logarithm of power: a peak this near the highest is the ruling, if it is the slower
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
        return math.sqrt(abs(_area(self.steps)))

    @property
    def squeeze(self) -> float:
        """Between the lengths of its steps, as a logarithm."""
        right, down = self.steps.tolist()
        return abs(math.log(math.hypot(*right) / math.hypot(*down)))

    def scaled(self, factors: Array | float) -> "Seed":
        """By one factor, or by one for each step."""
        return replace(self, steps=self.steps * np.reshape(factors, (-1, 1)))


class TileSpectrum:
    """The two directions in which a tile is most regular, and how well each pitch fits along them."""

    def __init__(self, darkness: Array, left: int, top: int, pitches_px: Array) -> None:
        tile = darkness[top : top + TILE_PX, left : left + TILE_PX].astype(np.float32)
        self._levels = _polar_levels(tile)
        self._peaks = peaks = _above_surroundings(self._levels)
        self._pitches_px = pitches_px
        self._centre = (left, top) + np.array(tile.shape[::-1]) / 2
        self._angles_deg = _square_pair_deg(_regularity(peaks))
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
        squeeze = abs(math.log(pitches_px[0] / pitches_px[1]))
        strength = float(self.fits[best] - SQUEEZE_COST * squeeze)
        return Seed(self._centre, _steps(self._angles_deg, pitches_px), strength)

    def ruling(self) -> Seed | None:
        """The fine lines that stand out most. They need no harmonics, and so may be a 1 mm grid alone."""
        is_peak = self._peaks[:, RULING_CYCLES] > MIN_RULING_PEAK
        levels = self._levels[:, RULING_CYCLES] * is_peak
        angles_deg = _square_pair_deg(levels.max(axis=1))
        along = [_along(levels, angle_deg) for angle_deg in angles_deg]
        if not all(family.any() for family in along):
            return None
        pitches_px = TILE_PX / (RULING_CYCLES.start + np.array([_slowest_high_peak(family) for family in along]))
        if abs(math.log(pitches_px[0] / pitches_px[1])) > MAX_RULING_SQUEEZE:
            return None
        strength = min(float(_along(self._peaks, angle_deg)[RULING_CYCLES].max()) for angle_deg in angles_deg)
        return Seed(self._centre, _steps(angles_deg, pitches_px), strength)


def _slowest_high_peak(levels: Array) -> float:
    """Its place between the samples, which is the centre of its power."""
    first = int(np.argmax(levels > levels.max() - RULING_SLACK))
    near = np.arange(max(first - 1, 0), min(first + 3, len(levels)))
    return float(np.average(near, weights=np.exp(levels[near].astype(float))))


def _steps(angles_deg: list[int], pitches_px: Array) -> Array:
    """The lattice whose lines have these pitches. Its steps turn as x does to y, so the page is not mirrored."""
    across_deg, down_deg = angles_deg
    if across_deg > RIGHT_ANGLE_DEG:
        across_deg -= HALF_TURN_DEG
    across, down = math.radians(across_deg), math.radians(down_deg)
    sine = math.sin(down - across)
    right_step = np.array([math.sin(down), -math.cos(down)]) * pitches_px[0] / sine
    down_step = np.array([-math.sin(across), math.cos(across)]) * pitches_px[1] / abs(sine)
    return np.array([right_step, down_step])


def _area(steps: Array) -> float:
    (right_x, right_y), (down_x, down_y) = steps.tolist()
    return right_x * down_y - right_y * down_x


def widened(fits: Array, log_ratio: float) -> Array:
    """For each pitch, the best fit of those within this ratio of it."""
    reach = round(log_ratio / PITCH_STEP)
    return cv2.dilate(fits[None], np.ones((1, 2 * reach + 1), np.uint8))[0]


def _polar_levels(tile: Array) -> Array:
    """By degree and by cycles per tile: the logarithm of power."""
    height, width = tile.shape
    padded = np.zeros((TILE_PX, TILE_PX), np.float32)
    padded[:height, :width] = (tile - tile.mean()) * _window(height, width)
    half_spectrum = cv2.dft(padded, flags=cv2.DFT_COMPLEX_OUTPUT)[: TILE_PX // 2 + 1]
    power = cv2.transform(half_spectrum * half_spectrum, np.ones((1, 2)))  # the real part's and the imaginary's
    centred = np.roll(power, TILE_PX // 2, axis=1)
    polar = cv2.remap(centred, *_polar_points(), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.log(polar + POWER_FLOOR * polar.mean() + 1)


def _above_surroundings(levels: Array) -> Array:
    without_peaks = cv2.erode(levels, np.ones((1, 3), np.uint8))
    return levels - cv2.blur(without_peaks, SURROUNDINGS, borderType=cv2.BORDER_REFLECT)


def _regularity(peaks: Array) -> Array:
    """For each degree."""
    return np.square(np.maximum(peaks[:, FEWEST_CYCLES:], 0)).sum(axis=1)


def _square_pair_deg(regularity: Array) -> list[int]:
    """The two most regular directions that are about at right angles: first the one more across the picture."""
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
