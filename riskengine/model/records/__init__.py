"""What every input record is built on. Nothing here knows about cracks.

base.py              `Record`, and the types of its fields.
refusals.py          pydantic's errors, reworded as an `InputError`.
table.py             A field that holds a table: as rows, a file or a DataFrame.
from_scipy.py        A field that is given as a scipy distribution.
file_diagnostics.py  The warnings about the file that a record was read from.
request.py           `Request`, the record of one tool's options.
"""
