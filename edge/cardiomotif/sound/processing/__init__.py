"""The steps that prepare a sound: frames, bands and the cardiac cycle."""
