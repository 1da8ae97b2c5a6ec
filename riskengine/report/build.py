"""The HTML report of a case, a result, a batch or a simulation."""

from __future__ import annotations

import html
import itertools
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from riskengine.decision.classification.rarm import RiskMatrix, provisional_matrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.runs import LOWEST_LIMIT
from riskengine.errors import InputError
from riskengine.io.case import case_of
from riskengine.io.files import PathLike, write_text
from riskengine.model.case import Case
from riskengine.report.levels import Hazard
from riskengine.report.page import Page, clipped, render
from riskengine.report.reading import read, require_curves
from riskengine.report.risk_page import risk_page
from riskengine.report.verdict import Verdict
from riskengine.solver.dispatch import sfpof

MOST_LIMITS = 20
_DEFAULT_LIMITS = (1e-7, 1e-5)
# The command that draws each other kind of result.
_OTHER_KINDS = {
    "update": "update",
    "bands": "bands",
    "tornado": "sensitivity",
    "sweep": "sensitivity",
    "drivers": "sensitivity",
}


@dataclass(frozen=True)
class Report:
    """A report: the page as `html`, and what it says as data.

    `kind` is "risk", "batch" or "simulation". `riskengine_version` and `input_digest` are those of
    the result. `figures` holds the numbers behind the `verdict`, keyed as `--json` prints them.
    """

    kind: str
    title: str
    verdict: Verdict
    warnings: tuple[str, ...]
    riskengine_version: str
    input_digest: str
    figures: dict[str, Any] = field(repr=False)
    html: str = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Write the page. An earlier file at `path` stays whole unless the write succeeds."""
        write_text(path, self.html)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        frame = 'sandbox title="Report" style="width: 100%; height: 40rem; border: 0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def _checked_limits(limits: Iterable[float] | None) -> tuple[float, ...]:
    given = [limits] if isinstance(limits, numbers.Real | str) else () if limits is None else limits
    listed: list[Any] = list(itertools.islice(given, MOST_LIMITS + 1))
    if len(listed) > MOST_LIMITS:
        raise InputError("is given too often", f"give at most {MOST_LIMITS}", "limit")
    for limit in listed:
        if not (isinstance(limit, numbers.Real) and LOWEST_LIMIT <= float(limit) < 1):
            fix = f"give a probability per flight from {LOWEST_LIMIT:g} to below 1"
            raise InputError(f"{limit!r} is not allowed", fix, "limit")
    return tuple(sorted(set(map(float, listed))))


def _hazard(aircraft: str | None, severity: str | None, matrix: RiskMatrix | None) -> Hazard | None:
    if aircraft is None and severity is None and matrix is None:
        return None
    if aircraft is None or severity is None:
        fix = "give both aircraft and severity, such as military and B"
        raise InputError("is needed for a RARM index", fix, "severity" if aircraft else "aircraft")
    return Hazard(aircraft, severity, matrix or provisional_matrix())


def _batch(batch: xr.Dataset, limits: tuple[float, ...], options: dict[str, Any]) -> Page:
    from riskengine.decision.batch.dataset import batch_matrix
    from riskengine.report.batch_page import batch_page

    for key, value in options.items():
        own = [batch_matrix(batch)] if key == "matrix" else batch[key].values
        if value is not None and any(each != value for each in own):
            fix = "leave it out, or run the batch again with it"
            raise InputError("differs from what this batch was classified with", fix, key)
    return batch_page(batch, limits or _DEFAULT_LIMITS)


def _simulation(result: xr.Dataset, options: dict[str, Any]) -> Page:
    from riskengine.io.fleet import fleet_of
    from riskengine.report.simulation_page import simulation_page

    for key, value in options.items():
        if value:
            problem = "does not apply to a simulation, whose rates are means over the fleet's life"
            raise InputError(problem, "leave it out", key)
    return simulation_page(result, fleet_of(result))


def _location(
    case: Case,
    result: xr.Dataset,
    limits: tuple[float, ...],
    hazard: Hazard | None,
    is_stored: bool,
) -> Page:
    chosen = limits or case.analysis.limits or _DEFAULT_LIMITS
    return risk_page(read(case, result, chosen, is_stored=is_stored), hazard, is_stored=is_stored)


def _stored(result: xr.Dataset, limits: tuple[float, ...], options: dict[str, Any]) -> Page:
    kind = str(result.attrs.get("kind", "unknown"))
    try:
        if kind == "risk":
            require_curves(result)
            return _location(case_of(result), result, limits, _hazard(**options), True)
        if kind == "batch":
            return _batch(result, limits, options)
        if kind == "simulation":
            return _simulation(result, {"limit": limits, **options})
    except KeyError as error:
        problem = f"is not a whole result ({clipped(error, 80)})"
        raise InputError(problem, "give the whole result, or compute it again") from None
    fix = "give a case file, or a result of sfpof, batch or simulate"
    if kind in _OTHER_KINDS:
        fix += f"; `riskengine {_OTHER_KINDS[kind]} --plot` draws this kind"
    raise InputError(f"is a result of the kind {clipped(kind, 40)!r}, which has no report", fix)


def html_report(
    source: Case | xr.Dataset,
    *,
    limits: Iterable[float] | None = None,
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Report on a case, or on a result of `sfpof`, `classify_batch` or `simulate`.

    A case is solved, with `progress(done, total)` called if it is sampled. A result keeps its own
    numbers, version and digest. `limits` are per flight, and the verdict is about the lowest: by
    default they are the case's, or 1e-7 and 1e-5 for a batch. `aircraft` and `severity` add a
    location's RARM index, under `matrix` or the provisional one.
    """
    levels = _checked_limits(limits)
    if aircraft is not None:
        rarm_scheme(aircraft)
    letter = None if severity is None else severity_letter(severity)
    if isinstance(source, Case):
        kind, hazard = "risk", _hazard(aircraft, letter, matrix)
        page = _location(source, sfpof(source, progress=progress), levels, hazard, False)
    elif isinstance(source, xr.Dataset):
        page = _stored(source, levels, {"aircraft": aircraft, "severity": letter, "matrix": matrix})
        kind = source.attrs["kind"]
    else:
        fix = "pass what load_case or load_result returns"
        raise InputError("is neither a case nor a result", fix, "source")
    facts = (page.verdict, tuple(page.warnings), page.version, page.digest, page.figures)
    return Report(kind, page.title, *facts, render(page))
