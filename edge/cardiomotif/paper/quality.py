"""How far a traced lead can be trusted."""

import numpy as np

from cardiomotif.paper.page import PX_PER_MM
from cardiomotif.paper.tracing import Rows

HARMLESS_PX = 0.25 * PX_PER_MM  # an error of a pen's width matters in no lead, however flat
HALF_QUALITY_DB = 6.0  # the expected signal-to-noise ratio at which a lead's quality is a half
DB_PER_LOG_ODDS = 3.0


def lead_quality(rows: Rows, row: int, shown: slice, off_grid: np.ndarray, misfit: float) -> float:
    """From the error to be expected, as a share of the lead's own power.

    `off_grid` says for each column how little of the grid was seen around the trace, and `misfit` how badly the lead
    fits the other limb leads.
    """
    heights_px = rows.bridged_px[row, shown]
    if len(heights_px) < 5 * PX_PER_MM:
        return 0.0
    inner = slice(shown.start + PX_PER_MM, shown.stop - PX_PER_MM)  # the ends hold the step to the next lead
    unseen = np.maximum(1 - rows.weight[row, inner] / 0.5, 0)
    doubts_px2 = (
        rows.spread_px[row, inner] ** 2
        + rows.leap_px[row, inner] ** 2
        + rows.missed_px[row, inner] ** 2
        + rows.is_shared[row, inner] * (rows.bridged_px[row, inner] - np.median(heights_px)) ** 2
    )
    error = doubts_px2.mean() / (heights_px.var() + HARMLESS_PX**2)
    error += 1.5 * unseen.mean() + 0.4 * np.mean(off_grid**2) + 2 * misfit + 1e-3
    return float(1 / (1 + np.exp((HALF_QUALITY_DB + 10 * np.log10(error)) / DB_PER_LOG_ODDS)))
