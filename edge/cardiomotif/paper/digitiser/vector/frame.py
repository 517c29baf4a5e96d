"""From the page's own coordinates to upright millimetres of paper."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.paper.digitiser.vector.certainty import Notes, UnclearError
from cardiomotif.paper.digitiser.vector.grid import grid_scale
from cardiomotif.paper.digitiser.vector.scale import is_usual_gain, printed_gain
from cardiomotif.paper.digitiser.vector.sorting import Marks, sort_strokes
from cardiomotif.paper.digitiser.vector.strokes import moved, quarter_turns, turning, weld
from cardiomotif.paper.digitiser.vector.traces import Trace
from cardiomotif.paper.readers.drawings import Drawing, Label, Words
from cardiomotif.paper.readers.sheet import Sheet

LIKELY_LENGTHS_MM = (120, 900)  # a page of another length has other units, and is first taken to be A4
A4_LENGTH_MM = 297
LONGEST_PAGE_MM = 1000  # holds half a minute in one row
UNSCALED_WITHIN = 0.02  # by a pulse, whose height is rounded to a printer's dots
USUAL_STEPS_MM = np.outer([25, 50], 1 / np.array([100, 200, 250, 256, 300, 360, 500, 512, 1000])).ravel()
MOST_CORRECTION = 0.003
LEAST_TRACE_MM = 40  # in all; with less, the page is not rendered to look for a grid


@dataclass(frozen=True, eq=False)
class UprightSheet:
    """All in millimetres of paper, with time running to the right."""

    marks: Marks
    words: Words
    size_mm: Array
    to_rendered_px: Array
    """The matrix that takes these millimetres to the pixels of the sheet's picture."""


def upright_sheet(sheet: Sheet, drawing: Drawing, notes: Notes) -> UprightSheet:
    strokes = weld(drawing.paths)
    quarters = quarter_turns(strokes, drawing.words.heading)
    length_mm = max(drawing.size_mm)
    guess = 1.0 if LIKELY_LENGTHS_MM[0] <= length_mm <= LIKELY_LENGTHS_MM[1] else A4_LENGTH_MM / length_mm
    turn = turning(quarters, drawing.size_mm)
    marks = sort_strokes([stroke.moved(turn * guess) for stroke in strokes])
    if sum(np.ptp(piece[:, 0]) for piece in marks.pieces) < LEAST_TRACE_MM:
        raise UnclearError

    size_mm = np.roll(drawing.size_mm, quarters)
    scale = grid_scale(np.rot90(sheet.picture, quarters), size_mm, [piece / guess for piece in marks.pieces])
    by_pulse = _scale_by_pulse(marks, drawing.words)
    if scale is None:
        scale = np.full(2, guess * (by_pulse or _true_size(marks, drawing.words, guess, notes)))
    elif by_pulse == guess == 1 and abs(scale[1] - 1) > UNSCALED_WITHIN:
        scale = np.ones(2)  # the page, its pulse and its print agree, so the grid is of an odd pitch
    if guess != 1 or np.any(scale != 1):
        scale *= _correction([piece / guess * scale for piece in marks.pieces]) or 1
        marks = sort_strokes([stroke.moved(turn * scale) for stroke in strokes])
        _check_scaled(marks, drawing.words, notes)
    if np.max(size_mm * scale) > LONGEST_PAGE_MM:
        raise UnclearError
    to_paper = turn * scale
    to_page = np.linalg.inv(np.column_stack([to_paper, (0, 0, 1)]))[:, :2]
    to_rendered_px = to_page * np.divide(sheet.picture.shape[1::-1], drawing.size_mm)
    return UprightSheet(marks, _moved_words(drawing.words, to_paper), size_mm * scale, to_rendered_px)


def _scale_by_pulse(marks: Marks, words: Words) -> float | None:
    """The pulse stands for a millivolt, whose height the page prints."""
    gain = printed_gain(words.settings)
    if not (marks.pulses and gain):
        return None
    scale = gain / max(pulse.height_mm for pulse in marks.pulses)
    return 1.0 if abs(scale - 1) < UNSCALED_WITHIN else scale


def _true_size(marks: Marks, words: Words, guess: float, notes: Notes) -> float:
    """The scale 1, for a page without a grid, if its pulse or else its samples have a usual size."""
    if guess == 1 and any(is_usual_gain(pulse.height_mm) for pulse in marks.pulses):
        return 1.0
    if guess != 1 or marks.pulses or not _prints_its_speed(words) or not _correction(marks.pieces):
        raise UnclearError
    notes.doubt("The page has no grid and no calibration pulse, so it is assumed to have its true size.")
    return 1.0


def _correction(pieces: list[Array]) -> float | None:
    """A grid or a pulse gives the scale to a thousandth. The samples give the rest, if their rate is a usual one."""
    step_mm = Trace((max(pieces, key=len),)).step_mm
    usual_mm = float(USUAL_STEPS_MM[np.abs(USUAL_STEPS_MM - step_mm).argmin()])
    return usual_mm / step_mm if abs(step_mm / usual_mm - 1) < MOST_CORRECTION else None


def _check_scaled(marks: Marks, words: Words, notes: Notes) -> None:
    """Any graph has evenly spaced lines. Only a pulse or a printed speed shows that they are an ECG's."""
    if marks.pulses and not any(is_usual_gain(pulse.height_mm) for pulse in marks.pulses):
        raise UnclearError
    if not marks.pulses and not _prints_its_speed(words):
        notes.doubt("The page is scaled and has no calibration pulse, so its large squares are assumed to be 5 mm.")


def _prints_its_speed(words: Words) -> bool:
    return any(setting.quantity == "speed" for setting in words.settings)


def _moved_words(words: Words, matrix: Array) -> Words:
    def place(x_mm: float, y_mm: float) -> list[float]:
        return moved(np.array([x_mm, y_mm]), matrix).tolist()

    labels = tuple(Label(label.lead, *place(label.x_mm, label.y_mm)) for label in words.labels)
    places_mm = ((setting, place(setting.x_mm, setting.y_mm)) for setting in words.settings)
    settings = tuple(setting._replace(x_mm=x_mm, y_mm=y_mm) for setting, (x_mm, y_mm) in places_mm)
    return replace(words, labels=labels, settings=settings)
