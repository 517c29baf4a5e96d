"""The blocks for heart sounds that learn nothing."""

from cardiomotif.sound.blocks.peaks import PeaksMatcher
from cardiomotif.sound.blocks.rhythm import RhythmMatcher
from cardiomotif.sound.blocks.spectrum import SpectrumMatcher
from cardiomotif.sound.prepared import Phonogram
from cardiomotif_train.core.block import Examples, FixedBlock


class HeartRhythm(FixedBlock[Phonogram]):
    """The rate, the regularity of the cycles, and extra sounds."""

    subject = "sound"

    def discover(self, examples: Examples[Phonogram]) -> RhythmMatcher:
        return RhythmMatcher()


class Peaks(FixedBlock[Phonogram]):
    """The gaps between peaks of the Shannon envelope that stand `delta` standard deviations high."""

    subject = "sound"

    def __init__(self, delta: float = 0.5) -> None:
        self.delta = delta

    def discover(self, examples: Examples[Phonogram]) -> PeaksMatcher:
        return PeaksMatcher(delta=self.delta)


class Spectrum(FixedBlock[Phonogram]):
    """Percentiles of each band's level."""

    subject = "sound"

    def discover(self, examples: Examples[Phonogram]) -> SpectrumMatcher:
        return SpectrumMatcher()
