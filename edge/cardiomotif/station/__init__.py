"""The screening station: a small web service, and its page for phones."""
