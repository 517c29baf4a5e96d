"""From photos, scans and PDFs to pixels."""
