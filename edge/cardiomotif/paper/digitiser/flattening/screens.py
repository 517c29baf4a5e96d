"""Turning a screen's light trace on a dark ground into a dark trace on paper."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.flattening.darkness import fine_print, without_ink
from cardiomotif.paper.digitiser.flattening.grid import CLEAR_GUESS, find_seeds

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

BLOCKS_ALONG = 40  # the picture's longer side
BLOCK_PX = 14  # in the reduced picture, where a page has about 2 pixels to a millimetre
WIDER_THAN_A_LINE = np.ones((5, 5), np.uint8)  # there
LIGHTEST_SCREEN = 140  # of 255: a camera makes a black screen grey, but no lighter than this
FAINTEST_LINE = 6  # of 255
MIN_GLOW = 0.25  # of the ground; the paper between dark lines is lighter than its median too, but by less
MIN_PICKED_GLOW = 0.8  # before averaging dims it; the grain of a table stays below
LOPSIDED = 2  # a screen's block strays this many times as far above its median as below
MIN_SCREEN_SHARE = 0.015  # of the blocks: the trace of one strip, in a tall screenshot
PAPER_OVER_SCREEN, PAPER_ABOVE_SCREEN = 1.4, 15  # a ground that is lighter by this factor and this step is not its
WIDEST_STROKE_SHARE = 1 / 160  # of the picture's longer side; whatever is light and wider is the screen's surround
TRACE_PERCENTILE = 92  # of the blocks' lightest lines; a trace runs through more of them than the rest
PAPER_GREY, INK_GREY = 250, 25


class _Blocks:
    """The picture in rows by columns of blocks, each with its ground and its thin lines."""

    def __init__(self, picture: Array, side_px: int, *, is_averaged: bool) -> None:
        block_px, interpolation = (BLOCK_PX, cv2.INTER_AREA) if is_averaged else (BLOCK_PX // 2, cv2.INTER_NEAREST)
        rows, columns = (side // side_px for side in picture.shape[:2])
        whole_blocks = picture[: rows * side_px, : columns * side_px]
        small = cv2.resize(whole_blocks, (columns * block_px, rows * block_px), interpolation=interpolation)
        grey = _strongest_colour(small)
        if is_averaged:
            grey = cv2.GaussianBlur(grey, (3, 3), 0)
        ranked = np.sort(_by_block(grey, block_px).astype(np.int32))
        self.grounds = ranked[..., block_px**2 // 2]
        # The edge of a page or a screen strays from the ground too, but is no thin line.
        above = np.minimum(ranked[..., -1] - self.grounds, _strongest_lines(grey, cv2.MORPH_TOPHAT, block_px))
        below = np.minimum(self.grounds - ranked[..., 0], _strongest_lines(grey, cv2.MORPH_BLACKHAT, block_px))
        min_glow = MIN_GLOW if is_averaged else MIN_PICKED_GLOW
        least_above = np.maximum(np.maximum(min_glow * self.grounds, LOPSIDED * below), FAINTEST_LINE)
        self.is_glowing = (above > least_above) & (self.grounds < LIGHTEST_SCREEN)
        self.is_printed = below > np.maximum(above, FAINTEST_LINE)


def dark_on_light(picture: Array) -> Array:
    """An RGB picture of a dark screen as if it were printed in black on white. Any other picture is given back."""
    side_px = max(picture.shape[:2]) // BLOCKS_ALONG
    if not BLOCK_PX <= side_px <= min(picture.shape[:2]):
        return picture
    # Picking pixels is quick, and settles most pictures. Averaging them also wipes out noise and a heavy 1 mm grid.
    for is_averaged in (False, True):
        blocks = _Blocks(picture, side_px, is_averaged=is_averaged)
        if blocks.is_glowing.mean() < MIN_SCREEN_SHARE:
            return picture
    is_lighter = blocks.grounds > PAPER_OVER_SCREEN * np.median(blocks.grounds[blocks.is_glowing]) + PAPER_ABOVE_SCREEN
    is_dim_paper = np.sum(blocks.is_printed & ~is_lighter) > blocks.is_glowing.sum()
    if is_dim_paper or _holds_a_grid(picture, is_lighter, side_px):
        return picture

    light = _thin_light(picture)
    lightest = _by_block(light, side_px).max(axis=2)
    trace_level = max(np.percentile(lightest[blocks.is_glowing], TRACE_PERCENTILE), FAINTEST_LINE)
    greys = PAPER_GREY - (PAPER_GREY - INK_GREY) * np.arange(256) / trace_level
    printed = cv2.LUT(light, greys.clip(0).round().astype(np.uint8))
    return cv2.cvtColor(printed, cv2.COLOR_GRAY2RGB)


def _strongest_lines(grey: Array, hat: int, block_px: int) -> Array:
    return _by_block(cv2.morphologyEx(grey, hat, WIDER_THAN_A_LINE), block_px).max(axis=2)


def _by_block(grey: Array, side_px: int) -> Array:
    """Rows by columns of blocks by their pixels."""
    rows, columns = (side // side_px for side in grey.shape)
    blocks = grey[: rows * side_px, : columns * side_px].reshape(rows, side_px, columns, side_px)
    return blocks.swapaxes(1, 2).reshape(rows, columns, -1)


def _holds_a_grid(picture: Array, is_asked: Array, side_px: int) -> bool:
    """Whether these blocks do, as a page would that lies beside a keyboard or on a dark, patterned cloth."""
    inner = cv2.erode(is_asked.astype(np.uint8), np.ones((3, 3), np.uint8), borderValue=(0,))
    left, top, width, height = cv2.boundingRect(inner)
    if not width:
        return False
    darkness, _ = fine_print(picture[top * side_px :, left * side_px :][: height * side_px, : width * side_px])
    inner = inner[top : top + height, left : left + width]
    darkness *= cv2.resize(inner, darkness.shape[::-1], interpolation=cv2.INTER_NEAREST)
    return any(seeds[0].strength > CLEAR_GUESS for seeds in find_seeds(without_ink(darkness)))


def _thin_light(picture: Array) -> Array:
    """How much lighter than its surroundings each pixel is, in whichever colour."""
    side_px = 2 * round(WIDEST_STROKE_SHARE * max(picture.shape[:2]) / 2) + 1
    rise = cv2.morphologyEx(picture, cv2.MORPH_TOPHAT, np.ones((side_px, side_px), np.uint8))
    # The strongest colour does justice to a blue or red trace, and the grey is the sharper in a JPEG.
    return (_strongest_colour(rise) >> 1) + (cv2.cvtColor(rise, cv2.COLOR_RGB2GRAY) >> 1)


def _strongest_colour(picture: Array) -> Array:
    red, green, blue = cv2.split(picture)
    return cv2.max(cv2.max(red, green), blue)
