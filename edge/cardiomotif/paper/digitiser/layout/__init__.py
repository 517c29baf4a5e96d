"""The third stage: from rows of trace to named leads, in millivolts and seconds."""
