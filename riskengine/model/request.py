"""What a user asks of a tool, besides its inputs.

Each tool has one request record, which declares and checks its options. The command builds it from
flags, the Python function from keywords, and the workbench from a form made from its fields. An
error names the option as the running front end spells it: see `core/spelling.py`.
"""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.base import Positive, Record
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight

Fraction = Annotated[Positive, Field(lt=1)]
"""A probability or a share: above 0, and below 1."""


class Request(Record):
    """The options of one tool."""

    @classmethod
    def _field_label(cls, path: str) -> str:
        return option(path) if path else ""


class TimedRequest(Request):
    """A request that has times among its options. They are all in the unit `time`."""

    time: Literal["flights", "hours"] = "flights"

    def in_flights(self, time: float, case: Case) -> float:
        """A time as a number of flights, which need not be whole."""
        return time / case.usage.hours_per_flight if self.time == "hours" else time

    def in_hours(self, time: float, case: Case) -> float:
        """A time in flight hours."""
        return time if self.time == "hours" else time * case.usage.hours_per_flight

    def nearest_flight(self, time: float, case: Case, name: str) -> int:
        """The flight whose end is nearest to a time. `name` is the option that gave it."""
        flights = self.in_flights(time, case)
        if not 0.5 <= flights <= limits.FLIGHTS:
            fix = f"give a time from 1 to {limits.FLIGHTS:,} flights"
            raise InputError(f"is {flights:,.10g} flights", fix, option(name))
        return to_flight(flights, 1.0)
