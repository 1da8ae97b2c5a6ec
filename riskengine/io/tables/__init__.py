"""The one table reader. It knows how tables are written, and nothing of what they are for.

A table passes through four steps, which `reader.read_table` runs:

1. `sources/` splits text, a workbook or a DataFrame into rows of `Cells`.
2. `layout/` finds the header and the data among titles, comments, totals and footnotes.
3. `fields.py` gives each role that the caller wants a column, by its header (`headers.py`).
4. `table.DataTable` turns a column's cells into values when they are asked for.

What could be read in two ways is refused. Whatever else was left out, defaulted or converted goes
in the read log. The reader of each kind of table is in `riskengine.io.readers`.

Two ways of counting are used throughout. A row's *number* is its line in the file, from 1, as the
user sees it. A row's *index* and a column's *place* are positions in a list, from 0.
"""
