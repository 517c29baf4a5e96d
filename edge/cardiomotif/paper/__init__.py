"""Paper ECGs: from a photo, scan or PDF to a flat page with its traces, and from that to features."""

MATCHERS = {
    "image-motifs": "cardiomotif.paper.blocks.image_motifs:ImageMotifMatcher",
    "page-familiarity": "cardiomotif.paper.blocks.familiarity:FamiliarityMatcher",
    "page-motifs": "cardiomotif.paper.blocks.page_motifs:PageMotifMatcher",
}
