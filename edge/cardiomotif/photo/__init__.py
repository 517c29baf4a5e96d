"""Screening pictures of paper ECGs by the motifs in their ink and their traces."""

MATCHERS: dict[str, str] = {}
