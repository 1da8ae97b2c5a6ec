"""How a worker solves and assesses one case of a batch."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine.decision.batch.case import BatchCase
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.jobs.job import PreparedJob, Solved
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight

CURVES = ("sfpof", "sfhpof", "sfpof_error", "converged")


def _uncredited(item: BatchCase, hours_per_flight: float) -> Iterator[str]:
    if item.history is not None:
        today = item.history.flight(hours_per_flight)
        listed = {to_flight(hours, hours_per_flight) for hours, _ in item.inspections or ()}
        listed -= {finding.flight(hours_per_flight) for finding in item.history.inspection}
        if min(listed, default=today) < today:
            yield "inspections: beside findings, a past inspection with no outcome earns no credit."


class BatchJob(NamedTuple):
    """A case to assess by `method`, over `period_flights` if it has no period of its own.

    Its outcome's numbers are rows: the flights, the cumulative probability and `CURVES` by method,
    then the inspections and the detected shares by method.
    """

    item: BatchCase
    method: str | None
    period_flights: int | None
    tolerance: float | None

    @property
    def name(self) -> str:
        return self.item.name

    def loaded(self) -> BatchJob:
        return self._replace(item=self.item.loaded())

    def prepared(self) -> PreparedJob:
        item = self.item.loaded()
        case = item.overridden()
        if self.tolerance is not None:
            case = case.replace(analysis=case.analysis.replace(tolerance=self.tolerance))
        rarm_scheme(item.aircraft or "")
        severity_letter(item.severity or "")
        inputs = case.model_dump_json(exclude_none=True)
        asked = json.dumps(
            [item.aircraft, item.hours, item.period, item.usage, *self[1:]], default=float
        )
        return PreparedJob(
            asked + inputs, functools.partial(self._solve, case, inputs), item.sources
        )

    def _solve(self, case: Case, inputs: str) -> Solved:
        # A run that only resumes never imports the solver.
        from riskengine.decision.checks import curve_warnings
        from riskengine.decision.classification.assessment import Assessor
        from riskengine.solver.curve import ExactCurve
        from riskengine.solver.result import per_hour

        item, length = self.item, case.usage.hours_per_flight
        period = item.period
        if period is None and self.period_flights is not None:
            period = self.period_flights * length
        assessor = Assessor(
            case,
            aircraft=item.aircraft or "",
            method=self.method,
            hours=item.hours,
            period=period,
        )
        if assessor.case is not case:
            case = assessor.case
            inputs = case.model_dump_json(exclude_none=True)
        assessor.notes += _uncredited(item, length)
        curve = assessor.curve(threads=1)
        found = assessor.assess(curve, curve_warnings(curve))

        flights, methods = case.report_flights(), case.analysis.methods
        if isinstance(curve, ExactCurve):
            solution = curve.solution()
            values, errors, converged = (
                np.asarray(solution.sfpof),
                solution.error,
                solution.converged,
            )
            failed = solution.totals.cumulative
        else:
            values = np.array([curve.sfpof(method, flights) for method in methods])
            errors = np.array([curve.error(method, flights) for method in methods])
            converged = np.array([curve.converged(method, flights) for method in methods])
            failed = curve.failed(flights)
        rows = [flights, failed, values, per_hour(values, length), errors, converged]
        rows += [curve.stops, *map(curve.detected, methods)]
        usage = case.scatter.usage if case.scatter else None
        fixed = [(1.0, 1.0)] if usage is None else usage.atoms()
        facts = vars(found) | {
            "converged": found.converged and bool(converged.all()),
            "title": case.title,
            "solver": "quadrature" if curve.is_exact else "monte-carlo",
            "hours_per_flight": length,
            "usage": float(fixed[0][0] if len(fixed) == 1 else item.usage or math.nan),
            "methods": methods,
            "flights": flights.size,
            "inspections": curve.stops.size,
        }
        return Solved(facts, np.concatenate([*map(np.ravel, rows)]), inputs)
