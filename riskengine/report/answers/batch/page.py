"""What a batch's page adds: its figures, and detail of the worst case. Its size is bounded."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.decision.batch.dataset import batch_matrix, batch_member
from riskengine.decision.batch.summary import batch_failures
from riskengine.report.answer import Picture, Section, TextTable
from riskengine.report.answers.batch.tables import page_tables
from riskengine.report.answers.risk import sections
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.tables import peak_tables
from riskengine.report.curves import at_report_points
from riskengine.report.plots.matrix import plot_risk_matrix
from riskengine.report.plots.panels import Guide, Line, Panel, pictures
from riskengine.solver.totals import SMALLEST_RESOLVED

_MOST_CURVES = 7


def _worst_curves(batch: xr.Dataset, cases: pd.DataFrame) -> Iterator[Line]:
    for row in cases.head(_MOST_CURVES).to_dict("records"):
        curve = batch[["sfpof", "hours"]].sel(case=row["case"], sfpof_method=row["method"])
        is_reported = curve["sfpof"].notnull().values
        hours, risks = curve["hours"].values[is_reported], curve["sfpof"].values[is_reported]
        # The peak may be a spike between the report points.
        index = hours.searchsorted(row["peak_hours"])
        hours = np.insert(hours, index, row["peak_hours"])
        yield Line(row["case"], hours, np.insert(risks, index, row["peak_sfpof"]))


def _overview(batch: xr.Dataset, cases: pd.DataFrame, limits: Sequence[float]) -> Section:
    curves = list(_worst_curves(batch, cases))
    peaks = np.maximum(np.sort(cases["peak_sfpof"].to_numpy())[::-1], SMALLEST_RESOLVED)
    # Both panels share one range of risk, with room for the limits.
    highest = max(*(np.max(curve.y) for curve in curves), peaks[0], *limits)
    lowest = min(max(peaks[-1], 1e-12), limits[0])
    bottom, top = lowest / 100, min(5 * highest, 2.0)
    guides = [Guide("y", limit, f"limit {limit:g}") for limit in limits]
    ranked = Line("", np.arange(1, peaks.size + 1), np.maximum(peaks, 1.5 * bottom), is_points=True)
    panel = functools.partial(Panel, log="y", marks=guides, ylim=(bottom, top))
    worst = panel(
        title="The worst cases",
        caption="each from new, at its report points and its peak, by its classifying method.",
        xlabel="Flight hours",
        ylabel="SFPOF",
        lines=curves,
    )
    every = panel(
        title="Every case",
        caption="its highest SFPOF in the span assessed. The lowest are drawn at the foot.",
        xlabel="Cases, highest first",
        ylabel="Peak SFPOF",
        lines=[ranked],
    )
    matrix = Picture(lambda: plot_risk_matrix(batch), "The cases in each cell of the risk matrix.")
    return Section("Risk matrix and curves", [matrix, *pictures([worst, every])])


def _worst_case(
    batch: xr.Dataset, name: str, aircraft: str, limits: Sequence[float]
) -> list[Section]:
    """The sections of a location's report, from the batch's own numbers."""
    case, result = batch_member(batch, name)
    known = at_report_points(result, "it is part of a batch")
    judged = JudgedCurve(case, result, known.curve, known.unsearched, tuple(limits))
    curves, *others = sections.location_sections(judged, aircraft)
    opening = (
        f"The next sections are of the worst case, {name}, from new to its horizon, and not "
        f"only over the span assessed. Its input digest is {result.attrs['input_digest']}."
    )
    parts = [
        Section(curves.title, [opening, *peak_tables(judged), *curves.blocks]),
        *others,
    ]
    return [dataclasses.replace(part, title=f"Worst case: {part.title.lower()}") for part in parts]


def batch_sections(
    batch: xr.Dataset,
    cases: pd.DataFrame,
    limits: Sequence[float],
    diagnostics: Sequence[Diagnostic],
) -> Iterator[Section]:
    """The sections under the verdict."""
    if not cases.empty:
        yield _overview(batch, cases, limits)
        yield Section("Cases", page_tables(cases, batch_matrix(batch), limits))
    failures = batch_failures(batch)[["case", "error"]].to_numpy().tolist()
    if failures:
        yield Section("Cases not solved", [TextTable("", ("Case", "Why"), failures, left=2)])
    if not cases.empty:
        yield sections.warning_section(merged(diagnostics))
        yield from _worst_case(batch, cases["case"][0], cases["aircraft"][0], limits)
