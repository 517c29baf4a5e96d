"""Discovering the motifs of paper ECGs, from pictures and from signals."""

BLOCKS = {
    "traced-motifs": "cardiomotif_train.photo.traced:TracedMotifs",
    "traced-rhythm": "cardiomotif_train.photo.traced:TracedRhythm",
    "traced-waves": "cardiomotif_train.photo.traced:TracedWaves",
}
