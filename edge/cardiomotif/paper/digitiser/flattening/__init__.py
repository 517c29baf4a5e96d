"""The first stage: from a photo to a flat, evenly lit page at a known scale."""
