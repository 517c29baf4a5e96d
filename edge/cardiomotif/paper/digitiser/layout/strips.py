"""Naming a rhythm strip: by its printed name, and by the lead in the columns above it that it repeats."""

import numpy as np

from cardiomotif.paper.digitiser.layout.arrangement import Arrangement, aligned, inside
from cardiomotif.paper.digitiser.layout.limb_laws import MAX_MISFIT
from cardiomotif.paper.digitiser.layout.traced_sheet import TracedSheet

NUMERALS = ("I", "II", "III")  # a stroke of the trace adds a bar to one, and the picture's edge takes one away
ADVANTAGE = 2  # another lead has to fit a strip this many times as well as the expected one
MISNAMED_MISFIT, REPEATED_MISFIT = 0.3, 0.03  # of a strip: to the lead of its printed name, and to another
BADLY_TRACED_MISFIT = 0.6


def name_strip(row: int, arrangement: Arrangement, sheet: TracedSheet) -> str | None:
    misfits, printed = _misfits(row, arrangement, sheet), sheet.names.of_row(row)
    if printed is None:
        usual = arrangement.layout.strips[row - arrangement.layout.rows]
        may_be_usual = MAX_MISFIT < misfits.get(usual, np.inf) < BADLY_TRACED_MISFIT  # and a like lead may fit better
        return _repeated(misfits, usual, REPEATED_MISFIT if may_be_usual else MAX_MISFIT)
    numerals = {name: misfit for name, misfit in misfits.items() if name in NUMERALS}
    if printed in numerals and (numeral := _repeated(numerals, printed, MISNAMED_MISFIT)):
        return numeral
    is_misread = misfits.get(printed, 0) > MISNAMED_MISFIT
    return (is_misread and _repeated(misfits, printed, REPEATED_MISFIT)) or printed


def _repeated(misfits: dict[str, float], expected: str, most_misfit: float) -> str | None:
    best = min(misfits, key=lambda name: misfits[name])
    if misfits.get(expected, np.inf) < ADVANTAGE * misfits[best]:
        best = expected
    return best if misfits[best] < most_misfit else None


def _misfits(row: int, arrangement: Arrangement, sheet: TracedSheet) -> dict[str, float]:
    """For each lead in the columns, the share of its power by which the strip differs from it."""
    misfits = {}
    for column, span_px in enumerate(arrangement.spans_px):
        waves_px = aligned(sheet.rows.waves_px(inside(sheet.rows, span_px)), arrangement.lags_px)
        for name, wave_px in zip(arrangement.layout.column_leads(column), waves_px, strict=False):
            misfits[name] = np.mean((wave_px - waves_px[row]) ** 2) / (np.mean(wave_px**2) + 1e-6)
    return misfits
