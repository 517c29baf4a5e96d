"""How sharp a picture is, from the width of its grid's lines and of its pen's strokes."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.recording import PX_PER_MM, SQUARE_PX

SQUARES_SAMPLED = 60
ALONG_PX = np.arange(-10, 10)  # the middle half of a square's side, clear of the level lines
WINDOWS_SAMPLED = 70
SPREAD_STEPS = np.array([0.755, 0.57])  # their multiples cover a square evenly
WINDOW_REACH_PX = 16  # each way from a place; wider than any pen, however blurred
PEN_PERCENTILE = 97  # of the windows' darkest points; a trace runs through more of them than the rest
MIN_PEN_SHARE = 0.7  # of that darkness; what is lighter is the grid
GREY_WEIGHTS = np.array([1, 2, 1], np.float32)  # whole numbers, whose sums every processor rounds alike


def line_width_mm(flat: Array, seen: Array) -> float:
    """Of the finest print beside the crossings that were `seen`, at half its darkness.

    Blur widens every line, so a bold or frayed grid is no sign of it beside a fine pen, nor the other way round.
    """
    pen_px = pen_width_px(flat, SQUARE_PX * np.argwhere(seen)[:, ::-1], SQUARE_PX)
    return min(_grid_line_width_px(flat, seen), pen_px) / PX_PER_MM


def pen_width_px(picture: Array, places: Array, pitch_px: float) -> float:
    """Of the darkest strokes in the squares around these crossings, whichever way they run."""
    places = places[:: len(places) // WINDOWS_SAMPLED + 1]
    spread = np.arange(len(places))[:, None] * SPREAD_STEPS % 1 - 0.5  # or a trace between two lines is never met
    x, y = (places + pitch_px * spread).astype(int).T[..., None]
    around = np.arange(-WINDOW_REACH_PX, WINDOW_REACH_PX + 1)
    windows = _greys(picture, (x + around)[:, None], (y + around)[..., None]).reshape(len(x), -1)
    depths = 1 - windows.min(axis=1) / (windows.mean(axis=1) + 1)
    is_pen = depths >= MIN_PEN_SHARE * np.percentile(depths, PEN_PERCENTILE)
    row, column = np.divmod(windows.argmin(axis=1, keepdims=True), len(around))
    x, y = (x + around[column])[is_pen], (y + around[row])[is_pen]
    across_px = _dip_widths_px(_greys(picture, x + around, y))
    down_px = _dip_widths_px(_greys(picture, x, y + around))
    return float(np.median(np.minimum(across_px, down_px)))


def _grid_line_width_px(flat: Array, seen: Array) -> float:
    """Of the darkest upright line in each square, wherever it lies: a band's grid may be out of step with the mesh."""
    squares = np.argwhere(seen[:-1, 1:-1])
    sample = squares[:: len(squares) // SQUARES_SAMPLED + 1]
    y, x = (sample * SQUARE_PX + SQUARE_PX // 2).T[..., None]
    across = np.arange(SQUARE_PX)
    profiles = _greys(flat, x + across, y + ALONG_PX[:, None, None]).mean(axis=0)
    from_darkest = (profiles.argmin(axis=1, keepdims=True) + across - SQUARE_PX // 2) % SQUARE_PX
    usual = np.median(np.take_along_axis(profiles, from_darkest, axis=1), axis=0)
    return float(_dip_widths_px(usual[None])[0])


def _greys(picture: Array, x: Array, y: Array) -> Array:
    height, width, colours = picture.shape
    pixels = y.clip(0, height - 1) * width + x.clip(0, width - 1)
    return picture.reshape(-1, colours).take(pixels, axis=0) @ GREY_WEIGHTS


def _dip_widths_px(profiles: Array) -> Array:
    """Of the dip in the middle of each row of greys, at half its depth below the row's median."""
    middle = profiles.shape[1] // 2
    over_half = profiles - (profiles[:, [middle]] + np.median(profiles, axis=1, keepdims=True)) / 2
    return _to_first_rise_px(over_half[:, middle:]) + _to_first_rise_px(over_half[:, middle::-1])


def _to_first_rise_px(levels: Array) -> Array:
    """Where each row first rises through 0, between its samples; its length if it never does."""
    is_risen = levels[:, 1:] > 0
    last_below = is_risen.argmax(axis=1)
    below, above = np.take_along_axis(levels, last_below[:, None] + np.arange(2), axis=1).T
    between = np.clip(-below / np.maximum(above - below, 1e-6), 0, 1)
    return np.where(is_risen.any(axis=1), last_below + between, levels.shape[1])
