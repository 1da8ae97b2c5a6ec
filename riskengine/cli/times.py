"""Options that are times. Each takes a unit, as in 9000h or 6000f."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from riskengine.cli.console import note
from riskengine.cli.options import finite
from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.report.words import Clock

Unit = Literal["flights", "hours"]

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "fh"), "hours"),
    **dict.fromkeys(("f", "flight", "flights", "fc"), "flights"),
}
_FIX = "give hours as in 9000h, or whole flights as in 6000f, with no thousands marks"


class Time(NamedTuple):
    """A time as it was typed. `is_bare` means that it had no unit."""

    value: float
    unit: Unit
    is_bare: bool


def parse_time(text: str, flag: str, bare: Unit) -> Time:
    """Read a time of 0 or more. A number alone is in the unit `bare`."""
    given = text.strip().lower()
    suffix = re.sub(r".*[^a-z]", "", given[-8:])
    unit = _UNITS.get(suffix)
    try:
        value = finite(given.removesuffix(suffix) if unit else given, flag)
    except InputError:
        raise InputError(f"{text[:40]!r} is not a time", _FIX, flag) from None
    if value < 0:
        raise InputError(f"{text[:40]!r} is negative", "give a time of 0 or more", flag)
    if (unit or bare) == "flights" and not value.is_integer():
        raise InputError(f"{text[:40]!r} is not a whole flight", _FIX, flag)
    return Time(value, unit or bare, unit is None)


@dataclass
class Times:
    """Reads a command's times for one case, and echoes each in both units.

    `warnings` gathers the bare numbers that were not read in the case's own unit.
    """

    clock: Clock
    bare: Unit = "flights"
    warnings: list[str] = field(default_factory=list)

    def _read(self, text: str, flag: str, least: float) -> tuple[float, Time]:
        time, length = parse_time(text, flag, self.bare), self.clock.hours_per_flight
        flights = time.value / (length if time.unit == "hours" else 1)
        if not least <= flights <= limits.FLIGHTS:
            fix = f"stay from {least:g} to {limits.FLIGHTS:,} flights"
            raise InputError(f"is {flights:,.10g} flights", fix, flag)
        is_said = any(warning.startswith(f"{flag} ") for warning in self.warnings)
        if time.is_bare and time.unit != self.clock.unit and length != 1 and not is_said:
            typed, own = text.strip(), self.clock.unit
            self.warnings.append(
                f"{flag} {typed} was read as {time.unit}, though the case counts in {own}: it is "
                f"{self.clock.span(flights)}. Write {typed}{own[0]} for {own}, or "
                f"{typed}{time.unit[0]} for {time.unit}."
            )
        return flights, time

    def _echoed(self, text: str, flag: str, least: float) -> tuple[float, Time]:
        flights, time = self._read(text, flag, least)
        note(f"{flag} {text.strip()} is {self.clock.span(flights)}.")
        return flights, time

    def flights(self, text: str, flag: str) -> float:
        """A length of one flight or more, in flights, which need not be whole."""
        return self._echoed(text, flag, 1)[0]

    def flight(self, text: str | None, flag: str) -> int | None:
        """The flight whose end is nearest to a time, if one is given."""
        return None if text is None else math.floor(self.flights(text, flag) + 0.5)

    def hours(self, text: str | None, flag: str) -> float | None:
        """A time of 0 or more in hours, if one is given."""
        if text is None:
            return None
        flights, time = self._echoed(text, flag, 0)
        return time.value if time.unit == "hours" else flights * self.clock.hours_per_flight

    def listed(self, text: str, flag: str) -> list[int]:
        """Times with commas between them, each as its nearest flight."""
        flights = [math.floor(self._read(item, flag, 1)[0] + 0.5) for item in text.split(",")]
        ends = " to ".join(dict.fromkeys(map(self.clock.at, (min(flights), max(flights)))))
        note(f"{flag} gives {len(flights):,}: {ends}.")
        return flights
