"""Reading the traces of a PDF from its paths."""
