"""The formats of files other than tables and results: TOML, spreadsheets and the journal."""
