"""The risk of one small crack against its age, from the quadrature (Eq. 1)."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.analysis import Analysis
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.curve import RiskCurve, risk_curve
from riskengine.solver.totals import SMALLEST_RESOLVED

# The cells of age that are kept. Every grid is made by joining them.
FINEST_CELLS = 4096
# The speeds that are solved are this far apart in ln. Interpolating between them then costs about
# 1e-4 on the fastener hole of the examples.
SPEED_STEP = 0.125
# The crack is solved to this share of the case's tolerance, but no closer than the solver allows.
_SHARE_OF_TOLERANCE, _LEAST_TOLERANCE = 0.2, 1e-6
# On a curve with no start, it starts at this normal score of the initial sizes.
_STARTING_SCORE = -5.0
# A negligible share of a flight.
_A_MOMENT = 1e-3


class CellRisk(NamedTuple):
    """A chance on one flight against the age at its end, as a mean over each cell of age."""

    mean: Array
    error: Array
    """A bound on its absolute error."""


class Reference:
    """The crack's risk at any of a ladder of speeds. `case` has no events, history or scatter."""

    def __init__(self, case: Case) -> None:
        self.case, self.part = case, case.original_part()
        curve = self.part.curve
        self.size = float(self.part.size.from_score([_STARTING_SCORE])[0])
        self.is_youngest = bool(curve.sizes[0] == 0)
        """Whether it starts where the curve does, so that no crack is smaller."""
        if self.is_youngest:
            self.size = float(curve.size(curve.ages[0] + _A_MOMENT))
        self.first_age = float(curve.age(self.size))
        # A level stretch at the critical size is reached at its start.
        critical = min(self.part.critical_crack, 1e100) * (1 - 1e-15)
        self.span = float(curve.age(critical)) - self.first_age
        """The flights of the master curve from its start to the critical size."""
        self._first_failures: dict[int, CellRisk] = {}

    def age_of(self, size: float) -> float:
        """How much older than the reference crack's start a crack of this size is."""
        return float(self.part.curve.age(size)) - self.first_age

    def _curve(self, method: str, speed: float) -> RiskCurve:
        """Its risk on every flight that ends short of the critical size."""
        tolerance = max(_SHARE_OF_TOLERANCE * self.case.analysis.tolerance, _LEAST_TOLERANCE)
        last = math.floor(self.span / speed - _A_MOMENT)
        analysis = Analysis(methods=(method,), report_flights=(last,), tolerance=tolerance)
        case = self.case.replace(eifs=self.size, scatter={"usage": speed}, analysis=analysis)
        return risk_curve(case)

    def _on_cells(self, method: str, speed: float) -> CellRisk:
        curve = self._curve(method, speed)
        flights = np.arange(1, curve.last + 1)
        risks, errors = curve.sfpof(method, flights), curve.error(method, flights)
        # A step may lie anywhere between two flights. This much covers it, and any bend too.
        errors[1:-1] += np.abs(np.diff(risks, 2)) / 4
        # A chance of failing holds at the end of its flight. A first failure is spread over it.
        ends = flights + (0.5 if method == "lincoln" else 0.0)
        ages = np.concatenate(([0.0], speed * ends[:-1], [self.span]))
        edges = np.linspace(0, self.span, FINEST_CELLS + 1)

        def means(values: Array) -> Array:
            integrals = np.append(0.0, (values * np.diff(ages)).cumsum())
            return np.asarray(np.diff(np.interp(edges, ages, integrals)) / edges[1])

        return CellRisk(means(risks), means(errors))

    @functools.cached_property
    def failing(self) -> CellRisk:
        """F: the chance of failing on a flight, whatever came before. Speed does not change it."""
        return self._on_cells("lincoln", 1.0)

    @functools.cached_property
    def smooth_span(self) -> float:
        """How far it can age before its risk first steps, or bends by more than the tolerance."""
        curve = self._curve("prof-v3.2", 1.0)
        risks = curve.sfpof("prof-v3.2", np.arange(1, curve.last + 1))
        allowed = 4 * self.case.analysis.tolerance * np.maximum(risks[1:-1], SMALLEST_RESOLVED)
        return float(np.append(np.abs(np.diff(risks, 2)) > allowed, True).argmax())

    def first_failures(self, rung: int) -> CellRisk:
        """g: the chance of a first failure per flight of the master curve, at one rung's speed."""
        if rung not in self._first_failures:
            speed = math.exp(SPEED_STEP * rung)
            mean, error = self._on_cells("prof-v3.2", speed)
            self._first_failures[rung] = CellRisk(mean / speed, error / speed)
        return self._first_failures[rung]
