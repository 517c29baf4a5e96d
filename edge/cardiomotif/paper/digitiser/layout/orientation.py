"""Which way up a traced page is, and which layout it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.layout.arrangement import Arrangement, arrange, name_strip
from cardiomotif.paper.digitiser.layout.beat_shape import NOMINAL_RATE_HZ, BeatShape, beat_shape
from cardiomotif.paper.digitiser.layout.pulses import Pulse, find_pulse
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.lattice import Rows
from cardiomotif.paper.layouts import LAYOUTS, Layout

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

# In the units of `Arrangement.evidence`.
SURE_EVIDENCE = 4.0  # no other view or layout is then tried
MIN_EVIDENCE = 0.5  # lets one column of limb leads be poor if the other is good
PULSE_EVIDENCE = 4.0  # for a perfect pulse that stands upright
T_WAVE_EVIDENCE = 1.0  # for T waves that clearly follow their QRS complexes
UNTURNED_EVIDENCE = 0.8  # most people hold the page the right way up


@dataclass(frozen=True, eq=False)
class View:
    """A traced page, seen one way up."""

    flat: np.ndarray
    ink: Ink
    rows: Rows
    is_cropped: tuple[bool, bool]
    """Whether the traces run out of the picture on the left, and on the right."""
    is_turned: bool = False

    @cached_property
    def pulse(self) -> Pulse | None:
        return find_pulse(self.flat, self.ink, self.rows)

    @cached_property
    def beats_px(self) -> np.ndarray:
        first, end = self.rows.extent_px
        return first + find_beats(self.rows.bridged_px[:, first:end], NOMINAL_RATE_HZ)

    @cached_property
    def beats(self) -> BeatShape | None:
        return beat_shape(self.rows.bridged_px, self.beats_px)

    @property
    def uprightness(self) -> float:
        pulse_fit, forwardness = self.pulse.fit if self.pulse else 0, self.beats.forwardness if self.beats else 0
        return PULSE_EVIDENCE * pulse_fit + T_WAVE_EVIDENCE * forwardness + UNTURNED_EVIDENCE * (not self.is_turned)

    def arranged(self, layout: Layout) -> Arrangement:
        return arrange(layout, self.rows, self.ink, self.is_cropped)

    def upside_down(self) -> "View":
        return View(
            cv2.rotate(self.flat, cv2.ROTATE_180),
            self.ink.upside_down(),
            self.rows.upside_down(len(self.ink.stroke)),
            self.is_cropped[::-1],
            not self.is_turned,
        )


def best_view(view: View, given: Layout | None) -> tuple[View, Arrangement]:
    layouts = _possible_layouts(len(view.rows), given)
    choices = [(view, view.arranged(layout)) for layout in layouts if not layout.is_rare]
    if any(found.evidence > SURE_EVIDENCE and found.is_consistent for _, found in choices):
        return max(choices, key=lambda choice: choice[1].evidence)
    turned = view.upside_down()
    choices += [(view, view.arranged(layout)) for layout in layouts if layout.is_rare]
    choices += [(turned, turned.arranged(layout)) for layout in layouts]
    view, best = max(choices, key=lambda choice: choice[0].uprightness + choice[1].evidence)
    if not given and not _is_credible(best, view.rows):
        raise Refusal(Reason.UNRELATED)
    return view, best


def _is_credible(arrangement: Arrangement, rows: Rows) -> bool:
    """A rare layout has to pass every check, since a usual one that is traced badly may look like it."""
    if not arrangement.layout.is_rare:
        return arrangement.is_consistent or arrangement.evidence >= MIN_EVIDENCE
    strips = range(arrangement.layout.rows, len(rows))
    return arrangement.is_consistent and (len(strips) < 2 or all(name_strip(row, arrangement, rows) for row in strips))


def _possible_layouts(rows: int, given: Layout | None) -> list[Layout]:
    if given:
        if given.all_rows != rows:
            raise Refusal(Reason.OTHER_ROWS, rows=rows, layout=given.name, expected=given.all_rows)
        return [given]
    # Nothing can confirm chest leads alone, so they have to be named.
    if layouts := [layout for layout in LAYOUTS.values() if layout.all_rows == rows and layout.name != "6x1-chest"]:
        return layouts
    raise Refusal(Reason.ODD_ROWS, rows=rows)
