"""One reader for each kind of table. Each says what the columns mean, and checks their values.

To add a kind of table:

1. Declare a `Field` for each column, and pass them to `read_table`. The docstring of
   `riskengine.io.tables.reader` has an example, and `findings.read_curve` is the shortest reader.
2. Check the values with `table.require`, which names the row and the column of a bad cell.
3. Log with `table.note` whatever is not taken as written. If it could bear on the answer, give it
   a `code`, and explain that code in riskengine/data/diagnostics/table-contents.toml.
4. End with `table.read_log()`, and return that log beside the values.

A table that a case names is also added to `case_tables.read_columns`. One that `riskengine check`
should recognise by its headers is added to `any_table`.
"""
