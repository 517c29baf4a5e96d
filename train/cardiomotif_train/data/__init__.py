"""From a manifest to prepared recordings with their labels, and their folds."""
