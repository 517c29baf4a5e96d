"""What a recipe does between its features and its probabilities."""
