"""Finding the grid's pitch in a photo, by a vote among its tiles."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.flattening.spectrum import MIN_PEAK, PITCH_STEP, TILE_PX, Seed, TileSpectrum, widened
from cardiomotif.paper.recording import SQUARE_MM

MIN_PITCH_PX = 7.0  # finer than any page that can be read, so that such a page is refused as too small
MAX_PITCH_PX = 64.0
MIN_PITCH_RANGE = 1.5  # from the finest pitch tried to the coarsest; a picture that allows less is too small
MIN_SQUARES_ACROSS = 16  # a picture that spans less than 80 mm holds no useful trace
FEW_TILES, ALL_TILES = (2, 2), (4, 3)  # along the picture's longer side, and across it
MIN_PLAIN_TILES, PLAIN_GUESS = 3, 3.5  # of the few, that show a pitch, and the strength of the clearest
MAX_GUESSES = 3
CLEAR_GUESS = 2.5  # in a seed's strength; the echoes of a finer grid stay below
MIN_RULING_TILES = 2  # must agree on their plainest lines,
RULING_LEAD = 2.0  # and show them this much more strongly than any squares
MIN_VOTE = MIN_PEAK / 2
GOOD_VOTE_SHARE = 0.6  # of the best vote
# These five are logarithms of ratios between pitches.
PERSPECTIVE = 0.08  # tiles this far apart vote together
BAND_BELOW = 0.12  # the middle of a band of pitches lies this far below its coarsest good one,
BAND_REACH = 0.3  # and its ends this far from the middle
SAME_PITCH = 0.05
SAME_RULING = 0.12  # more than perspective makes of one pitch in two tiles
ODD_PITCH_COST = 5  # in a seed's strength, for each unit of that logarithm between its pitch and the others'


def find_seeds(darkness: Array) -> Iterator[list[Seed]]:
    """For each pitch that the grid may have, likeliest first: the tiles that show it, clearest first.

    Most pages are plain from a few tiles in the middle. The others are looked at only if more is asked for.
    """
    coarsest_px = min(MAX_PITCH_PX, max(darkness.shape) / MIN_SQUARES_ACROSS)
    if coarsest_px < MIN_PITCH_RANGE * MIN_PITCH_PX:
        return
    pitches_px = np.exp(np.arange(np.log(MIN_PITCH_PX), np.log(coarsest_px), PITCH_STEP))

    def spectra(along: int, across: int) -> list[TileSpectrum]:
        return [TileSpectrum(darkness, *corner, pitches_px) for corner in _tile_corners(darkness, along, across)]

    guesses = _guesses(spectra(*FEW_TILES))
    if guesses and len(guesses[0]) >= MIN_PLAIN_TILES and guesses[0][0].strength > PLAIN_GUESS:
        yield guesses[0]
    tiles = spectra(*ALL_TILES)
    yield from _with_ruling(_guesses(tiles), tiles)


def _guesses(tiles: list[TileSpectrum]) -> list[list[Seed]]:
    votes = _votes(tiles)

    guesses: list[list[Seed]] = []
    while len(guesses) < MAX_GUESSES and votes.max() > MIN_VOTE:
        in_band = _coarsest_good_band(votes)
        votes[in_band] = 0
        seeds = _clearest_first([seed for tile in tiles if (seed := tile.seed(in_band))])
        if seeds and not any(_is_multiple(seeds, 1, other) for other in guesses):
            guesses.append(seeds)

    def is_millimetre_grid(seeds: list[Seed]) -> bool:
        return any(_is_multiple(other, SQUARE_MM, seeds) for other in guesses)

    return sorted(guesses, key=is_millimetre_grid)  # on dotted paper it may be the clearer one, and still goes last


def _with_ruling(guesses: list[list[Seed]], tiles: list[TileSpectrum]) -> list[list[Seed]]:
    """Plain fine lines, where no squares stand out, may be a 1 mm grid alone: squares of five of them go first."""
    best_guess = guesses[0][0].strength if guesses else 0.0
    if best_guess > CLEAR_GUESS:
        return guesses
    seeds = _clearest_first([seed for tile in tiles if (seed := tile.ruling())])
    agreeing = [seed for seed in seeds if _is_multiple([seed], 1, seeds, SAME_RULING)]
    if len(agreeing) < min(MIN_RULING_TILES, len(tiles)) or agreeing[0].strength < best_guess + RULING_LEAD:
        return guesses
    return [[seed.scaled(SQUARE_MM) for seed in agreeing], *guesses]


def _tile_corners(darkness: Array, along: int, across: int) -> list[tuple[int, int]]:
    height, width = darkness.shape
    columns, rows = (along, across) if width > height else (across, along)
    return list(product(_tile_starts(width, columns), _tile_starts(height, rows)))


def _tile_starts(side: int, count: int) -> list[int]:
    """Evenly spread. In a small picture some coincide, and count once."""
    middles = side * np.arange(1, count + 1) / (count + 1)
    starts = np.clip(middles - TILE_PX / 2, 0, max(side - TILE_PX, 0))
    return sorted({int(start) for start in starts})


def _votes(tiles: list[TileSpectrum]) -> Array:
    """For each pitch. The page may fill only a part of the photo, so the clearer half of the tiles decides."""
    ranked = np.sort([widened(tile.fits, PERSPECTIVE) for tile in tiles], axis=0)
    return ranked[len(tiles) // 2 :].mean(axis=0)


def _coarsest_good_band(votes: Array) -> Array:
    """Harmonics of the grid look like finer grids, so the coarsest good one is the grid itself."""
    coarsest = np.flatnonzero(votes >= GOOD_VOTE_SHARE * votes.max())[-1]
    from_middle = np.arange(len(votes)) - coarsest + BAND_BELOW / PITCH_STEP
    return np.abs(from_middle) < BAND_REACH / PITCH_STEP


def _clearest_first(seeds: list[Seed]) -> list[Seed]:
    if not seeds:
        return []
    usual_px = np.median([seed.pitch_px for seed in seeds])

    def cost(seed: Seed) -> float:
        oddness = abs(np.log(seed.pitch_px / usual_px))
        return ODD_PITCH_COST * oddness - seed.strength

    return sorted(seeds, key=cost)


def _is_multiple(seeds: list[Seed], factor: int, of: list[Seed], tolerance: float = SAME_PITCH) -> bool:
    ratio = seeds[0].pitch_px / (factor * of[0].pitch_px)
    return abs(np.log(ratio)) < tolerance
