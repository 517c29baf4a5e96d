"""Whether a page that has been read is fit to judge, and to be called normal."""
