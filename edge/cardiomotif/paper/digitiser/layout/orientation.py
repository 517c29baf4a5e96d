"""Which way up a traced sheet is, and which layout it has."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement, arrange, name_strip
from cardiomotif.paper.digitiser.layout.beat_shape import NOMINAL_RATE_HZ, BeatShape, beat_shape
from cardiomotif.paper.digitiser.layout.columns import Cropping
from cardiomotif.paper.digitiser.layout.pulses import Pulse, find_pulse
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.layouts import LAYOUTS, Layout

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

# In the units of `Arrangement.evidence`.
SURE_EVIDENCE = 4.0  # the other way up and the rare layouts are then not tried
MIN_EVIDENCE = 0.5  # lets one column of limb leads be poor if the other is good
PULSE_EVIDENCE = 4.0  # for a perfect pulse that stands upright
T_WAVE_EVIDENCE = 1.0  # for T waves that clearly follow their QRS complexes
UNTURNED_EVIDENCE = 0.8  # most people hold the page the right way up


@dataclass(frozen=True, eq=False)
class TracedSheet:
    """A flat sheet and its rows, one way up."""

    flat: Array
    ink: Ink
    rows: Rows
    cropping: Cropping
    is_turned: bool = False

    @cached_property
    def pulse(self) -> Pulse | None:
        return find_pulse(self.flat, self.ink, self.rows)

    @cached_property
    def beats_px(self) -> Array:
        first, end = self.rows.extent_px
        return first + find_beats(self.rows.bridged_px[:, first:end], NOMINAL_RATE_HZ)

    @cached_property
    def beats(self) -> BeatShape | None:
        return beat_shape(self.rows.bridged_px, self.beats_px)

    @property
    def uprightness(self) -> float:
        of_pulse = PULSE_EVIDENCE * self.pulse.fit if self.pulse else 0
        of_t_waves = T_WAVE_EVIDENCE * self.beats.forwardness if self.beats else 0
        of_habit = 0 if self.is_turned else UNTURNED_EVIDENCE
        return of_pulse + of_t_waves + of_habit

    def upside_down(self) -> "TracedSheet":
        return TracedSheet(
            cv2.rotate(self.flat, cv2.ROTATE_180),
            self.ink.upside_down(),
            self.rows.upside_down(len(self.flat)),
            Cropping(left=self.cropping.right, right=self.cropping.left),
            not self.is_turned,
        )


class Interpretation(NamedTuple):
    sheet: TracedSheet
    arrangement: Arrangement


def best_interpretation(sheet: TracedSheet, given: Layout | None) -> Interpretation:
    layouts = _possible_layouts(len(sheet.rows), given)
    usual = _interpretations(sheet, [layout for layout in layouts if not layout.is_rare])
    if any(_is_sure(each.arrangement) for each in usual):
        return max(usual, key=lambda each: each.arrangement.evidence)

    rare = _interpretations(sheet, [layout for layout in layouts if layout.is_rare])
    turned = _interpretations(sheet.upside_down(), layouts)
    best = max([*usual, *rare, *turned], key=lambda each: each.sheet.uprightness + each.arrangement.evidence)
    if not given and not _is_credible(best.arrangement, best.sheet.rows):
        raise Refusal(Reason.UNRELATED)
    return best


def _interpretations(sheet: TracedSheet, layouts: list[Layout]) -> list[Interpretation]:
    return [Interpretation(sheet, arrange(layout, sheet.rows, sheet.ink, sheet.cropping)) for layout in layouts]


def _is_sure(arrangement: Arrangement) -> bool:
    return arrangement.evidence > SURE_EVIDENCE and arrangement.is_consistent


def _is_credible(arrangement: Arrangement, rows: Rows) -> bool:
    """A rare layout has to pass every check, since a usual one that is traced badly may look like it."""
    if not arrangement.layout.is_rare:
        return arrangement.is_consistent or arrangement.evidence >= MIN_EVIDENCE
    if not arrangement.is_consistent:
        return False
    strips = range(arrangement.layout.rows, len(rows))
    return len(strips) < 2 or all(name_strip(row, arrangement, rows) for row in strips)


def _possible_layouts(rows: int, given: Layout | None) -> list[Layout]:
    if given:
        if given.all_rows != rows:
            raise Refusal(Reason.OTHER_ROWS, rows=rows, layout=given.name, expected=given.all_rows)
        return [given]
    # Nothing can confirm chest leads alone, so they have to be named.
    layouts = [layout for layout in LAYOUTS.values() if layout.all_rows == rows and layout.name != "6x1-chest"]
    layouts = [layout for layout in layouts if layout.rows != 3 or layout.columns > 2]
    if not layouts:
        raise Refusal(Reason.ODD_ROWS, rows=rows)
    return layouts
