"""The runtime's halves of the feature blocks for ECG signals."""
