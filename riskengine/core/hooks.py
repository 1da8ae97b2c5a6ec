"""What the computing packages are handed from above, since they may not import it."""

from collections.abc import Callable
from typing import Any

# Reads a DataFrame that is given as a case's table. The package sets it as it is imported.
read_frame: Callable[..., Any]
# Reads a DataFrame that is given as a fleet's elements.
read_elements: Callable[..., Any] | None = None
case_or_file: Callable[..., Any]
