"""The one-shot CNN: a small network for each lead's picture of superimposed beats."""
