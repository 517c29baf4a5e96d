"""Leads that run on from the end of one band to the start of the next."""

from itertools import pairwise

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.vector.certainty import UnclearError
from cardiomotif.paper.digitiser.vector.table import Stretch, Table
from cardiomotif.paper.digitiser.vector.traces import Trace

EVEN_ENDS_MM = 3.0  # all bands but the last end this near to one another
MOST_STEP_SHARE = 0.5  # of the bands' spacing; a band that starts further from where the last one ended is no sequel
MOST_SPACING_RATIO = 1.6  # between the widest and the narrowest spacing; with more, a band is missing
ROUGHNESS_REACH = 4  # samples on either side of a join
SMOOTHEST_MM = 0.002
EVEN_WITHIN_ROUGHNESSES = 4
_MISSING_RISE = np.array([0, -1, 4, 4, -1, 0]) / 6  # from the three rises on either side, by a cubic


def band_stretches(table: Table) -> list[Stretch]:
    """Each lead goes on where its band before has ended."""
    count = table.rows_per_band
    traces = [cell for (cell,) in table.cells if cell]
    stretches = []
    for row, name in enumerate(table.layout.leads[:count]):
        bands = traces[row::count]
        starts_mm = np.cumsum([0, *_lengths_mm(bands)])
        zeros_mm = np.cumsum([0, *_drops_mm(bands)])
        stretches += [Stretch(name, *each, signal=row) for each in zip(bands, starts_mm, zeros_mm, strict=True) if name]
    return sorted(stretches, key=lambda stretch: stretch.trace.level_mm)


def _lengths_mm(bands: list[Trace]) -> list[float]:
    """Of all but the last. The first may start late, after the pulse, so the widest says where they all end."""
    widest = max(bands, key=lambda band: band.width_mm)
    if any(abs(band.right_mm - widest.right_mm) > EVEN_ENDS_MM for band in bands[:-1]):
        raise UnclearError
    lengths_mm = []
    for band, following in pairwise(bands):
        # A sample need not fall on the edge, so the two bands may be a part of a step off the widest one's edges.
        late_mm = np.array([widest.right_mm - band.right_mm, following.left_mm - widest.left_mm])
        beyond_mm = widest.end_mm - widest.right_mm + late_mm[np.abs(late_mm) < widest.step_mm].sum()
        lengths_mm.append(band.width_mm + beyond_mm)
    return lengths_mm


def _drops_mm(bands: list[Trace]) -> Array:
    """From each band's zero to the next one's, so that the signal has no step at the join.

    A join within a steep wave says little, so the bands are taken to be evenly spaced where the joins allow it.
    """
    widest = max(bands, key=lambda band: band.width_mm)
    beyond_mm = widest.end_mm - widest.right_mm
    drops_mm, roughness_mm = np.array([_join(*pair, beyond_mm) for pair in pairwise(bands)]).T
    by_levels_mm = np.diff([band.level_mm for band in bands])
    if np.any(np.abs(drops_mm - by_levels_mm) > by_levels_mm * MOST_STEP_SHARE):
        raise UnclearError
    if drops_mm.max() > MOST_SPACING_RATIO * drops_mm.min():
        raise UnclearError
    even_mm = np.average(drops_mm, weights=roughness_mm**-2)
    return np.where(np.abs(drops_mm - even_mm) < EVEN_WITHIN_ROUGHNESSES * roughness_mm, even_mm, drops_mm)


def _join(upper: Trace, lower: Trace, beyond_mm: float) -> tuple[float, float]:
    """How far the lower band starts below where the upper one was heading, and by how much that may be wrong."""
    offsets_mm = upper.step_mm * np.arange(ROUGHNESS_REACH)
    ending_mm = np.interp(upper.right_mm - offsets_mm[::-1], *upper.points_mm.T)
    starting_mm = np.interp(lower.left_mm + offsets_mm, *lower.points_mm.T)
    rises_mm = np.concatenate([np.diff(ending_mm), np.diff(starting_mm)])
    rise_mm = rises_mm @ _MISSING_RISE * beyond_mm / max(upper.step_mm, SMOOTHEST_MM)
    return starting_mm[0] - ending_mm[-1] - rise_mm, np.abs(np.diff(rises_mm)).mean() + SMOOTHEST_MM
