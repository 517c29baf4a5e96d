"""What a sheet has to pass before its traces are given out."""

from typing import NamedTuple

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.flattening.mesh import Mesh
from cardiomotif.paper.digitiser.flattening.sharpness import line_width_mm
from cardiomotif.paper.digitiser.layout.columns import change_profile
from cardiomotif.paper.digitiser.layout.orientation import Interpretation
from cardiomotif.paper.digitiser.layout.printed_scale import PrintedScale
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.recording import PX_PER_MM, Lead


class Detail(NamedTuple):
    px_per_mm: float
    line_width_mm: float
    """Of the grid, whose lines are printed at 0.2 mm."""


LEAST_DETAIL = Detail(2.2, 0.95)  # with less, the two strokes of a QRS complex are one pixel, or blur flattens it
MARGINAL_DETAIL = Detail(2.7, 0.65)  # such a page may still be read; if it is not, this is the likeliest cause
MIN_SHOWN_SHARE = 0.6  # of each column
SURE_LEAD_CHANGE = 0.5
SHAKY_DOUBTFUL_SHARE, MAX_DOUBTFUL_SHARE = 1 / 3, 2 / 3  # of the leads; with more, a page is in doubt, or needs names
STROKE_PERCENTILE, LEAST_STROKE_PX = 98, 0.75 * PX_PER_MM  # of what a row rises or falls within a millimetre


def check_detail(flat: Array, mesh: Mesh, least: Detail) -> None:
    if mesh.px_per_mm < least.px_per_mm:
        raise Refusal(Reason.TOO_SMALL, px_per_mm=mesh.px_per_mm)
    if line_width_mm(flat, mesh.seen) > least.line_width_mm:
        raise Refusal(Reason.BLURRED)


def check_whole(found: Interpretation, is_layout_given: bool) -> None:
    sheet, arrangement = found
    last_column = arrangement.layout.columns - arrangement.layout.extra_columns - 1
    for column in (0, last_column):
        left_px, right_px = arrangement.spans_px[column]
        shown = sheet.rows.in_view(left_px, right_px)
        if shown.stop - shown.start < MIN_SHOWN_SHARE * (right_px - left_px):
            raise Refusal(Reason.CUT_OFF)
    is_taken_for_a_strip = len(sheet.rows) == 1 and not is_layout_given
    if is_taken_for_a_strip and change_profile(sheet.rows, sheet.ink, 1).max() > SURE_LEAD_CHANGE:
        raise Refusal(Reason.CUT_OFF)  # one row of a page of several leads


def is_an_ecg(found: Interpretation, scale: PrintedScale) -> bool:
    """Rather than any other graph. The fastest rhythms have no beats to find, so the page's print may vouch for it."""
    sheet, arrangement = found
    if arrangement.misfits and arrangement.is_consistent:
        return True
    heights_px = sheet.rows.bridged_px[:, slice(*sheet.rows.extent_px)]
    rises_px = np.abs(heights_px[:, PX_PER_MM:] - heights_px[:, :-PX_PER_MM])
    has_strokes = np.percentile(rises_px, STROKE_PERCENTILE, axis=1).max() > LEAST_STROKE_PX
    is_vouched_for = arrangement.names.is_settled or scale.speeds_mm_per_s
    return bool(has_strokes and (is_vouched_for or sheet.beats(arrangement.layout)))


def doubts_of_traces(leads: tuple[Lead, ...], are_named: bool) -> list[str]:
    """Sick hearts have the tall complexes that tangle, so a page is kept while a few of its leads can show them."""
    good = {lead.name for lead in leads if lead.is_good}
    lost = [name for name in dict.fromkeys(lead.name for lead in leads) if name not in good]
    lost_share = len(lost) / max(len(lost) + len(good), 1)
    if not good or (lost_share > MAX_DOUBTFUL_SHARE and not are_named):
        raise Refusal(Reason.DOUBTFUL, leads=", ".join(lost))
    is_shaky = lost_share > SHAKY_DOUBTFUL_SHARE
    return ["So many leads could not be followed that the others are only assumed to be right."] * is_shaky


def doubts_of_grid(mesh: Mesh, found: Interpretation) -> list[str]:
    """A pulse is 5, 10 or 20 mm high, so one that is found bears out the size of the squares."""
    is_unsure = not mesh.is_scale_sure and not found.sheet.pulse
    return ["The grid has no clear 5 mm lines, so its scale is assumed, and the heart's rate with it."] * is_unsure
