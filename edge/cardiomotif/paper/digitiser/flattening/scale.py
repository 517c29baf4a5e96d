"""Whether lines that are all alike lie 5 mm apart or 1 mm.

A photo may have lost its paper's 1 mm lines, and some paper has no 5 mm ones. A cell is the space between two lines.
"""

from typing import NamedTuple

MAX_PAGE_CELLS = (125, 75)  # of 5 mm: ten seconds at 50 mm/s, by the height of A3
MAX_STRIP_CELLS = (260, 20)  # of 5 mm: a long strip is narrow
MIN_MILLIMETRE_CELLS = (80, 18)  # of 1 mm: three seconds of one lead
MIN_SURE_CELLS = 20  # of 5 mm; a smaller lattice may be the rows of trace and their beats
# A pen's width in cells. It writes 0.15 to 0.5 mm wide, and looks up to 0.9 mm wide in a picture that can be read.
FINE_PEN, MIDDLING_PEN, BROAD_PEN = 0.12, 0.18, 0.25


class Scale(NamedTuple):
    cell_mm: int
    is_sure: bool


def scale_of_even_grid(cells: tuple[int, int], pen_cells: float) -> Scale:
    """From the grid's size, each way, and the pen's width. It is sure where one decides and the other allows it."""
    length, breadth = max(cells), min(cells)
    may_be_five = any(length <= most[0] and breadth <= most[1] for most in (MAX_PAGE_CELLS, MAX_STRIP_CELLS))
    may_be_one = length >= MIN_MILLIMETRE_CELLS[0] and breadth >= MIN_MILLIMETRE_CELLS[1]
    if not may_be_one:
        return Scale(5, pen_cells < BROAD_PEN and length >= MIN_SURE_CELLS)
    if not may_be_five:
        return Scale(1, pen_cells > FINE_PEN)
    return Scale(5 if pen_cells < MIDDLING_PEN else 1, not FINE_PEN < pen_cells < BROAD_PEN)
