"""Discovery, selection and simulation for ECG signals."""
