"""Screening pictures of paper ECGs by the motifs in their ink and their traces."""

BLOCKS: dict[str, str] = {}
