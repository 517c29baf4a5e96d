"""Self-contained HTML pages, drawn without a plotting library."""
