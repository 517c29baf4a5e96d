"""Public data sets, recognised as they are downloaded and listed with their labels, patients and clinical data."""
