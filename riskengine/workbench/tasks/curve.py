"""The live risk curve, and the whole report on it."""

from __future__ import annotations

import contextlib

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.io import examples
from riskengine.io.case import load_case
from riskengine.model.base import Count, Record
from riskengine.model.case import Case
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer, TextTable
from riskengine.report.answers.risk.reading import STANDARD_ERRORS
from riskengine.report.curves import backing
from riskengine.report.registry import describe
from riskengine.report.words import DEFAULT_LIMITS, Clock
from riskengine.solver.dispatch import sfpof
from riskengine.workbench.tasks.job import Reply, Task

# The page asks about a case again once it has settled, and sampling it twice would be slow.
_latest: list[tuple[Case, xr.Dataset]] = []


class _View(Record):
    """The flights that the plot is zoomed to, and whether to weigh the case's assumptions."""

    window: tuple[Count, Count] | None = None
    thorough: bool = False


def _lines(case: Case, result: xr.Dataset, window: tuple[int, int] | None) -> Reply:
    risk = backing(case, result, is_stored=False).curve
    spans = [(1, risk.last), *filter(None, [window])]
    outlines = (risk.outline(method, *span) for method in risk.methods for span in spans)
    flights = np.unique(np.concatenate((*outlines, case.report_flights())))

    def line(method: str) -> Reply:
        errors = np.empty(0) if risk.is_exact else risk.error(method, flights)
        return {
            "method": method,
            "sfpof": risk.sfpof(method, flights).tolist(),
            # An unknown error is as wide as a probability can be.
            "margins": np.fmin(STANDARD_ERRORS * errors, 1.0).tolist(),
            "rough": np.flatnonzero(np.logical_not(risk.converged(method, flights))).tolist(),
        }

    lines = [line(method) for method in risk.methods]
    return {"flights": flights.tolist(), "lines": lines, "exact": risk.is_exact}


def _words(answer: Answer) -> Reply:
    assert answer.verdict is not None
    tables = [
        {
            "title": t.title,
            "headers": t.headers,
            "rows": t.shown,
            "left": t.left,
            "note": t.footnote,
        }
        for t in answer.lead
        if isinstance(t, TextTable)
    ]
    verdict = {**vars(answer.verdict), "label": answer.verdict.label}
    return {"verdict": verdict, "warnings": answer.diagnostics, "tables": tables}


def _curve(case: Case, result: xr.Dataset, view: _View) -> Reply:
    clock, stops = Clock.of(case), case.inspection_events()
    return {
        **_lines(case, result, view.window),
        **_words(describe(result, is_stored=False, is_thorough=view.thorough)),
        "hours_per_flight": clock.hours_per_flight,
        "unit": clock.unit,
        "today": clock.today,
        "limits": case.analysis.limits or DEFAULT_LIMITS,
        "inspections": [
            [flight for flight, kind in stops if kind == index]
            for index in range(len(case.inspection))
        ],
        "accounts": [read_log.summary() for read_log in read_logs_of(case)],
    }


def curve(job: Task) -> Reply:
    """The points to draw, and the verdict and the warnings of `riskengine sfpof`."""
    case, view = job.case(), job.chosen(_View)
    result = next((found for old, found in _latest[:] if view.thorough and old == case), None)
    if result is None:
        result = sfpof(case, progress=job.progress)
        _latest[:] = [(case, result)]
    return _curve(case, result, view)


def _answer(job: Task) -> Answer:
    return describe(sfpof(job.case(), progress=job.progress), is_stored=False)


def report(job: Task) -> Reply:
    """What `riskengine sfpof --report` gives."""
    return job.shown(_answer(job))


def result(job: Task) -> Reply:
    """The same answer, to be downloaded and not shown."""
    return {"answer": job.shelf.keep(_answer(job))}


def warm_up() -> None:
    """Load the solver, or on a first run compile it, while the user chooses a case."""
    with contextlib.suppress(InputError):
        case = load_case(examples.FOLDER / "wing-hole.toml")
        _curve(case, sfpof(case), _View())
