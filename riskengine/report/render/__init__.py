"""An answer in each medium: the terminal, HTML and spreadsheets."""
