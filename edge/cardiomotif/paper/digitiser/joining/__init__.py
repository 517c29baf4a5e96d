"""One ECG from several sheets: the same leads run on in time, or each sheet holds other leads."""
