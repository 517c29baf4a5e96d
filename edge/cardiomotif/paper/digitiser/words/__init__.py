"""Reading the printed names of the leads, the speed and the gain. No other text can be read."""
