"""The steps that prepare an ECG: filters, beats, the typical beat and noise."""
