"""Stethoscope audio."""

MATCHERS = {
    "heart-rhythm": "cardiomotif.sound.blocks.rhythm:RhythmMatcher",
    "peaks": "cardiomotif.sound.blocks.peaks:PeaksMatcher",
    "sax-motifs": "cardiomotif.sound.blocks.sax:SaxMatcher",
    "sound-motifs": "cardiomotif.sound.blocks.motifs:SoundMotifMatcher",
    "spectrum": "cardiomotif.sound.blocks.spectrum:SpectrumMatcher",
}
