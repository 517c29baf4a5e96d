"""Stethoscope audio."""

MATCHERS = {
    "heart-rhythm": "cardiomotif.sound.rhythm:RhythmMatcher",
    "peaks": "cardiomotif.sound.peaks:PeaksMatcher",
    "sax-motifs": "cardiomotif.sound.sax:SaxMatcher",
    "sound-motifs": "cardiomotif.sound.motifs:SoundMotifMatcher",
    "spectrum": "cardiomotif.sound.spectrum:SpectrumMatcher",
}
