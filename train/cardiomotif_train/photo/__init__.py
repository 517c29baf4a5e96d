"""Discovering the motifs of paper ECGs, from pictures and from signals."""

BLOCKS = {
    "image-motifs": "cardiomotif_train.photo.image_motifs:ImageMotifs",
    "page-familiarity": "cardiomotif_train.photo.page_motifs:PageFamiliarity",
    "page-motifs": "cardiomotif_train.photo.page_motifs:PageMotifs",
    "traced-motifs": "cardiomotif_train.photo.traced:TracedMotifs",
    "traced-rhythm": "cardiomotif_train.photo.traced:TracedRhythm",
    "traced-waves": "cardiomotif_train.photo.traced:TracedWaves",
}
