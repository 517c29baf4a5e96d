"""Training the two networks that find and read the names of the leads, the speed and the gain."""
