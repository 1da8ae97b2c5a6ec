"""What every fit has in common: it remembers how its tables were read."""

from __future__ import annotations

from dataclasses import dataclass, field

from riskengine.core.read_log import ReadLog


@dataclass(frozen=True, eq=False)
class FromTables:
    """A result that may have come from tables."""

    accounts: tuple[ReadLog, ...] = field(default=(), kw_only=True, repr=False)
    """The read log of each table behind the fit. The table that was fitted is the last."""
