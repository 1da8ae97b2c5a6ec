"""The options of `batch`, which the command and `classify_batch` share."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.request import AircraftClass, HazardSeverity
from riskengine.decision.jobs.request import JobsRequest
from riskengine.model.analysis import Analysis, Method
from riskengine.model.records.base import Count, Number, Positive
from riskengine.model.records.request import Fraction

LONGEST_PERIOD_HOURS = 1e7


class BatchRequest(JobsRequest):
    """How to classify every case. A case's own class, severity and period come first."""

    aircraft: AircraftClass | None = None
    """The aircraft class, which sets the probability levels."""
    severity: HazardSeverity | None = None
    """The hazard severity, from A (catastrophic) to E (negligible)."""
    method: Method | None = None
    """The SFPOF method to classify by. By default lincoln, or a case's first if it lacks that."""
    period: Annotated[Positive, Field(le=LONGEST_PERIOD_HOURS)] | None = None
    """The flight hours to assess, from each aircraft's hours today. By default, to the horizon."""
    period_flights: Count | None = None
    """The same in flights, in place of `period`."""
    tolerance: Number | None = None
    """The relative numerical error to aim for. By default, each case's own."""
    matrix: RiskMatrix | None = None
    """The risk matrix. By default, the provisional one."""
    limit: Fraction | None = None
    """The limit on SFPOF, per flight, that the verdict is about. It changes no number."""

    @field_validator("tolerance")
    @classmethod
    def _suits_an_analysis(cls, tolerance: float | None) -> float | None:
        """Refuse a bad value now, and not once for each case."""
        try:
            return None if tolerance is None else Analysis(flights=1, tolerance=tolerance).tolerance
        except InputError as error:
            raise InputError(error.problem, error.fix) from None

    @model_validator(mode="after")
    def _has_one_period(self) -> Self:
        if self.period is not None and self.period_flights is not None:
            problem = f"cannot go with {option('period')}"
            raise InputError(problem, "give one of them", "period_flights")
        return self
