"""The trainer's halves of the feature blocks for heart sounds."""
