"""The risk curve: SFPOF on every flight, and the questions that every decision asks of it."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.solver.curve.base import RiskCurve
from riskengine.solver.curve.exact import ExactCurve
from riskengine.solver.curve.locations import can_be_split
from riskengine.solver.curve.points import PointCurve
from riskengine.solver.curve.similar import SimilarCurve, SimilarTrials, similar_curve
from riskengine.solver.curve.solving import ExactTrials, exact_curve, solve_share
from riskengine.solver.plan import Events, Plan
from riskengine.solver.quadrature.solver import Progress
from riskengine.solver.request import Solver

if TYPE_CHECKING:
    from riskengine.solver.curve.sampled import SampledTrials

__all__ = [
    "Events",
    "ExactCurve",
    "PlanTrials",
    "PointCurve",
    "RiskCurve",
    "SimilarCurve",
    "curve_of",
    "default_solver",
    "exact_curve",
    "needs_sampling",
    "quadrature_curve",
    "remember",
    "risk_curve",
    "searchable_curve",
    "solve_share",
]

# The latest curves by quadrature, oldest first, each under the digest of its inputs.
_MOST_REMEMBERED = 4
_remembered: dict[str, ExactCurve | SimilarCurve] = {}
# The limit of a case that has none.
_DEFAULT_LIMIT = 1e-7

# Choosing the solver for similar locations solves them, so that curve is kept for whoever chose.
_similar_curve = functools.lru_cache(maxsize=_MOST_REMEMBERED)(similar_curve)


def _of_locations(case: Case, methods: Iterable[str] | None, last: int | None) -> SimilarCurve:
    asked = tuple(dict.fromkeys(methods or case.analysis.methods))
    return _similar_curve(case, asked, None if last == case.horizon else last)


def default_solver(case: Case) -> Solver:
    """Quadrature for one crack on one curve, and otherwise sampling.

    Similar locations go to the quadrature if its bounds meet the tolerance on every report point.
    """
    if not case.beyond_one_curve():
        return "quadrature"
    is_tight = can_be_split(case) and _of_locations(case, None, None).is_tight()
    return "quadrature" if is_tight else "monte-carlo"


def needs_sampling(
    case: Case,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    limits: Sequence[float] = (),
) -> bool:
    """Whether `risk_curve` samples a case.

    For a decision, the bounds on similar locations need to be tight only near the `limits`, which
    are by default the case's.
    """
    if not case.beyond_one_curve():
        return False
    if not can_be_split(case):
        return True
    return not _of_locations(case, methods, last).judged_by(limits or _limits(case)).is_tight()


def _limits(case: Case) -> Sequence[float]:
    return case.analysis.limits or (_DEFAULT_LIMIT,)


def quadrature_curve(
    case: Case,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> ExactCurve | SimilarCurve:
    """A case's curve by quadrature, however wide its bounds. Refuses one that must be sampled."""
    sections = case.beyond_one_curve()
    if not sections:
        return exact_curve(Plan.of(case, last), methods, last, progress)
    if not can_be_split(case):
        fix = f"use {setting('solver', 'monte-carlo')}, or leave the solver to be chosen"
        raise InputError("cannot be solved by quadrature", fix, sections[-1])
    if progress is not None:
        progress(1, 1)
    return _of_locations(case, methods, last)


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
    asked = tuple(methods or case.analysis.methods)
    if not needs_sampling(case, asked, last):
        curve = quadrature_curve(case, asked, last, progress)
        if isinstance(curve, SimilarCurve):
            return curve.judged_by(_limits(case))
        if progress is not None:
            # Whoever watches the progress expects the work to be done now, not when first asked.
            curve.solved.over(1, curve.last)
            curve.solved.solver.finish()
        return curve
    # Sampling finds the chance of survival only if a method needs it, as freudenthal does.
    analysis = case.analysis.replace(methods=tuple(dict.fromkeys((*asked, "freudenthal"))))
    if last is not None and last != case.horizon:
        flights = case.report_flights()
        analysis = analysis.at_flights([*flights[flights < last], last])
    return PointCurve(_sampled(case.replace(analysis=analysis), progress), case)


@functools.lru_cache(maxsize=2)
def _sampled(case: Case, progress: Progress | None) -> xr.Dataset:
    """It is kept, since a plan is confirmed, checked and described from the same run."""
    # Imported here, so that a run by quadrature never loads the sampler's kernels.
    from riskengine.solver.sampling.solver import solve

    return solve(Plan.of(case), None, progress)


def searchable_curve(case: Case, method: Method, last: int) -> RiskCurve:
    """As `risk_curve`, but a sampled one can be asked about any flight, and samples it then."""
    if needs_sampling(case, [method], last):
        return PlanTrials(case, method, (), last, is_sampled=True).curve(())
    return risk_curve(case, methods=[method], last=last)


def remember(result: xr.Dataset, curve: ExactCurve | SimilarCurve) -> None:
    """Keep the curve behind a fresh result, so that `curve_of` need not solve it again."""
    _remembered[result.attrs["input_digest"]] = curve
    for digest in list(_remembered)[:-_MOST_REMEMBERED]:
        _remembered.pop(digest, None)


def curve_of(result: xr.Dataset) -> RiskCurve:
    """The curve behind a result of `sfpof`, fresh or loaded. Only quadrature is run again."""
    if result.attrs["solver"] != "quadrature":
        return PointCurve(result)
    known = _remembered.get(result.attrs.get("input_digest", ""))
    return known or quadrature_curve(Case.model_validate_json(result.attrs["inputs"]))


class PlanTrials:
    """Curves of one case, with its inspections at one set of times after another.

    `kinds` are the indices of the inspections being planned. The others keep their own times. To
    save work, a trial is solved only from the last inspection that it shares with an earlier one.
    If it `is_sampled`, the chance of failure and the shares found are known only `with_totals`.
    """

    def __init__(
        self,
        case: Case,
        method: Method,
        kinds: Sequence[int],
        last: int,
        *,
        is_sampled: bool = False,
        with_totals: bool = False,
    ) -> None:
        self.case, self.method, self.kinds, self.last = case, method, kinds, last
        plan = Plan.of(case, last)
        self._others = [event for event in plan.events if event[1] not in kinds]
        self._trials: ExactTrials | SimilarTrials | SampledTrials
        if is_sampled:
            from riskengine.solver.curve import sampled

            methods = [method, "freudenthal"] if with_totals else [method]
            self._trials = sampled.SampledTrials(plan, methods, last)
        elif case.beyond_one_curve():
            self._trials = SimilarTrials(plan, method, last)
        else:
            self._trials = ExactTrials(plan, [method], last)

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
        return self._trials.curve(every, end, lambda: self._case(events))
