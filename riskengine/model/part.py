"""A part as the solvers see it: one initial size, master curve and strength."""

from __future__ import annotations

import math
from dataclasses import dataclass

from riskengine.core.errors import InputError
from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.strength import Strength

# A table may stop this far short of the critical size.
_REACH = 0.99


def require_reach(end: float, critical: float, field: str) -> None:
    """Refuse a table whose last size, `end`, is short of the critical size."""
    if end < _REACH * critical * (1 - 1e-12):
        raise InputError(
            f"stops at a size of {end:g}, short of the critical size {critical:g}",
            f"extend the table, or set strength.critical_crack to {end:g} or less",
            field,
        )


@dataclass(frozen=True, eq=False)
class Part:
    """The original part, or a repaired one. `name` is its repair type, if it has one.

    Under `scatter.stress`, its growth rate goes as that factor to the power `stress_exponent`.
    """

    size: Distribution
    curve: Curve
    strength: Strength
    name: str = ""
    stress_exponent: float = 0.0

    @property
    def critical_crack(self) -> float:
        """The size at which it fails whatever the load; infinite if there is none."""
        return min(self.strength.critical_crack or math.inf, self.curve.last_size)

    def check_tables(self, prefix: str = "") -> None:
        """Refuse tables that do not reach the critical size."""
        critical = self.strength.critical_crack or self.curve.last_size
        ends = {f"strength.{key}": table.x[-1] for key, table in self.strength.tables().items()}
        for key, end in {"growth.table": self.curve.last_size, **ends}.items():
            if math.isinf(critical) and key in ends:
                fix = f"set strength.critical_crack, to {end:g} or less"
                raise InputError(f"ends at {end:g}, but cracks grow without end", fix, prefix + key)
            require_reach(end, critical, prefix + key)
