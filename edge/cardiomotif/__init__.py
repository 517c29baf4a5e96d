"""Heart screening by motifs."""

__version__ = "0.1.0"
