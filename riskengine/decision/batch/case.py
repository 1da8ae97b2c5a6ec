"""One case of a batch: what is asked of it, how it is run, and what comes back.

This is all that a worker needs. The solver is imported only once a case has to be solved.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.errors import InputError
from riskengine.model.case import Case
from riskengine.version import FORMAT_VERSION, __version__

CURVES = ("sfpof", "sfhpof", "sfpof_error", "converged")


@dataclass(frozen=True)
class BatchCase:
    """A case in a batch, with what is known of one aircraft's location.

    `case` is a `Case`, or a function that a worker calls for it and the files that it came from.
    `hours` have been flown, and `period` hours are to come. `usage` is a fixed factor on the rate
    of crack growth. `inspections` replaces the times of all the case's inspections: each is
    (hours, the name of one of its kinds), a blank name meaning the first kind. `aircraft`,
    `severity` and `period` override the batch's. A `problem` marks the case as bad from the start.
    """

    name: str
    case: Case | Callable[[], tuple[Case, Sequence[Any]]] | None
    _: KW_ONLY
    tail: str = ""
    location: str = ""
    hours: float | None = None
    period: float | None = None
    usage: float | None = None
    inspections: tuple[tuple[float, str], ...] | None = None
    aircraft: str | None = None
    severity: str | None = None
    sources: tuple[str, ...] = ()
    problem: str = ""

    def loaded(self) -> BatchCase:
        """The same, holding its `Case` itself, or else the `problem` with reading it."""
        if not callable(self.case):
            return self
        try:
            case, sources = self.case()
        except Exception as error:
            return dataclasses.replace(self, case=None, problem=describe(error))
        return dataclasses.replace(self, case=case, sources=tuple(map(str, sources)))

    def overridden(self) -> Case:
        """The loaded case, with this aircraft's usage and inspections."""
        if self.problem or not isinstance(self.case, Case):
            raise InputError(self.problem or "is not a case")
        case, changes = self.case, dict[str, Any]()
        if self.usage is not None:
            changes["scatter"] = {**dict(case.scatter or {}), "usage": self.usage}
        if self.inspections is not None:
            changes["inspection"] = _inspected_at(case, self.inspections)
        return case.replace(**changes) if changes else case


def _inspected_at(case: Case, history: Sequence[tuple[float, str]]) -> list[dict[str, Any]]:
    names = [kind.name for kind in case.inspection]
    if history and not names:
        fix = "add an [[inspection]] to the base case, for its POD and repair"
        raise InputError("are listed, but the case has none", fix, "inspections")
    times: dict[int, list[float]] = {}
    for hours, name in history:
        if name and names.count(name) != 1:
            fix = f"name one of the case's inspections: {', '.join(map(repr, names))}"
            raise InputError(f"{name!r} is not one kind of inspection", fix, "inspections")
        times.setdefault(names.index(name) if name else 0, []).append(hours)
    return [
        {**dict(case.inspection[kind]), "flights": None, "hours": times[kind]}
        for kind in sorted(times)
    ]


class Task(NamedTuple):
    """A case to run. `known` is the key of its finished outcome, if an earlier run left one."""

    item: BatchCase
    method: str | None
    exact: bool
    known: str = ""
    version: str = __version__


class Outcome(NamedTuple):
    """A finished case, a `problem`, or (with a `key` alone) word that the known outcome stands.

    `key` is a digest of all that the answer depends on. `facts` is JSON. `numbers` holds rows of
    little-endian floats: the flights, the cumulative probability and `CURVES` by method, then the
    inspections and the detected shares by method.
    """

    name: str
    key: str = ""
    facts: str = ""
    inputs: str = ""
    numbers: bytes = b""
    sources: tuple[str, ...] = ()
    problem: str = ""


def describe(error: BaseException) -> str:
    """Why a case failed."""
    if isinstance(error, InputError):
        return str(error)
    return f"an unexpected {type(error).__name__} ({error}). Run this case alone for the details."


def _run(task: Task) -> Outcome:
    item = task.item.loaded()
    if task.version != __version__:
        problem = f"a worker has riskengine {__version__}, not {task.version}"
        raise InputError(problem, "install the same version everywhere")
    case = item.overridden()
    rarm_scheme(item.aircraft or "")
    severity_letter(item.severity or "")
    inputs = case.model_dump_json(exclude_none=True)
    asked = [FORMAT_VERSION, __version__, item.aircraft, item.hours, item.period, *task[1:3]]
    key = hashlib.sha256((json.dumps(asked) + inputs).encode()).hexdigest()
    if key == task.known:
        return Outcome(item.name, key, sources=item.sources)

    from riskengine.decision.checks import check_case, input_warnings
    from riskengine.decision.classification.assessment import Assessor

    assessor = Assessor(
        case, aircraft=item.aircraft or "", method=task.method, hours=item.hours, period=item.period
    )
    if assessor.case is not case:
        case = assessor.case
        inputs = case.model_dump_json(exclude_none=True)
    result = assessor.solve(threads=1)
    if "growth curve is extrapolated" in result.attrs["warnings"] and not task.exact:
        # Weighing how much of the risk rests on that would take two more runs.
        assessor.notes += [*input_warnings(case), *result.attrs["warnings"].splitlines()]
    else:
        assessor.notes += check_case(case, result)
    facts = vars(assessor.assess(result, exact=task.exact))

    # The case's own flights and methods are kept, and not those that the assessment added.
    given, flights, methods = result.variables, case.report_flights(), case.analysis.methods
    kept, count = given["flight"].values.searchsorted(flights), len(methods)
    curves = [given[name].values[:count, kept] for name in CURVES]
    stops = given["inspection"].values
    rows = [flights, given["cumulative_pof"].values[kept], *curves, stops]
    numbers = np.concatenate([*map(np.ravel, rows), given["detected"].values[:count].ravel()])
    usage = case.scatter.usage if case.scatter else None
    facts = facts | {
        "converged": facts["converged"] and bool(curves[-1].all()),
        "title": case.title,
        "solver": result.attrs["solver"],
        "hours_per_flight": case.usage.hours_per_flight,
        "usage": 1.0 if usage is None else (usage.atoms() or [(math.nan, 0)])[0][0],
        "methods": methods,
        "flights": flights.size,
        "inspections": stops.size,
    }
    packed = numbers.astype("<f8").tobytes()
    return Outcome(item.name, key, json.dumps(facts), inputs, packed, item.sources)


def run_tasks(tasks: Sequence[Task]) -> tuple[list[Outcome], float]:
    """Run cases, going on past bad ones. Returns their outcomes and the seconds taken."""
    start, outcomes = time.perf_counter(), []
    for task in tasks:
        try:
            outcomes.append(_run(task))
        except Exception as error:
            outcomes.append(Outcome(task.item.name, problem=describe(error)))
    return outcomes, time.perf_counter() - start
