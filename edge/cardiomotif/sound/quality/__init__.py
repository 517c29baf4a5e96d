"""Whether a sound is fit to judge."""
