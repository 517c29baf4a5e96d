"""Manifests, their labels, their faults and their folds."""
