"""Reading one sheet from its paths and words."""

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.flattening.lighting import even_light
from cardiomotif.paper.digitiser.layout.beat_shape import NOMINAL_RATE_HZ, BeatShape, beat_shape
from cardiomotif.paper.digitiser.layout.calibration import calibrate
from cardiomotif.paper.digitiser.layout.printed_scale import find_scale
from cardiomotif.paper.digitiser.refusals import Refusal
from cardiomotif.paper.digitiser.sheets import SheetOptions
from cardiomotif.paper.digitiser.vector.bands import band_stretches
from cardiomotif.paper.digitiser.vector.canvas import Canvas, check_shown
from cardiomotif.paper.digitiser.vector.certainty import Notes, UnclearError
from cardiomotif.paper.digitiser.vector.columns import column_stretches
from cardiomotif.paper.digitiser.vector.frame import UprightSheet, upright_sheet
from cardiomotif.paper.digitiser.vector.labels import labels_beside, row_labels
from cardiomotif.paper.digitiser.vector.leads import has_cut_peaks, sampled_leads
from cardiomotif.paper.digitiser.vector.lettering import lettered_labels, lettered_layout, read_lettering
from cardiomotif.paper.digitiser.vector.naming import Names, name_traces
from cardiomotif.paper.digitiser.vector.rows import find_rows, flat_leads, without_panels
from cardiomotif.paper.digitiser.vector.scale import gains_mm_per_mv, page_pulse, printed_scale
from cardiomotif.paper.digitiser.vector.table import Stretch, Table, waves_px
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.digitiser.words.reading import Words
from cardiomotif.paper.layouts import OTHER_LEAD, Layout
from cardiomotif.paper.readers.drawings import Drawing
from cardiomotif.paper.readers.sheet import Sheet
from cardiomotif.paper.recording import Page

LEAST_SLOPE = 0.5  # the faintest QRS complex is steeper; in a smooth line, rounding alone would pass for beats


def read_drawing(sheet: Sheet, options: SheetOptions) -> Page | None:
    """A page whose mesh has the number 0, or None if the sheet has no paths that are understood with certainty.

    Raises `Refusal` if the traces are certain and do not fit the layout that `options` names.
    """
    if sheet.drawing is None:
        return None
    try:
        return _read(sheet, sheet.drawing, options)
    except UnclearError:
        return None


def _read(sheet: Sheet, drawing: Drawing, options: SheetOptions) -> Page:
    notes = Notes()
    upright = upright_sheet(sheet, drawing, notes)
    words, lettering = upright.words, None
    if not words:
        lettering = read_lettering(sheet.picture, upright.size_mm, upright.to_rendered_px, options.backend)
    table = _named_table(upright, lettering, options.layout, notes)
    stretches = band_stretches(table) if table.rows_per_band else column_stretches(table, notes)
    _note_losses(table, stretches, notes)

    beats = _beats(table)
    if not (beats or table.misfits or words.labels or any(np.isfinite(each.x_mm) for each in words.settings)):
        raise UnclearError  # nothing tells it from any other graph
    pulse = page_pulse(upright.marks.pulses, stretches, notes)
    printed = find_scale(lettering) if lettering else printed_scale(words.settings, pulse, stretches)
    calibration = calibrate(pulse, beats, table.layout, options.speed_mm_per_s, options.gain_mm_per_mv, printed)
    notes.assumptions += calibration.assumptions
    notes.doubts += calibration.doubts
    gains = gains_mm_per_mv(stretches, calibration, () if options.gain_mm_per_mv else words.settings, notes)
    leads = sampled_leads(stretches, calibration.speed_mm_per_s, gains)

    canvas = Canvas.around(leads, upright.to_rendered_px)
    placed = tuple(canvas.placed(lead) for lead in leads)
    picture = canvas.picture(sheet.picture)
    check_shown(placed, picture)
    return Page(
        picture=even_light(picture),
        ink=canvas.ink(placed),
        leads=placed,
        layout=table.layout.name,
        speed_mm_per_s=calibration.speed_mm_per_s,
        assumptions=tuple(notes.assumptions),
        photo_px_per_mm=canvas.rendered_px_per_mm,
        meshes={0: canvas.mesh},
        doubts=tuple(notes.doubts),
    )


def _named_table(upright: UprightSheet, lettering: Words | None, given: Layout | None, notes: Notes) -> Table:
    """Level lines count as flat leads only where the page makes no sense without them, since most are rules."""
    pieces, panels = without_panels(upright.marks.pieces)
    if panels:
        notes.assume("The short traces beside the rhythm are assumed to be median beats, and are left out.")

    def attempt(pieces: list[Array], notes: Notes) -> Table:
        rows = find_rows(pieces)
        labels = row_labels(rows, labels_beside(rows, upright.words.labels, panels))
        lettered = (lettered_layout(lettering, rows), lettered_labels(lettering, rows)) if lettering else (None, [])
        return name_traces(rows, Names(labels, upright.words.mentioned_leads, *lettered), given, notes)

    if flat := flat_leads(upright.marks.level_lines, pieces):
        try:
            is_whole = all(all(row) for row in attempt(pieces, Notes()).cells)
        except (UnclearError, Refusal):
            is_whole = False
        pieces = pieces if is_whole else [*pieces, *flat]
    return attempt(pieces, notes)


def _note_losses(table: Table, stretches: list[Stretch], notes: Notes) -> None:
    layout = table.layout
    if layout.extra_columns or OTHER_LEAD in layout.leads + layout.strips:
        notes.assume("Leads other than the standard twelve are left out.")
    if cut := dict.fromkeys(stretch.name for stretch in stretches if has_cut_peaks(stretch.trace)):
        notes.doubt(f"The recorder has cut off the tallest waves of {', '.join(cut)}, so their size is unknown.")


def _beats(table: Table) -> BeatShape | None:
    """In the first band, or in all the rows, which show the same beats."""
    rows = table.cells[: table.rows_per_band or None]
    traces = [Trace(tuple(piece for cell in row if cell for piece in cell.pieces)) for row in rows if any(row)]
    heights_px = waves_px(traces)
    if heights_px.shape[1] <= len(rows) or np.ptp(np.diff(heights_px)) < LEAST_SLOPE:
        return None
    return beat_shape(heights_px, find_beats(heights_px, NOMINAL_RATE_HZ))
