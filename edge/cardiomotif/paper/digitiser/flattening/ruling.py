"""What the mean darkness across a mesh's squares says of the grid's lines.

Profiles are directions by `SAMPLES`, with the mesh's line in the middle.
"""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.flattening.crossings import SAMPLES
from cardiomotif.paper.recording import SQUARE_MM

HARMONICS = np.arange(1, 8)
LINES_PER_STEP = (2, 3, 4, 6)  # five would be the 1 mm grid
MIN_OTHER_HARMONICS = 0.5  # beside the second, third or so: with less, the pattern repeats within one step
MIN_FINE_SHARE = 0.04  # of the mesh's own line: fainter 1 mm lines may be ripples of noise
EVEN_SHARE = 0.7  # 1 mm lines that are this dark are not told from the 5 mm ones


def lines_per_step(profiles: Array) -> Array:
    """For each direction: more than 1 if the mesh lies on every second or third line of the grid."""
    cosines = np.fft.rfft(np.fft.ifftshift(profiles, axes=1)).real
    return np.array([_repeats(heights) for heights in np.maximum(cosines, 0)[:, HARMONICS]])


def _repeats(heights: Array) -> int:
    for lines in LINES_PER_STEP:
        others = heights[HARMONICS % lines > 0]
        if others.max() < MIN_OTHER_HARMONICS * heights[lines - 1]:
            return lines
    return 1


def fine_line_share(profiles: Array) -> float:
    """How dark the lines at two and three fifths of a square are, as a share of the mesh's own line.

    Those at one and four fifths are left out, since a broad or sharpened 5 mm line reaches them.
    """
    darkness = np.fft.ifftshift(profiles, axes=1).mean(axis=0)
    fifth = SAMPLES // SQUARE_MM
    fine = np.array([2, 3]) * fifth
    paper = (darkness[fine - fifth // 2] + darkness[fine + fifth // 2]) / 2
    return float((darkness[fine] - paper).min() / max(darkness[0] - paper.mean(), 1e-6))
