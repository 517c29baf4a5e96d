"""Training the network with which the digitiser finds the ink."""
