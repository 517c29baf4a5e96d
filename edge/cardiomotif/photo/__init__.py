"""Screening pictures of paper ECGs by the motifs in their ink and their traces."""

MATCHERS = {
    "image-motifs": "cardiomotif.photo.image_motifs:ImageMotifMatcher",
    "page-familiarity": "cardiomotif.photo.familiarity:FamiliarityMatcher",
    "page-motifs": "cardiomotif.photo.page_motifs:PageMotifMatcher",
}
