"""Whether an ECG is fit to judge, and to be called normal."""
