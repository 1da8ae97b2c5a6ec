"""Classify many cases at once."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.decision.batch.case import BatchCase
from riskengine.decision.batch.job import BatchJob
from riskengine.decision.classification.rarm import RiskMatrix, provisional_matrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.jobs.job import Outcome
from riskengine.decision.jobs.run import Journal, run_jobs
from riskengine.model.analysis import METHODS, Analysis
from riskengine.model.case import Case

if TYPE_CHECKING:
    import xarray as xr

MOST_CASES = 200_000
LONGEST_PERIOD_HOURS = 1e7
# Cases times methods times report points, of which each takes 25 bytes.
MOST_VALUES = 50_000_000
# Reading every file here would leave the workers idle, so only some are read ahead.
_FILES_READ_AHEAD = 100


def _check(items: Sequence[BatchCase], method: str | None, period: float | None) -> None:
    if not 1 <= len(items) <= MOST_CASES:
        problem = "has no cases" if not items else f"has more than {MOST_CASES:,} cases"
        raise InputError(f"the batch {problem}", f"give from 1 to {MOST_CASES:,}")
    for key in ("aircraft", "severity"):
        for item in items:
            if not (getattr(item, key) or item.problem):
                fix = f"give --{key}, or fill in that column of the fleet table"
                raise InputError(f"is not given for case {item.name!r}", fix, key)
    if method is not None and method not in METHODS:
        raise InputError(f"{method!r} is not known", f"use one of {', '.join(METHODS)}", "method")
    if period is not None and not 0 < period <= LONGEST_PERIOD_HOURS:
        fix = f"give hours above 0, up to {LONGEST_PERIOD_HOURS:,.0f}"
        raise InputError(f"{period:g} is out of range", fix, "period")


class _Room:
    """Refuses a batch of `count` cases as soon as one shows that its result would be too large."""

    def __init__(self, count: int) -> None:
        self.count, self.methods, self.widest = count, set[str](), 0

    def take(self, methods: Iterable[str], points: int) -> None:
        self.methods.update(methods)
        self.widest = max(self.widest, points)
        if (values := self.count * len(self.methods) * self.widest) > MOST_VALUES:
            problem = f"the result would hold {values:,} values of each curve"
            fix = f"split the batch, or report fewer points: the limit is {MOST_VALUES:,}"
            raise InputError(problem, fix)

    def look_ahead(self, items: Sequence[BatchCase], method: str | None) -> None:
        """Take the cases that are at hand, and a spread of those that are still in files."""
        unread = [item for item in items if callable(item.case)]
        if len(items) * len(METHODS) * limits.REPORT_POINTS <= MOST_VALUES:
            return
        spread = [item.loaded() for item in unread[:: len(unread) // _FILES_READ_AHEAD + 1]]
        for case in {id(item.case): item.case for item in (*items, *spread)}.values():
            if isinstance(case, Case):
                self.take(
                    [*case.analysis.methods, *filter(None, [method])], case.report_flights().size
                )


def classify_batch(
    cases: Iterable[BatchCase] | Mapping[str, Case],
    *,
    aircraft: str | None = None,
    severity: str | None = None,
    method: str | None = None,
    period: float | None = None,
    period_flights: int | None = None,
    tolerance: float | None = None,
    exact: bool = False,
    matrix: RiskMatrix | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Solve and classify every case, into one dataset with a leading `case` dimension.

    Each case is classified by its worst flight over the next `period` hours or `period_flights`,
    or to its horizon, under `method` (by default lincoln, or the case's first if it lacks that).
    Every flight counts, unless the case must be sampled; `exact` changes nothing. `tolerance`
    replaces each case's own.

    Cases run on `workers` spawned processes (by default one for each core, given enough work), or
    on the Dask cluster at `scheduler`. A bad case does not stop the rest: it is listed along
    `failed_case`. Cases that `journal` holds are not solved again unless their inputs have changed.
    """
    if aircraft is not None:
        rarm_scheme(aircraft)
    if severity is not None:
        severity_letter(severity)
    if isinstance(cases, Mapping):
        cases = [BatchCase(name, case) for name, case in cases.items()]
    items = [
        dataclasses.replace(
            item,
            aircraft=item.aircraft or aircraft,
            severity=item.severity or severity,
            period=period if item.period is None else item.period,
        )
        for item in itertools.islice(cases, MOST_CASES + 1)
    ]
    _check(items, method, period)
    if period_flights is not None:
        if period is not None:
            raise InputError("cannot go with period", "give one of them", "period_flights")
        if not (isinstance(period_flights, numbers.Integral) and period_flights > 0):
            raise InputError(f"{period_flights!r} is not allowed", "give whole flights", "period")
    if tolerance is not None:
        Analysis(flights=1, tolerance=tolerance)
    room = _Room(sum(not item.problem for item in items))
    room.look_ahead(items, method)

    finished: dict[str, tuple[Outcome, dict[str, Any]]] = {}
    jobs = [BatchJob(item, method, period_flights, tolerance) for item in items]
    run = run_jobs(jobs, workers=workers, scheduler=scheduler, journal=journal, progress=progress)
    with contextlib.closing(run):
        for outcome in run:
            facts = {} if outcome.problem else outcome.unpacked()[0]
            finished[outcome.name] = outcome, facts
            if facts:
                room.take(facts["methods"], max(facts["flights"], facts["inspections"]))

    from riskengine.decision.batch.dataset import to_dataset

    cases_run = [(item, *finished[item.name]) for item in items]
    return to_dataset(cases_run, matrix or provisional_matrix(), period, period_flights)
