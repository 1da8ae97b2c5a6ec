"""Classify many cases at once."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from riskengine.decision.batch import pools as batch_pools
from riskengine.decision.batch.case import BatchCase, Outcome, Task
from riskengine.decision.classification.rarm import RiskMatrix, provisional_matrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.errors import InputError
from riskengine.model.analysis import METHODS
from riskengine.model.case import Case

if TYPE_CHECKING:
    import xarray as xr

MOST_CASES = 200_000
LONGEST_PERIOD_HOURS = 1e7


class Journal(Protocol):
    """Finished cases that outlive a run."""

    def keys(self) -> Mapping[str, str]:
        """The key of each finished case, by name."""

    def get(self, name: str) -> Outcome:
        """A finished case."""

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Keep finished cases."""


def _check(
    items: Sequence[BatchCase], method: str | None, period: float | None, workers: int | None
) -> None:
    if not 1 <= len(items) <= MOST_CASES:
        problem = "has no cases" if not items else f"has more than {MOST_CASES:,} cases"
        raise InputError(f"the batch {problem}", f"give from 1 to {MOST_CASES:,}")
    name, count = collections.Counter(item.name for item in items).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} cases are called {name!r}", "list each once")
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
    if workers is not None and not 1 <= workers <= batch_pools.MOST_WORKERS:
        fix = f"give from 1 to {batch_pools.MOST_WORKERS}"
        raise InputError(f"{workers} is out of range", fix, "workers")


def _outcomes(
    tasks: Sequence[Task], workers: int | None, scheduler: str | None
) -> Iterator[list[Outcome]]:
    pool: batch_pools.Pool = batch_pools.ThisProcess()
    if scheduler is not None:
        pool = batch_pools.Cluster(scheduler)
    elif (count := min(workers or batch_pools.usable_cores(), len(tasks))) > 1:
        pool = batch_pools.LocalWorkers(count)
    with contextlib.closing(pool):
        try:
            yield from batch_pools.run_on(pool, tasks, len(tasks))
        except Exception as error:
            if scheduler is None or isinstance(error, InputError):
                raise
            fix = "check that it is up and that its workers have this riskengine, then run again"
            problem = f"the cluster failed ({type(error).__name__}: {error})"
            raise InputError(problem, fix, "scheduler") from None


def classify_batch(
    cases: Iterable[BatchCase] | Mapping[str, Case],
    *,
    aircraft: str | None = None,
    severity: str | None = None,
    method: str | None = None,
    period: float | None = None,
    exact: bool = False,
    matrix: RiskMatrix | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Solve and classify every case, into one dataset with a leading `case` dimension.

    Each case is classified by its worst flight over the next `period` hours, or to its horizon,
    under `method` (by default lincoln, or the case's first if it lacks that). The hours of entry
    to each level are interpolated between report points, or with `exact` found to the flight.

    Cases run on `workers` spawned processes (by default one for each core), or on the Dask
    cluster at `scheduler`. A bad case does not stop the rest: it is listed along `failed_case`.
    Cases that `journal` holds are not solved again unless their inputs have changed.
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
    _check(items, method, period, workers)
    known = {} if journal is None else journal.keys()
    tasks = [Task(item, method, exact, known.get(item.name, "")) for item in items]

    finished: dict[str, Outcome] = {}
    with contextlib.closing(_outcomes(tasks, workers, scheduler)) as parcels:  # type: ignore[type-var]
        for outcomes in parcels:
            if journal is not None:
                journal.add([outcome for outcome in outcomes if outcome.facts])
            for outcome in outcomes:
                if journal is not None and outcome.key and not outcome.facts:
                    outcome = journal.get(outcome.name)._replace(sources=outcome.sources)
                finished[outcome.name] = outcome
            if progress is not None:
                progress(len(finished), len(items))

    from riskengine.decision.batch.dataset import to_dataset

    pairs = [(item, finished[item.name]) for item in items]
    return to_dataset(pairs, matrix or provisional_matrix(), period)
