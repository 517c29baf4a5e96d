"""Stethoscope audio."""
