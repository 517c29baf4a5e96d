"""Simulated ECG signals."""
