"""From a bundle and a recording to a result. It knows every subject, by name."""
