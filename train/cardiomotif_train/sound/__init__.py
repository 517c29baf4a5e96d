"""Discovery and simulation of heart sounds."""
