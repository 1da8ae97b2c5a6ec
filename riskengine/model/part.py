"""A part as the solvers see it: one initial size, master curve and strength."""

from __future__ import annotations

import math
from dataclasses import dataclass

from riskengine.core.errors import InputError
from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.strength import Strength

# A table against crack size must reach at least this share of the critical size.
_LEAST_SHARE_OF_CRITICAL = 0.99


def require_reach(end: float, critical: float, field: str, length: str) -> None:
    """Refuse a table whose last size, `end`, is short of the `critical` size, in `length`."""
    if end < _LEAST_SHARE_OF_CRITICAL * critical * (1 - 1e-12):
        raise InputError(
            f"stops at a size of {end:g} {length}, short of the critical size, "
            f"{critical:g} {length}",
            f"extend the table, or set strength.critical_crack to {end:g} {length} or less",
            field,
        )


@dataclass(frozen=True, eq=False)
class Part:
    """The original part, or a repaired or modified one."""

    size: Distribution
    """The size of its crack when it is fitted, in the case's length."""
    curve: Curve
    """Its master curve: crack size against flights."""
    strength: Strength
    """Its failure criteria, with any `[geometry]` already turned into a table."""
    name: str = ""
    """Its repair type, if it has one."""
    stress_exponent: float = 0.0
    """Under `scatter.stress`, its growth rate goes as the stress factor to this power."""

    @property
    def critical_crack(self) -> float:
        """The size at which it fails whatever the load; infinite if there is none."""
        return min(self.strength.critical_crack or math.inf, self.curve.last_size)

    def check_tables(self, length: str) -> None:
        """Refuse tables that do not reach the critical size. `length` is the unit of size."""
        critical = self.strength.critical_crack or self.curve.last_size
        require_reach(self.curve.last_size, critical, "growth.table", length)
        for key, table in self.strength.tables().items():
            end, field = table.x[-1], f"strength.{key}"
            if math.isinf(critical):
                problem = f"ends at a size of {end:g} {length}, but the growth has no last size"
                raise InputError(
                    problem, f"set strength.critical_crack to {end:g} {length} or less", field
                )
            require_reach(end, critical, field, length)
