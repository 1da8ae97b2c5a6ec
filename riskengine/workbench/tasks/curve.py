"""The live risk curve, and the whole report on it."""

from __future__ import annotations

import contextlib

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.io import examples
from riskengine.io.case import load_case
from riskengine.model.case import Case
from riskengine.model.records.base import Count, Record
from riskengine.model.records.table import read_logs_of, reading_diagnostics
from riskengine.report.answer import Answer, TextTable
from riskengine.report.curves import known_curve
from riskengine.report.registry import describe
from riskengine.report.render.terminal import diagnostics_data
from riskengine.report.request import ReportRequest
from riskengine.report.words import DEFAULT_LIMITS, Clock
from riskengine.solver.curve.base import STANDARD_ERRORS, RiskCurve, margin_of
from riskengine.solver.dispatch import full_result, sfpof
from riskengine.workbench.tasks.job import Reply, TaskInput

# The case that was last solved, and its result. The page asks about a case again once the edits
# pause, and sampling it twice would be slow.
_latest: list[tuple[Case, xr.Dataset]] = []


class _CurveView(Record):
    """What the page wants to see of the curve."""

    window: tuple[Count, Count] | None = None
    """The first and last flights that the plot is zoomed to, between which it needs more points."""
    thorough: bool = False
    """Whether to run the checks of the case's assumptions, which take further solves."""


def _line(risk: RiskCurve, method: str, flights: NDArray[np.int64]) -> Reply:
    """One method's SFPOF at `flights`. `rough` lists the points that miss the tolerance."""
    margins = []
    if risk.is_sampled:
        # `fmin` makes an unknown margin (NaN) 1, which is as wide as a probability can be.
        margins = np.fmin(margin_of(risk.error(method, flights), is_sampled=True), 1.0).tolist()
    return {
        "method": method,
        "sfpof": risk.sfpof(method, flights).tolist(),
        "margins": margins,
        "rough": np.flatnonzero(np.logical_not(risk.converged(method, flights))).tolist(),
    }


def _lines(case: Case, result: xr.Dataset, window: tuple[int, int] | None) -> Reply:
    """Each method's curve, at the report points and at the flights that give it its shape."""
    risk = known_curve(case, result, is_stored=False).curve
    spans = [(1, risk.last)] if window is None else [(1, risk.last), window]
    outlines = (risk.outline(method, *span) for method in risk.methods for span in spans)
    flights = np.unique(np.concatenate((*outlines, case.report_flights())))
    return {
        "flights": flights.tolist(),
        "lines": [_line(risk, method, flights) for method in risk.methods],
        "exact": not risk.is_sampled,
        "standard_errors": STANDARD_ERRORS,
    }


def _table_data(table: TextTable) -> Reply:
    return {
        "title": table.title,
        "headers": table.headers,
        "rows": table.shown,
        "left": table.left,
        "note": table.footnote,
    }


def _words(answer: Answer) -> Reply:
    """What the terminal would say of the curve."""
    assert answer.verdict is not None
    accepted = [f"{each.code}: {each.reason}" for each in answer.acceptances]
    return {
        "verdict": {**vars(answer.verdict), "label": answer.verdict.label, "accepted": accepted},
        "diagnostics": diagnostics_data(answer)["diagnostics"],
        "tables": [_table_data(block) for block in answer.lead if isinstance(block, TextTable)],
    }


def _inspection_flights(case: Case) -> list[list[int]]:
    """The flights of each kind of inspection, in the case's order."""
    flights: list[list[int]] = [[] for _ in case.inspection]
    for flight, kind in case.inspection_events():
        flights[kind].append(flight)
    return flights


def _curve(case: Case, result: xr.Dataset, view: _CurveView) -> Reply:
    clock = Clock.of(case)
    return {
        **_lines(case, result, view.window),
        **_words(
            describe(
                result, is_stored=False, is_thorough=view.thorough, tries_assumptions=view.thorough
            )
        ),
        "hours_per_flight": clock.hours_per_flight,
        "unit": clock.unit,
        "today": clock.today,
        "limits": case.analysis.limits or DEFAULT_LIMITS,
        "inspections": _inspection_flights(case),
        "readLogs": [read_log.summary() for read_log in read_logs_of(case)],
    }


def curve(job: TaskInput) -> Reply:
    """The points to draw, and the verdict and the diagnostics of `riskengine sfpof`."""
    case, view = job.case(), job.request(_CurveView)
    if view.thorough:
        for solved, result in _latest.copy():
            if solved == case and reading_diagnostics(solved) == reading_diagnostics(case):
                return _curve(case, result, view)
    result = sfpof(case, progress=job.progress)
    _latest[:] = [(case, result)]
    return _curve(case, result, view)


def _answer(job: TaskInput) -> Answer:
    """The case's answer. The options are the class, severity and matrix of the Classify tab."""
    case, request = job.case(), ReportRequest.from_dict(job.options_with_matrix())
    hazard = {key: getattr(request, key) for key in ("aircraft", "severity", "matrix")}
    return describe(full_result(case, progress=job.progress), is_stored=False, **hazard)


def report(job: TaskInput) -> Reply:
    """What `riskengine sfpof --report` gives."""
    return job.shown(_answer(job))


def result(job: TaskInput) -> Reply:
    """The same answer, to be downloaded and not shown."""
    return {"answer": job.answers.keep(_answer(job))}


def warm_up() -> None:
    """Load the solver, or on a first run compile it, while the user chooses a case."""
    with contextlib.suppress(InputError):
        case = load_case(examples.FOLDER / "wing-hole.toml")
        _curve(case, sfpof(case), _CurveView())
