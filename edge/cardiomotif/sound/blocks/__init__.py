"""The runtime's halves of the feature blocks for heart sounds."""
