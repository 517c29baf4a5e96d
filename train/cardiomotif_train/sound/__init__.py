"""Discovery and simulation of heart sounds."""

BLOCKS = {
    "heart-rhythm": "cardiomotif_train.sound.blocks.statistics:HeartRhythm",
    "peaks": "cardiomotif_train.sound.blocks.statistics:Peaks",
    "sax-motifs": "cardiomotif_train.sound.blocks.sax:SaxMotifs",
    "sound-motifs": "cardiomotif_train.sound.blocks.motifs:SoundMotifs",
    "spectrum": "cardiomotif_train.sound.blocks.statistics:Spectrum",
}
