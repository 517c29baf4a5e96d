"""Fitting what the gate for heart sounds learns."""
