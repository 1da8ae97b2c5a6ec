"""Flags that are times. Each takes a unit, as in 9000h or 6000f."""

from __future__ import annotations

import math
import string
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from riskengine.cli.console import note
from riskengine.cli.options import finite
from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.text import counted, quoted
from riskengine.report.words import Clock

Unit = Literal["flights", "hours"]

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "fh"), "hours"),
    **dict.fromkeys(("f", "flight", "flights", "fc"), "flights"),
}
_FIX = "give hours as in 9000h, or whole flights as in 6000f, with no thousands separator"


class Time(NamedTuple):
    """A time as it was typed."""

    value: float
    unit: Unit
    is_bare: bool
    """Whether it was a number alone, so that its unit is the command's default."""


def parse_time(text: str, flag: str, bare: Unit) -> Time:
    """Read a time of 0 or more. A number alone is in the unit `bare`."""
    typed = text.strip().lower()
    number = typed.rstrip(string.ascii_lowercase)
    suffix = typed.removeprefix(number)
    not_a_time = InputError(f"{quoted(text)} is not a time", _FIX, flag)
    if suffix and suffix not in _UNITS:
        raise not_a_time
    try:
        value = finite(number, flag)
    except InputError:
        raise not_a_time from None
    unit = _UNITS.get(suffix, bare)
    if value < 0:
        raise InputError(f"{quoted(text)} is negative", "give a time of 0 or more", flag)
    if unit == "flights" and not value.is_integer():
        raise InputError(f"{quoted(text)} is not a whole flight", _FIX, flag)
    return Time(value, unit, is_bare=not suffix)


@dataclass
class Times:
    """Reads a command's times for one case, and repeats each to the user in both units.

    Each method takes a flag's text and the flag. Most give None if the flag was not used.
    """

    clock: Clock
    bare: Unit = "flights"
    """The unit of a number that is typed alone."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    """One for each flag whose bare number was not read in the case's own unit."""

    def flights(self, text: str | None, flag: str) -> float | None:
        """A length of one flight or more, in flights, which need not be whole."""
        if text is None:
            return None
        return self._in_flights(self._read_and_echo(text, flag, fewest_flights=1))

    def flight(self, text: str | None, flag: str) -> int | None:
        """The flight whose end is nearest to a time."""
        flights = self.flights(text, flag)
        return None if flights is None else _nearest(flights)

    def hours(self, text: str | None, flag: str) -> float | None:
        """A time of 0 or more, in hours."""
        if text is None:
            return None
        time = self._read_and_echo(text, flag, fewest_flights=0)
        return time.value if time.unit == "hours" else time.value * self.clock.hours_per_flight

    def listed(self, text: str | None, flag: str) -> list[int] | None:
        """Times with commas between them, each as its nearest flight."""
        if text is None:
            return None
        times = [self._read(item, flag, fewest_flights=1) for item in text.split(",")]
        flights = [_nearest(self._in_flights(time)) for time in times]
        span = self.clock.at(min(flights))
        if max(flights) > min(flights):
            span += f" to {self.clock.at(max(flights))}"
        note(f"{flag} gives {counted(len(flights), 'time')}: {span}.")
        return flights

    def _in_flights(self, time: Time) -> float:
        return time.value / self.clock.hours_per_flight if time.unit == "hours" else time.value

    def _read_and_echo(self, text: str, flag: str, fewest_flights: int) -> Time:
        time = self._read(text, flag, fewest_flights)
        note(f"{flag} {text.strip()} is {self.clock.span(self._in_flights(time))}.")
        return time

    def _read(self, text: str, flag: str, fewest_flights: int) -> Time:
        time = parse_time(text, flag, self.bare)
        flights = self._in_flights(time)
        if not fewest_flights <= flights <= limits.FLIGHTS:
            fix = f"give a time from {fewest_flights} to {limits.FLIGHTS:,} flights"
            raise InputError(f"is {flights:,.10g} flights", fix, flag)
        if time.is_bare and time.unit != self.clock.unit and self.clock.hours_per_flight != 1:
            self._warn_of_unit(text.strip(), flag, time)
        return time

    def _warn_of_unit(self, typed: str, flag: str, time: Time) -> None:
        """Once for each flag: the user may have meant the case's unit."""
        if any(flag in diagnostic.subjects for diagnostic in self.diagnostics):
            return
        statement = (
            f"{typed} has no unit, so it was read as {time.unit}: "
            f"{self.clock.span(self._in_flights(time))}. The case counts in {self.clock.unit}. "
            f"Write {typed}h for hours, or {typed}f for flights."
        )
        self.diagnostics.append(Diagnostic("time-without-unit", statement, [flag]))


def _nearest(flights: float) -> int:
    return math.floor(flights + 0.5)
