"""The blocks for heart sounds that learn nothing."""

from cardiomotif.sound.blocks.peaks import PeaksMatcher
from cardiomotif.sound.blocks.rhythm import RhythmMatcher
from cardiomotif.sound.blocks.spectrum import SpectrumMatcher
from cardiomotif_train.core.block import Examples, FixedBlock


class HeartRhythm(FixedBlock):
    """The rate, the regularity of the cycles, and extra sounds."""

    subject = "sound"

    def discover(self, examples: Examples) -> RhythmMatcher:
        return RhythmMatcher()


class Peaks(FixedBlock):
    """The gaps between peaks of the Shannon envelope that stand `delta` standard deviations high."""

    subject = "sound"

    def __init__(self, delta: float = 0.5) -> None:
        self.delta = delta

    def discover(self, examples: Examples) -> PeaksMatcher:
        return PeaksMatcher(delta=self.delta)


class Spectrum(FixedBlock):
    """Percentiles of each band's level."""

    subject = "sound"

    def discover(self, examples: Examples) -> SpectrumMatcher:
        return SpectrumMatcher()
