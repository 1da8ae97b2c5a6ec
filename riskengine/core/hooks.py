"""The one call that goes from a lower package to a higher one.

A user may give a pandas DataFrame for a table inside a record, as in `Case(growth={"table": df})`.
Its headers must be read as a file's are, by `io`. But the records are in `model` and `fleet`, which
may not import `io`. So they call `hooks.read_frame`, and `riskengine/__init__.py` points that at
`io.frames.read_frame`.

Add no other hook. A public function that takes a file opens it in its wrapper, in `api`.
"""

from collections.abc import Callable
from typing import Any

read_frame: Callable[..., Any]
