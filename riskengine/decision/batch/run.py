"""Classify many cases at once."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, as_attributes, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.batch.case import BatchItem
from riskengine.decision.batch.job import BatchJob, CaseResult
from riskengine.decision.batch.request import BatchRequest
from riskengine.decision.jobs.job import Outcome
from riskengine.decision.jobs.run import Journal, run_jobs
from riskengine.model.analysis import METHODS
from riskengine.model.case import Case

if TYPE_CHECKING:
    import xarray as xr

MOST_CASES = 200_000
# Cases times methods times report points, of which each takes 25 bytes.
MOST_VALUES = 50_000_000
# Reading every file here would leave the workers idle, so only some are read ahead.
_FILES_READ_AHEAD = 100
_REFITTED = "automatic refit/"


def solve_batch(
    cases: Iterable[BatchItem],
    request: BatchRequest,
    *,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Solve and classify every case, into one dataset. A bad case does not stop the rest.

    Cases that `journal` holds are not solved again, unless their inputs have changed.
    """
    items = [_with_defaults(item, request) for item in itertools.islice(cases, MOST_CASES + 1)]
    _check(items)
    size_guard = _SizeGuard(sum(not item.problem for item in items))
    size_guard.look_ahead(items, request.method)

    def outcomes_of(own: Sequence[BatchItem]) -> Generator[Outcome]:
        options = request.method, request.period_flights, request.tolerance
        return run_jobs(
            [BatchJob(item, *options) for item in own],
            workers=request.workers,
            scheduler=request.scheduler,
            journal=journal,
            progress=progress,
        )

    results: dict[str, CaseResult] = {}
    problems: dict[str, str] = {}
    sources: dict[str, tuple[str, ...]] = {}
    with contextlib.closing(outcomes_of(items)) as outcomes:
        for outcome in outcomes:
            if outcome.problem:
                problems[outcome.name] = outcome.problem
                continue
            results[outcome.name] = result = CaseResult.of(outcome)
            sources[outcome.name] = outcome.sources
            points = max(result.curves.flights.size, result.curves.inspections.size)
            size_guard.add(result.figures.methods, points)

    # xarray is slow to import, and the workers need not wait for it.
    from riskengine.decision.batch.dataset import FailedCase, SolvedCase, to_dataset

    solved, failed = [], []
    for item in items:
        if item.name in problems:
            failed.append(FailedCase(item, problems[item.name]))
        else:
            solved.append(SolvedCase(item, results[item.name], sources[item.name]))
    batch = to_dataset(solved, failed, request)
    try:
        return _with_refit(batch, items, outcomes_of)
    except InputError as error:
        statement = f"The initial sizes could not be refitted to the findings: {error}"
        diagnostics = [
            *from_attributes(batch.attrs),
            Diagnostic("automatic-refit-failed", statement),
        ]
        return batch.assign_attrs(as_attributes(diagnostics))


def _with_refit(
    batch: xr.Dataset,
    items: Sequence[BatchItem],
    outcomes_of: Callable[[Sequence[BatchItem]], Generator[Outcome]],
) -> xr.Dataset:
    """The batch with each case's refitted risk too, if its findings contradict its cases."""
    if not any('"history"' in inputs for inputs in batch["inputs"].values.tolist()):
        return batch
    from riskengine.decision.batch.findings import refitted_items

    # They have names of their own, so that the resume journal keeps both answers.
    refitted = refitted_items(batch, items)
    renamed = [dataclasses.replace(item, name=_REFITTED + item.name) for item in refitted]
    if not renamed:
        return batch
    peaks, chances = batch["peak_sfpof"].copy(), batch["period_pof"].copy()
    with contextlib.closing(outcomes_of(renamed)) as outcomes:
        for outcome in outcomes:
            case = outcome.name.removeprefix(_REFITTED)
            if outcome.problem:
                raise InputError(f"{case}: {outcome.problem}")
            figures = CaseResult.of(outcome).figures
            peaks.loc[case], chances.loc[case] = figures.peak_sfpof, figures.period_pof
    for column in (peaks, chances):
        column.attrs["long_name"] += ", with the initial sizes refitted to the findings"
    return batch.assign(refitted_peak_sfpof=peaks, refitted_period_pof=chances)


def _with_defaults(item: BatchItem, request: BatchRequest) -> BatchItem:
    return dataclasses.replace(
        item,
        aircraft=item.aircraft or request.aircraft,
        severity=item.severity or request.severity,
        period=request.period if item.period is None else item.period,
    )


def _check(items: Sequence[BatchItem]) -> None:
    if not items:
        raise InputError("the batch has no cases", "give at least one")
    if len(items) > MOST_CASES:
        raise InputError(f"the batch has more than {MOST_CASES:,} cases", "split it")
    for key in ("aircraft", "severity"):
        for item in items:
            if not (getattr(item, key) or item.problem):
                fix = f"give {option(key)}, or fill in that column of the fleet sheet"
                raise InputError(f"is not given for case {item.name!r}", fix, key)


class _SizeGuard:
    """Refuses a batch as soon as one of its cases shows that the result would be too large."""

    def __init__(self, cases: int) -> None:
        self._cases = cases
        self._methods: set[str] = set()
        self._most_points = 0

    def add(self, methods: Iterable[str], points: int) -> None:
        """Count a case that has these methods, at this many report points."""
        self._methods.update(methods)
        self._most_points = max(self._most_points, points)
        values = self._cases * len(self._methods) * self._most_points
        if values > MOST_VALUES:
            problem = f"the result would hold {values:,} values of each curve"
            fix = f"split the batch, or report fewer points: the limit is {MOST_VALUES:,}"
            raise InputError(problem, fix)

    def look_ahead(self, items: Sequence[BatchItem], method: str | None) -> None:
        """Count the cases that are at hand, and an even sample of those still in files."""
        if len(items) * len(METHODS) * limits.REPORT_POINTS <= MOST_VALUES:
            return
        unread = [item for item in items if callable(item.case)]
        step = len(unread) // _FILES_READ_AHEAD + 1
        sample = [item.loaded() for item in unread[::step]]
        # The rows of a fleet sheet share a few base cases.
        distinct = {id(item.case): item.case for item in (*items, *sample)}
        for case in distinct.values():
            if isinstance(case, Case):
                methods = [*case.analysis.methods, method] if method else case.analysis.methods
                self.add(methods, case.report_flights().size)
