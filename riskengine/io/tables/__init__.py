"""The one table reader. It knows how tables are written, and nothing of what they are for.

A table passes through four steps, which `reader.read_table` runs:

1. `sources/` splits text, a workbook or a DataFrame into rows of `Cells`.
2. `layout/` finds the header and the data among titles, comments, totals and footnotes.
3. `headers/` gives each role a column, in `resolver.py`. `fields.py` says what a role is and when a
   header names it, `parsing.py` takes a header apart, and `unit_grammar.py` knows the units.
4. `table.DataTable` turns a column's cells into values when they are asked for, with `values/`.

What could be read in two ways is refused, with all of the table's other problems (`problems.py`).
What is not understood is a guess, which blocks the verdict until it is confirmed (`guesses.py`).
Whatever else was left out, defaulted or converted goes in the read log. The roles of each kind of
table are in `riskengine.io.roles`, and its reader is in `riskengine.io.readers`.

Two ways of counting are used throughout. A row's *number* is its line in the file, from 1, as the
user sees it. A row's *index* and a column's *place* are positions in a list, from 0.
"""
