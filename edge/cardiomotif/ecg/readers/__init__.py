"""From ECG files to an `Ecg`: one module for each format. `signals` chooses among them."""
