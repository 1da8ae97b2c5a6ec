"""How a worker solves and assesses one case of a batch, and the record that it sends back."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic, diagnostics_to_json, merged
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.checks import location_diagnostics
from riskengine.decision.aircraft.usage_checks import usage_diagnostics
from riskengine.decision.batch.case import BatchItem, builder_of_item
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.jobs.job import Outcome, PreparedJob, Solved
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.model.records.table import reading_diagnostics
from riskengine.model.service.inspection import to_flight

if TYPE_CHECKING:
    from riskengine.solver.curve import RiskCurve


class CaseFigures(NamedTuple):
    """What a batch keeps of one case, besides its curves. What is not known is NaN.

    The span runs from `current_hours` to `end_hours`. Hours count from new.
    """

    title: str
    method: str
    """The SFPOF method that it is classified by."""
    methods: Sequence[str]
    """The SFPOF methods of its curves."""
    solver: str
    hours_per_flight: float
    usage: float
    """The factor on the rate of crack growth: the row's own, where the case's is random."""
    current_hours: float
    end_hours: float
    horizon_hours: float
    now_sfhpof: float
    """The risk per flight hour, on the next flight."""
    peak_hours: float
    """When the worst flight of the span ends."""
    peak_sfhpof: float
    peak_sfpof: float
    peak_sfpof_error: float
    period_pof: float
    """The chance of failing in the span, given survival to its start."""
    life_pof: float
    """The chance of failing from new to the horizon."""
    entries: dict[str, Sequence[float]]
    """By the name of each scheme, the hours at which each of its levels is entered, worst first."""
    entry_resolution: float
    """The widest gap, in hours, within which an entry is interpolated."""
    converged: bool
    """Whether every value meets the target accuracy."""


class CaseCurves(NamedTuple):
    """One case's curves. Every array holds floats."""

    flights: Array
    """The report points."""
    cumulative_pof: Array
    """By report point."""
    sfpof: Array
    """By method and report point, as are the next three."""
    sfhpof: Array
    sfpof_error: Array
    converged: Array
    """1 where the value meets the target accuracy, and otherwise 0."""
    inspections: Array
    """The flights that an inspection follows."""
    detected: Array
    """The share found, by method and inspection."""


class CaseResult(NamedTuple):
    """One case of a batch, solved. If it changes, raise `_OUTCOME_FORMAT` in jobs/job.py."""

    figures: CaseFigures
    curves: CaseCurves
    diagnostics: tuple[Diagnostic, ...]
    inputs: str
    """The case that was solved, as JSON."""

    def packed(self) -> Solved:
        """The form that a worker sends, and that the resume journal keeps."""
        diagnostics = [each.to_dict() for each in self.diagnostics]
        facts = {"figures": self.figures._asdict(), "diagnostics": diagnostics}
        return Solved(facts, self.curves._asdict(), self.inputs)

    @classmethod
    def of(cls, outcome: Outcome) -> CaseResult:
        """The opposite of `packed`."""
        facts = json.loads(outcome.facts)
        diagnostics = tuple(map(Diagnostic.from_dict, facts["diagnostics"]))
        curves = CaseCurves(**outcome.arrays())
        return cls(CaseFigures(**facts["figures"]), curves, diagnostics, outcome.inputs)


class BatchJob(NamedTuple):
    """One case to solve. The other fields are the options of `BatchRequest` that it depends on."""

    item: BatchItem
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
        builder = builder_of_item(item)
        if self.tolerance is None:
            case = builder.build()
        else:
            case = builder.build(analysis=builder.base.analysis.replace(tolerance=self.tolerance))
        # A row's own class and severity are checked here, so that a bad row fails alone.
        rarm_scheme(item.aircraft or "")
        severity_letter(item.severity or "")
        of_records = [*reading_diagnostics(builder.base), *_record_diagnostics(item, builder, case)]
        inputs = case.model_dump_json(exclude_none=True)
        # The severity and the matrix are left out, since classifying needs no solving.
        options = [item.aircraft, item.hours, item.period, item.usage]
        options += [self.method, self.period_flights, self.tolerance]
        asked = json.dumps([*options, diagnostics_to_json(of_records)], default=float)
        solve = functools.partial(self._solve, case, inputs, of_records)
        return PreparedJob(asked + inputs, solve, item.sources)

    def _solve(self, case: Case, inputs: str, of_records: Sequence[Diagnostic]) -> Solved:
        # A run that only resumes never imports the solver.
        from riskengine.decision.classification.assessment import Assessor

        item, hours_per_flight = self.item, case.usage.hours_per_flight
        period = item.period
        if period is None and self.period_flights is not None:
            period = self.period_flights * hours_per_flight
        assessor = Assessor(
            case, aircraft=item.aircraft or "", method=self.method, hours=item.hours, period=period
        )
        if assessor.case is not case:  # It needed another method, or a later horizon.
            case = assessor.case
            inputs = case.model_dump_json(exclude_none=True)
        curve = assessor.curve(threads=1)
        assessment = assessor.assess(curve, [*of_records, *assessor.diagnostics_of(curve)])
        curves = _curves_of(case, curve)
        figures = {key: value for key, value in vars(assessment).items() if key in _FIGURES}
        figures.update(
            title=case.title,
            methods=case.analysis.methods,
            solver="quadrature" if curve.is_exact else "monte-carlo",
            hours_per_flight=hours_per_flight,
            usage=_usage_of(case, item),
            converged=assessment.converged and bool(curves.converged.all()),
        )
        diagnostics = merged(assessment.warnings)
        return CaseResult(CaseFigures(**figures), curves, diagnostics, inputs).packed()


_FIGURES = frozenset(CaseFigures._fields)


def _record_diagnostics(item: BatchItem, builder: CaseBuilder, case: Case) -> list[Diagnostic]:
    """The warnings about one aircraft's records. A plain case file has no such records."""
    # A batch has no flying rate, and its one record of usage is of today.
    of_usage = list(usage_diagnostics(builder.location, builder.base, 0.0, 0.0))
    if item.hours is None:
        return of_usage + (
            [] if item.history is None else location_diagnostics(builder, case.today)
        )
    if not 0 <= item.hours < math.inf:
        return []  # The assessment refuses these hours.
    today = 0
    if item.hours >= builder.hours_per_flight / 2:
        today = to_flight(item.hours, builder.hours_per_flight)
    return of_usage + location_diagnostics(builder, today)


def _usage_of(case: Case, item: BatchItem) -> float:
    """The case's usage factor if that is fixed, or else the row's own factor on a random one."""
    if case.scatter is None or case.scatter.usage is None:
        return 1.0
    fixed_values = case.scatter.usage.atoms()
    if len(fixed_values) == 1:
        value, _ = fixed_values[0]
        return float(value)
    return float(item.usage or math.nan)


def _curves_of(case: Case, curve: RiskCurve) -> CaseCurves:
    """The curves at the case's report points, as `sfpof` gives them."""
    from riskengine.solver.curve import ExactCurve
    from riskengine.solver.result import per_hour

    flights, methods = case.report_flights(), case.analysis.methods
    if isinstance(curve, ExactCurve):
        solution = curve.solution()
        sfpof, error, converged = np.asarray(solution.sfpof), solution.error, solution.converged
        cumulative_pof = solution.totals.cumulative
    else:
        sfpof = np.array([curve.sfpof(method, flights) for method in methods])
        error = np.array([curve.error(method, flights) for method in methods])
        converged = np.array([curve.converged(method, flights) for method in methods])
        cumulative_pof = curve.failed(flights)
    return CaseCurves(
        flights=flights.astype(float),
        cumulative_pof=cumulative_pof,
        sfpof=sfpof,
        sfhpof=per_hour(sfpof, case.usage.hours_per_flight),
        sfpof_error=error,
        converged=converged.astype(float),
        inspections=curve.stops.astype(float),
        detected=np.array([curve.detected(method) for method in methods]),
    )
