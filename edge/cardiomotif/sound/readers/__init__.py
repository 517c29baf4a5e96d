"""From audio files to a `Sound`."""
