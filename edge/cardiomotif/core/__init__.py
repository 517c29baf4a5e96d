"""What every subject stands on: the contracts, results, back ends, profiles and SVG strokes."""
