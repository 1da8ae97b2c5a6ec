"""One crack's curves by quadrature: under one plan, or under one after another."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence

from riskengine.model.case import Case
from riskengine.model.wander import has_wander
from riskengine.solver.curve.exact import ExactCurve
from riskengine.solver.plan import Events, Plan
from riskengine.solver.quadrature import solver as quadrature
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.solver import Progress
from riskengine.solver.quadrature.wander import solver as wandering


def exact_curve(
    plan: Plan,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> ExactCurve:
    """A plan's curve by quadrature, to flight `last` or by default to its last report point."""
    assert not plan.case.beyond_one_curve(), "the quadrature follows one crack"
    asked = tuple(dict.fromkeys(methods or plan.case.analysis.methods))
    end = int(last or plan.flights[-1])
    if has_wander(plan.case):
        return ExactCurve(plan, asked, wandering.solve(plan, asked, end, progress))
    return ExactCurve(plan, asked, quadrature.solve(plan, asked, end, progress))


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """For a plan that holds some of a case's parts: its last flight's risk, and its likelihood."""
    solver = wandering if has_wander(plan.case) else quadrature
    return solver.solve_share(plan, method, whole)


class ExactTrials:
    """One crack's curves by `methods`, under any inspections in place of the plan's.

    To save work, a trial is solved only from the last inspection that it shares with an earlier
    one. Every solve has `prof-v3.2`, so it may follow the first of the methods at no cost.
    """

    def __init__(self, plan: Plan, methods: Sequence[str], last: int) -> None:
        self._plan, self._methods = plan.inspected_at(()), methods
        self._solve: Callable[[Events, int], quadrature.SolvedPlan | wandering.WanderingPlan]
        if has_wander(plan.case):
            self._solve = wandering.open_to_plans(self._plan, methods[0], last)
        else:
            problem = Problem(self._plan, methods[:1], last, may_add_inspections=True)
            self._solve = functools.partial(quadrature.SolvedPlan, quadrature.Passes(problem))

    def curve(self, events: Events, last: int, case: Callable[[], Case] | None) -> ExactCurve:
        """The curve under these inspections, to flight `last`. `case` gives its case."""
        plan = self._plan.inspected_at(events)
        return ExactCurve(plan, self._methods, self._solve(events, last), case)
