"""Paper ECGs: from a photo, scan or PDF to a flat, calibrated page and its traces."""
