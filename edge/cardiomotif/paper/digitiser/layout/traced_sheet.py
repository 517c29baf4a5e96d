"""A flat sheet one way up, with its rows and all else that can be seen on it. Each is looked for when first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.processing.beats import find_beats
from cardiomotif.paper.digitiser.layout.bands import end_to_end_px
from cardiomotif.paper.digitiser.layout.beat_shape import NOMINAL_RATE_HZ, BeatShape, beat_shape
from cardiomotif.paper.digitiser.layout.columns import Cropping
from cardiomotif.paper.digitiser.layout.names import PrintedNames, find_names
from cardiomotif.paper.digitiser.layout.pulses import Pulse, find_pulse
from cardiomotif.paper.digitiser.tracing.ink import Ink
from cardiomotif.paper.digitiser.tracing.rows import Rows
from cardiomotif.paper.digitiser.words.reading import Words, read_words
from cardiomotif.paper.digitiser.words.spotting import spot_words
from cardiomotif.paper.layouts import Layout

with needs_extra("photo", "Reading a paper ECG"):
    import cv2


@dataclass(frozen=True, eq=False)
class TracedSheet:
    flat: Array
    ink: Ink
    rows: Rows
    cropping: Cropping
    spots: Array
    words: Words
    backend: str
    is_turned: bool = False

    @classmethod
    def with_words(cls, flat: Array, ink: Ink, rows: Rows, cropping: Cropping, backend: str) -> "TracedSheet":
        grey = cv2.cvtColor(flat, cv2.COLOR_RGB2GRAY)
        spots = spot_words(grey, backend)
        return cls(flat, ink, rows, cropping, spots, read_words(grey, spots, backend), backend)

    @cached_property
    def names(self) -> PrintedNames:
        return find_names(self.words, self.rows.baselines_px)

    @cached_property
    def pulse(self) -> Pulse | None:
        return find_pulse(self.flat, self.ink, self.rows)

    @cached_property
    def beats_px(self) -> Array:
        """Of rows that were recorded together."""
        first, end = self.rows.extent_px
        return first + find_beats(self.rows.bridged_px[:, first:end], NOMINAL_RATE_HZ)

    def beats(self, layout: Layout) -> BeatShape | None:
        return self._beats_of_bands if layout.is_banded else self._beats_of_leads

    def upside_down(self) -> "TracedSheet":
        flat = cv2.rotate(self.flat, cv2.ROTATE_180)
        height, width = flat.shape[:2]
        spots = np.array([width, height, 0, 0]) + self.spots * (-1, -1, 1, 1)
        words = read_words(cv2.cvtColor(flat, cv2.COLOR_RGB2GRAY), spots, self.backend)
        cropping = Cropping(left=self.cropping.right, right=self.cropping.left)
        rows = self.rows.upside_down(height)
        return TracedSheet(flat, self.ink.upside_down(), rows, cropping, spots, words, self.backend, not self.is_turned)

    @cached_property
    def _beats_of_leads(self) -> BeatShape | None:
        return beat_shape(self.rows.bridged_px, self.beats_px)

    @cached_property
    def _beats_of_bands(self) -> BeatShape | None:
        heights_px = end_to_end_px(self.rows)
        return beat_shape(heights_px, find_beats(heights_px, NOMINAL_RATE_HZ))
