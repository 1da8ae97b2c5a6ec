"""How numbers and times are written, in every answer. This imports no numerical package."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from riskengine.core.text import plural

if TYPE_CHECKING:
    from riskengine.model.case import Case

DEFAULT_LIMITS = (1e-7, 1e-5)


def number(value: float | None, digits: int = 6) -> str:
    """A quantity to about `digits` figures: "-" if there is none, and "open" if it is infinite."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "open"
    is_large = 10**digits - 0.5 <= abs(value) < 1e10
    return f"{value:,.0f}" if is_large else f"{value:,.{digits}g}"


def whole(value: float | None) -> str:
    """A count or a flight, such as 12,500."""
    return number(value if value is None or not math.isfinite(value) else round(value), 12)


def hours(value: float | None) -> str:
    """Hours: whole, unless they are few."""
    return number(value, 3)


def chance(value: float | None, digits: int = 4) -> str:
    """A probability, or a dash. Rounding never lifts it onto a power of ten, where levels start."""
    if value is None or math.isnan(value):
        return "-"
    text = f"{value:.{digits - 1}e}"
    is_lifted = float(text.partition("e")[0]) == 1 and value < float(text) * (1 - 1e-12)
    return f"{float(text) * (1 - 10.0**-digits):.{digits - 1}e}" if is_lifted else text


def with_odds(value: float, digits: int = 2) -> str:
    """A probability and its odds, such as "2.3e-04 (about 1 in 4,400)"."""
    text = chance(value, digits)
    if not 1e-14 < value < 0.1:
        return text
    odds = float(f"{1 / value:.2g}")
    about = "" if math.isclose(odds * value, 1) else "about "
    for name, size in (("trillion", 1e12), ("billion", 1e9), ("million", 1e6)):
        if odds >= size:
            return f"{text} ({about}1 in {odds / size:g} {name})"
    return f"{text} ({about}1 in {odds:,.0f})"


def limit_with_odds(limit: float) -> str:
    """A limit as it was typed, and its odds: "1e-07 (1 in 10 million)"."""
    return " ".join((f"{limit:g}", *with_odds(limit).split(" ")[1:]))


def in_unit(label: str, unit: str | None) -> str:
    """A header or an axis's label, with its unit if there is one."""
    return f"{label} ({unit})" if unit else label


@dataclass(frozen=True)
class Clock:
    """How a case counts time. Every time is written in both units, the case's own first."""

    hours_per_flight: float
    in_hours: bool = False
    today: int = 0

    @classmethod
    def of(cls, case: Case) -> Clock:
        """A case counts in the unit of its horizon."""
        return cls(case.usage.hours_per_flight, case.analysis.hours is not None, case.today)

    @property
    def unit(self) -> str:
        return "hours" if self.in_hours else "flights"

    @property
    def label(self) -> str:
        """The name of an axis in the case's unit."""
        return "Flight hours" if self.in_hours else "Flight"

    def lead(self, flights: Any) -> Any:
        """A number or an array of flights, in the case's unit."""
        return flights * self.hours_per_flight if self.in_hours else flights

    def at(self, flight: float | None, never: str = "not reached") -> str:
        """A moment: "flight 4,500 (9,000 h)", or "9,000 h (flight 4,500)"."""
        if flight is None or not math.isfinite(flight):
            return never
        return self._both(f"flight {whole(flight)}", flight)

    def on(self, flight: float) -> str:
        """That moment in a sentence: "on flight 4,500 (9,000 h)", or "at 9,000 h (...)"."""
        return f"{'at' if self.in_hours else 'on'} {self.at(flight)}"

    def span(self, flights: float) -> str:
        """A length of time: "500 flights (1,000 h)", or "1,000 h (500 flights)"."""
        return self._both(f"{number(flights, 4)} {plural(flights, 'flight')}", flights)

    def _both(self, text: str, flights: float) -> str:
        flown = f"{hours(flights * self.hours_per_flight)} h"
        return f"{flown} ({text})" if self.in_hours else f"{text} ({flown})"

    def headers(self, flight: str = "Flight") -> tuple[str, str]:
        """The headers of a table's two columns of time."""
        return ("Hours", flight) if self.in_hours else (flight, "Hours")

    def cells(self, flight: float) -> tuple[str, str]:
        """A time under those headers."""
        pair = whole(flight), hours(flight * self.hours_per_flight)
        return pair[::-1] if self.in_hours else pair
