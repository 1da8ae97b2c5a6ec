"""Where the table is among rows of cells, and what becomes of the rows around it."""
