"""The options of `report`, which the command and `html_report` share."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.request import AircraftClass, HazardSeverity
from riskengine.decision.runs import LOWEST_LIMIT
from riskengine.model.analysis import MOST_LIMITS
from riskengine.model.records.base import Number
from riskengine.model.records.request import Request


class ReportRequest(Request):
    """What a report judges its results against. Each option goes to the results that take it."""

    limits: tuple[Annotated[Number, Field(ge=LOWEST_LIMIT, lt=1)], ...] = ()
    """The limits on SFPOF, per flight. The verdict is about the lowest. By default, the case's."""
    aircraft: AircraftClass | None = None
    """The class of aircraft. With `severity`, it adds a location's RARM index."""
    severity: HazardSeverity | None = None
    """The severity of a failure, from A (catastrophic) to E (negligible)."""
    matrix: RiskMatrix | None = None
    """Your authority's risk matrix. By default, the provisional one."""
    title: str = ""
    """The page's title, in place of the result's own."""

    @model_validator(mode="after")
    def _has_few_enough_limits(self) -> Self:
        if len(self.limits) > MOST_LIMITS:
            raise InputError("is given too often", f"give at most {MOST_LIMITS} limits", "limits")
        return self
