"""The trainer's halves of the feature blocks for paper ECGs."""
