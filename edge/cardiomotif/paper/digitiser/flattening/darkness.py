"""The grid's fine print alone: a reduced picture without the paper's shading, and without the ink."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SEARCH_SIDE_PX = 1900  # the grid is looked for at about this size, where a square is 15 to 40 pixels wide
WIDER_THAN_A_LINE = np.ones((7, 7), np.uint8)  # closing with this wipes out the print, and leaves the paper
NOISE_BLUR_PX = 0.6  # against the sensor's noise
SAMPLE_STEP_PX = 7  # the picture's statistics need no more than every seventh pixel
GRID_PERCENTILE = 90  # of the pixels that are dark at all; the darker ones are ink
FAINTEST_GRID = 4  # of 255
INK_OVER_GRID = 2  # what is this many times as dark as the grid is painted out,
CEILING_OVER_GRID = 1.2  # and the rest is held to this
BLOCK_PX = 32  # most blocks of this size hold a piece of a 5 mm line
MIN_PRINTED = 0.7  # of that level; a patch with nothing as dark is bare paper or the table
PATCH_PERCENTILE = 78  # of the others; text and crowded rows of trace fill fewer than the rest
MIN_GRID_OVER_LINES = 0.6  # so that the grid's darkest lines are not painted out
NOISELESS_BELOW = 0.5  # as a share of pixels that are dark at all; in a photo, noise darkens more


def fine_print(picture: Array) -> tuple[Array, int]:
    """How much darker than the paper each pixel of the reduced picture is, and the factor of the reduction.

    Ink much darker than the grid is painted out, so that a bold trace does not outweigh a faint grid.
    """
    grey, factor = _reduced(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, WIDER_THAN_A_LINE)
    darkness = cv2.divide(paper - grey, paper, scale=255)
    darkness = cv2.GaussianBlur(darkness, (3, 3), NOISE_BLUR_PX)
    return darkness, factor


def _reduced(grey: Array) -> tuple[Array, int]:
    factor = round(max(grey.shape) / SEARCH_SIDE_PX)
    factor = min(factor, *grey.shape)
    if factor <= 1:
        return grey, 1
    height, width = (side // factor for side in grey.shape)
    whole_blocks = grey[: height * factor, : width * factor]
    return cv2.resize(whole_blocks, (width, height), interpolation=cv2.INTER_AREA), factor


def without_ink(darkness: Array) -> Array:
    grid_level = max(_grid_level(darkness), FAINTEST_GRID)
    _, is_ink = cv2.threshold(darkness, INK_OVER_GRID * grid_level, 1, cv2.THRESH_BINARY)
    is_ink = cv2.dilate(is_ink, np.ones((3, 3), np.uint8))
    _, darkness = cv2.threshold(darkness, CEILING_OVER_GRID * grid_level, 0, cv2.THRESH_TRUNC)
    paint = np.full_like(darkness, round(_sample(darkness).mean()))
    return cv2.copyTo(paint, is_ink, darkness)


def _grid_level(darkness: Array) -> float:
    sample = _sample(darkness)
    darkest = _darkest_by_block(darkness)
    if not sample.any() or not darkest.any():
        return 0
    level = float(np.percentile(sample[sample > 0], GRID_PERCENTILE))
    if np.mean(sample > 0) < NOISELESS_BELOW:
        # In a noiseless drawing, a bold trace may be much of all that is printed, but is in few of its blocks.
        level = min(level, float(np.median(darkest[darkest > 0])))
    # The 5 mm lines may be few pixels beside JPEG's ripples or a table's grain, but fill whole patches of blocks.
    all_around = cv2.erode(darkest, np.ones((3, 3), np.uint8))
    printed = all_around[all_around >= MIN_PRINTED * level]
    return max(level, MIN_GRID_OVER_LINES * float(np.percentile(printed, PATCH_PERCENTILE))) if len(printed) else level


def _darkest_by_block(darkness: Array) -> Array:
    rows, columns = (side // BLOCK_PX for side in darkness.shape)
    whole_blocks = darkness[: rows * BLOCK_PX, : columns * BLOCK_PX]
    bands = whole_blocks.reshape(rows, BLOCK_PX, columns * BLOCK_PX).max(axis=1)
    return bands.reshape(rows, columns, BLOCK_PX).max(axis=2)


def _sample(darkness: Array) -> Array:
    return darkness[::SAMPLE_STEP_PX, ::SAMPLE_STEP_PX]
