"""The second stage: from a flat page to rows of trace, in pixels."""
