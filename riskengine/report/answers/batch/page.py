"""What a batch's page adds: its figures, and detail of the worst case. Its size is bounded."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.decision.batch.dataset import batch_matrix, batch_member
from riskengine.decision.batch.summary import batch_failures
from riskengine.report.answer import Picture, Section, TextTable
from riskengine.report.answers.batch.tables import page_tables
from riskengine.report.answers.risk import sections
from riskengine.report.answers.risk.reading import JudgedCurve
from riskengine.report.answers.risk.verdict import peak_tables
from riskengine.report.curves import at_report_points
from riskengine.report.plots.matrix import plot_risk_matrix
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.solver.totals import SMALLEST_RESOLVED

_MOST_CURVES = 7


def _overview(batch: xr.Dataset, cases: pd.DataFrame, limits: Sequence[float]) -> Section:
    marks, lines = [("y", limit, f"limit {limit:g}") for limit in limits], []
    for name, method, at, peak in (
        cases[["case", "method", "peak_hours", "peak_sfpof"]].head(_MOST_CURVES).to_numpy()
    ):
        own = batch[["sfpof", "hours"]].sel(case=name, sfpof_method=method)
        known = own["sfpof"].notnull().values
        times, risks = own["hours"].values[known], own["sfpof"].values[known]
        # The peak may be a spike between the report points.
        place = times.searchsorted(at)
        lines.append(Line(name, np.insert(times, place, at), np.insert(risks, place, peak)))
    peaks = np.maximum(np.sort(cases["peak_sfpof"].to_numpy())[::-1], SMALLEST_RESOLVED)
    top = min(5 * max(*(np.max(line.y) for line in lines), peaks[0], *limits), 2.0)
    span = (min(max(peaks[-1], 1e-12), limits[0]) / 100, top)
    ranked = [Line("", np.arange(1, peaks.size + 1), np.maximum(peaks, span[0] * 1.5), True)]
    curves = "each from new, at its report points and its peak, by the method that classified it."
    ranks = "its highest SFPOF in the span assessed. The lowest are drawn at the foot."
    panels = [
        Panel("The worst cases", curves, "Flight hours", "SFPOF", lines, "y", marks, span),
        Panel("Every case", ranks, "Cases, highest first", "Peak SFPOF", ranked, "y", marks, span),
    ]
    matrix = Picture(lambda: plot_risk_matrix(batch), "The cases in each cell of the risk matrix.")
    return Section("Risk matrix and curves", [matrix, *pictures(panels)])


def _worst_case(
    batch: xr.Dataset, name: str, aircraft: str, limits: Sequence[float]
) -> list[Section]:
    """The sections of a location's report, from the batch's own numbers."""
    case, result = batch_member(batch, name)
    reading = JudgedCurve(
        case, result, *at_report_points(result, "it is part of a batch"), tuple(limits)
    )
    curves, *others = sections.location_sections(reading, aircraft)
    opening = (
        f"The next sections are of the worst case, {name}, from new to its horizon, and not "
        f"only over the span assessed. Its input digest is {result.attrs['input_digest']}."
    )
    parts = [
        Section(curves.title, [opening, *peak_tables(reading), *curves.blocks]),
        *others,
    ]
    return [dataclasses.replace(part, title=f"Worst case: {part.title.lower()}") for part in parts]


def batch_sections(
    batch: xr.Dataset, cases: pd.DataFrame, limits: Sequence[float], warnings: Sequence[str]
) -> Iterator[Section]:
    """The sections under the verdict."""
    if not cases.empty:
        yield _overview(batch, cases, limits)
        yield Section("Cases", page_tables(cases, batch_matrix(batch), limits))
    if failures := batch_failures(batch)[["case", "error"]].to_numpy().tolist():
        yield Section("Cases not solved", [TextTable("", ("Case", "Why"), failures, left=2)])
    if not cases.empty:
        yield sections.warning_section(warnings)
        yield from _worst_case(batch, cases["case"][0], cases["aircraft"][0], limits)
