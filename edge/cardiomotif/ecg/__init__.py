"""ECG signals: readers, beats, the quality gate and feature blocks."""
