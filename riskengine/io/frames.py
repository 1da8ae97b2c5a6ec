"""Reading a DataFrame that is given inside a record.

Records may not import `io`, so they reach `read_frame` through `core/hooks.py`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from riskengine.io.readers import case_tables
from riskengine.io.tables.reader import Source
from riskengine.model.records.table import Column


def read_frame(
    frame: Source, layout: tuple[Column, ...] | Literal["elements"], units: Mapping[str, Any]
) -> Any:
    """Read a DataFrame as a file of the same table would be read.

    For a `layout` of columns, it returns the rows in `units`, and their read log. For "elements",
    it returns the element types of a fleet, whose units are fixed.
    """
    if layout == "elements":
        # Imported here, since io/fleet.py loads the fleet's records, which a case does not need.
        from riskengine.io.fleet import read_elements

        return read_elements(frame)
    return case_tables.read_frame(frame, layout, units)
