"""Discovery and simulation of heart sounds."""

BLOCKS = {
    "heart-rhythm": "cardiomotif_train.sound.statistics:HeartRhythm",
    "peaks": "cardiomotif_train.sound.statistics:Peaks",
    "sax-motifs": "cardiomotif_train.sound.sax:SaxMotifs",
    "sound-motifs": "cardiomotif_train.sound.motifs:SoundMotifs",
    "spectrum": "cardiomotif_train.sound.statistics:Spectrum",
}
