"""The risk curve: SFPOF on every flight, and the questions that every decision asks of it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence

import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.wander import has_wander
from riskengine.solver.curve.base import RiskCurve
from riskengine.solver.curve.exact import ExactCurve
from riskengine.solver.curve.points import PointCurve
from riskengine.solver.plan import Events, Plan
from riskengine.solver.quadrature import solver as quadrature
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.solver import Progress
from riskengine.solver.quadrature.wander import solver as wandering
from riskengine.solver.request import Solver

__all__ = [
    "Events",
    "ExactCurve",
    "PlanTrials",
    "PointCurve",
    "RiskCurve",
    "curve_of",
    "default_solver",
    "exact_curve",
    "remember",
    "risk_curve",
    "solve_share",
]

# The latest curves by quadrature, oldest first, each under the digest of its inputs.
_MOST_REMEMBERED = 4
_remembered: dict[str, ExactCurve] = {}


def default_solver(case: Case) -> Solver:
    """Quadrature for one crack on one curve, and otherwise sampling."""
    return "monte-carlo" if case.beyond_one_curve() else "quadrature"


def exact_curve(
    plan: Plan,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> ExactCurve:
    """A plan's curve by quadrature, to flight `last` or by default to its last report point."""
    if sections := plan.case.beyond_one_curve():
        fix = f"use {setting('solver', 'monte-carlo')}, or leave the solver to be chosen"
        raise InputError("cannot be solved by quadrature", fix, sections[0])
    asked = tuple(dict.fromkeys(methods or plan.case.analysis.methods))
    end = int(last or plan.flights[-1])
    if has_wander(plan.case):
        return ExactCurve(plan, asked, wandering.solve(plan, asked, end, progress))
    return ExactCurve(plan, asked, quadrature.solve(plan, asked, end, progress))


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """For a plan that holds some of a case's parts: its last flight's risk, and its likelihood."""
    solver = wandering if has_wander(plan.case) else quadrature
    return solver.solve_share(plan, method, whole)


def risk_curve(
    case: Case,
    *,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> RiskCurve:
    """The risk curve of a case, by default by its own methods and to its own horizon.

    Whatever the methods, it knows the chance of failure over any span, and the shares of
    survivors found. `progress(done, total)` is called as the work goes on.
    """
    if default_solver(case) == "quadrature":
        curve = exact_curve(Plan.of(case, last), methods, last, progress)
        if progress is not None:
            # Whoever watches the progress expects the work to be done now, not when first asked.
            curve.solved.over(1, curve.last)
            curve.solved.solver.finish()
        return curve
    from riskengine.solver.sampling.solver import solve

    asked, flights = tuple(methods or case.analysis.methods), case.report_flights()
    # Sampling finds the chance of survival only if a method needs it, as freudenthal does.
    analysis = case.analysis.replace(methods=tuple(dict.fromkeys((*asked, "freudenthal"))))
    if last is not None and last != case.horizon:
        analysis = analysis.at_flights([*flights[flights < last], last])
    result = solve(Plan.of(case.replace(analysis=analysis)), None, progress)
    return PointCurve(result, case)


def remember(result: xr.Dataset, curve: ExactCurve) -> None:
    """Keep the curve behind a fresh result, so that `curve_of` need not solve it again."""
    _remembered[result.attrs["input_digest"]] = curve
    for digest in list(_remembered)[:-_MOST_REMEMBERED]:
        _remembered.pop(digest, None)


def curve_of(result: xr.Dataset) -> RiskCurve:
    """The curve behind a result of `sfpof`, fresh or loaded. Only quadrature is run again."""
    if result.attrs["solver"] != "quadrature":
        return PointCurve(result)
    known = _remembered.get(result.attrs.get("input_digest", ""))
    return known or risk_curve(Case.model_validate_json(result.attrs["inputs"]))


class PlanTrials:
    """Curves of one case, with its inspections at one set of times after another.

    `kinds` are the indices of the inspections being planned. The others keep their own times. To
    save work, a trial is solved only from the last inspection that it shares with an earlier one.
    """

    def __init__(self, case: Case, method: Method, kinds: Sequence[int], last: int) -> None:
        self.case, self.method, self.kinds, self.last = case, method, kinds, last
        self._plan = Plan.of(case, last)
        self._others = [event for event in self._plan.events if event[1] not in kinds]
        uninspected = self._plan.inspected_at(())
        self._solve: Callable[[Events, int], quadrature.SolvedPlan | wandering.WanderingPlan]
        if has_wander(case):
            self._solve = wandering.open_to_plans(uninspected, method, last)
        else:
            problem = Problem(uninspected, [method], last, may_add_inspections=True)
            self._solve = functools.partial(quadrature.SolvedPlan, quadrature.Passes(problem))

    def _case(self, events: Events) -> Case:
        """The case with these times. A planned kind that has no time is left out."""
        inspections = []
        for index, kind in enumerate(self.case.inspection):
            if index not in self.kinds:
                inspections.append(kind)
                continue
            flights = tuple(flight for flight, which in events if which == index)
            if flights:
                inspections.append(kind.replace(flights=flights, hours=None))
        return self.case.replace(inspection=inspections)

    def curve(self, events: Events, last: int | None = None) -> RiskCurve:
        """The curve under a plan, to flight `last` or by default to the end."""
        end = int(last or self.last)
        every = tuple(event for event in sorted((*self._others, *events)) if event[0] <= end)
        solved = self._solve(every, end)
        plan = self._plan.inspected_at(every)
        return ExactCurve(plan, [self.method], solved, lambda: self._case(events))
