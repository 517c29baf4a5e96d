"""Taking shadows and the paper's own colour out of a flat picture."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.recording import PX_PER_MM

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

PAPER_LEVEL = 200  # the grey that bare paper becomes, leaving room for highlights
WIDEST_INK_MM = 5  # anything darker than its surroundings and wider than this is a shadow
DARKEST_PAPER = 16  # of 255; dividing by less would only brighten noise


def even_light(flat: Array) -> Array:
    """An RGB picture at `PX_PER_MM`, divided by the colour that the paper has around each pixel."""
    height, width = flat.shape[:2]
    paper = cv2.resize(flat, (width // 2, height // 2), interpolation=cv2.INTER_AREA)  # halving has a fast path
    paper = cv2.resize(paper, (width // PX_PER_MM, height // PX_PER_MM), interpolation=cv2.INTER_AREA)
    paper = cv2.morphologyEx(paper, cv2.MORPH_CLOSE, np.ones((WIDEST_INK_MM, WIDEST_INK_MM), np.uint8))
    paper = np.maximum(cv2.blur(paper, (3, 3)), DARKEST_PAPER)
    # Plain INTER_LINEAR rounds differently on ARM, and a device would then trace a page differently.
    paper = cv2.resize(paper, (width, height), interpolation=cv2.INTER_LINEAR_EXACT)
    return cv2.divide(flat, paper, dst=paper, scale=PAPER_LEVEL)
