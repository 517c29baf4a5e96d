"""Simulated sounds, of hearts and of what is no heart."""
