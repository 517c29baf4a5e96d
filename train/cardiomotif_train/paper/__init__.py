"""Printing signals as paper ECGs, photographing them, and training the network that reads them."""
