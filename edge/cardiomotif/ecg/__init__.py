"""ECG signals: readers, beats, the quality gate and feature blocks."""

MATCHERS = {
    "beat-motifs": "cardiomotif.ecg.motifs:BeatMotifMatcher",
    "counted-motifs": "cardiomotif.ecg.counted_motifs:CountedMotifMatcher",
    "ecg-rhythm": "cardiomotif.ecg.rhythm:EcgRhythmMatcher",
    "ecg-waves": "cardiomotif.ecg.waves:EcgWavesMatcher",
    "wavelets": "cardiomotif.ecg.wavelets:WaveletMatcher",
}
