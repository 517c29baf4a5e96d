"""The trainer's halves of the feature blocks for ECG signals."""
