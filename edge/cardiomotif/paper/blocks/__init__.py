"""The runtime's halves of the feature blocks for the ink of a page."""
