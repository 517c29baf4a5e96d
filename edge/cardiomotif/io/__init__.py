"""Users' files, whatever they hold: opening, writing, text, tables and workbooks."""
