"""The options of `simulate`, which the command and the Python function share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.fleet.inputs import ElementChoice, Fleet, Replications, Seed
from riskengine.model.records.base import Count
from riskengine.model.records.request import Request


class SimulateRequest(Request):
    """How to run a simulation. An option that is left out is taken from the fleet."""

    seed: Seed | None = None
    """The seed of the random numbers."""
    replications: Replications | None = None
    """How many times to simulate the fleet's whole life."""
    log: ElementChoice | None = None
    """The element whose events are listed: a type's NAME, or NAME:NUMBER for one of that type."""
    threads: Annotated[Count, Field(le=limits.THREADS)] | None = None
    """The threads to use, by default one for each core. It changes no result."""

    def applied_to(self, fleet: Fleet) -> Fleet:
        """The fleet, with this seed, count of replications and logged element."""
        for name in ("seed", "replications", "log"):
            value = getattr(self, name)
            if value is None or value == getattr(fleet.simulation, name):
                continue
            try:
                fleet = fleet.replace(simulation=fleet.simulation.replace(**{name: value}))
            except InputError as error:
                raise InputError(error.problem, error.fix, option(name)) from None
        return fleet
