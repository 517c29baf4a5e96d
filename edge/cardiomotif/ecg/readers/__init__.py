"""One module for each format of ECG file. `cardiomotif.ecg.reading` chooses among them."""
