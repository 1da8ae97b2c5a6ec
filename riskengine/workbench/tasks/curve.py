"""The live risk curve, and the whole report on it."""

from __future__ import annotations

import contextlib
from typing import Any

import xarray as xr

from riskengine.errors import InputError
from riskengine.io import examples
from riskengine.io.case import load_case
from riskengine.model.base import Count, Record
from riskengine.model.case import Case
from riskengine.model.table import accounts_of
from riskengine.report.answer import Answer, Table
from riskengine.report.answers.risk.reading import STANDARD_ERRORS
from riskengine.report.curves import backing, outlined
from riskengine.report.registry import describe
from riskengine.report.words import DEFAULT_LIMITS, Clock
from riskengine.solver.dispatch import sfpof
from riskengine.workbench.tasks.job import Job, Reply

# The page asks about a case again once it has settled, and sampling it twice would be slow.
_latest: list[tuple[Case, xr.Dataset]] = []


class _View(Record):
    """The flights that the plot is zoomed to, and whether to weigh the case's assumptions."""

    window: tuple[Count, Count] | None = None
    thorough: bool = False


def _lines(case: Case, result: xr.Dataset, window: tuple[int, int] | None) -> Reply:
    curve, unsearched = backing(case, result, is_stored=False)
    drawn = result
    if not unsearched:
        closer = curve.outline(curve.methods[0], *window).tolist() if window else []
        drawn = outlined(curve, [*result["flight"].values, *closer])
    rows = zip(
        drawn["sfpof_method"].values.tolist(),
        *(drawn[name].values for name in ("sfpof", "sfpof_error", "converged")),
        strict=True,
    )

    def line(method: str, values: Any, errors: Any, converged: Any) -> Reply:
        # An unknown error is as wide as a probability can be.
        spans = [e * STANDARD_ERRORS if e <= 1 else 1.0 for e in errors.tolist() * bool(unsearched)]
        rough = (~converged.astype(bool)).nonzero()[0].tolist()
        return {"method": method, "sfpof": values.tolist(), "margins": spans, "rough": rough}

    flights = drawn["flight"].values.tolist()
    return {"flights": flights, "lines": [line(*row) for row in rows], "exact": not unsearched}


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
        if isinstance(t, Table)
    ]
    verdict = {**vars(answer.verdict), "label": answer.verdict.label}
    return {"verdict": verdict, "warnings": answer.warnings, "tables": tables}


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
        "accounts": [account.summary() for account in accounts_of(case)],
    }


def curve(job: Job) -> Reply:
    """The points to draw, and the verdict and the warnings of `riskengine sfpof`."""
    case, view = job.case(), job.chosen(_View)
    result = next((found for solved, found in _latest[:] if solved == case), None)
    if result is None or not view.thorough:
        result = sfpof(case, progress=job.progress)
        _latest[:] = [(case, result)]
    return _curve(case, result, view)


def report(job: Job) -> Reply:
    """What `riskengine sfpof --report` gives."""
    case = job.case()
    return job.shown(describe(sfpof(case, progress=job.progress), is_stored=False), case)


def warm_up() -> None:
    """Load the solver, or on a first run compile it, while the user chooses a case."""
    with contextlib.suppress(InputError):
        case = load_case(examples.FOLDER / "wing-hole.toml")
        _curve(case, sfpof(case), _View())
