"""Screening pictures of paper ECGs by the motifs in their ink and their traces."""

MATCHERS = {
    "image-motifs": "cardiomotif.photo.image_motifs:ImageMotifMatcher",
}
