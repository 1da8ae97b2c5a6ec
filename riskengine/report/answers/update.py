"""One aircraft's risk from today on, before and after what its inspections found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.model.case import Case
from riskengine.model.service.history import Finding
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import PEAK_COLUMNS, derived_answer, spread_rows
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.verdict import judge
from riskengine.report.curves import highest_ahead, inputs_of, known_curve
from riskengine.report.words import DEFAULT_LIMITS, Clock, chance, number

_COLUMNS = ("sfpof", "sfhpof", "sfpof_error", "converged", "pof_from_today", *PEAK_COLUMNS)
# A relative change in the median growth rate that is worth a sentence.
_NOTABLE_CHANGE = 0.05
_SAMPLED_CROSSINGS = (
    "These flights are estimates. The risk is sampled on widely spaced flights, and each crossing "
    "is narrowed down between two of them by interpolation, as far as the sampling error allows."
)


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `update_risk`. The verdict is the posterior's, on every flight to come."""
    case = inputs_of(result)
    clock, posterior = Clock.of(case), result.isel(belief=1)
    known = known_curve(case, posterior)
    judged = JudgedCurve(
        case=case,
        result=posterior,
        curve=known.curve,
        unsearched=known.unsearched,
        limits=tuple(sorted(set(limits or case.analysis.limits or DEFAULT_LIMITS))),
        first=clock.today + 1,
    )
    before, after = map(chance, result["pof_from_today"].values[:, -1])
    lead = [
        f"The chance of failure from today to {clock.at(judged.horizon)} is {after}. Without the "
        f"findings (the prior) it would be {before}.",
        *_findings(result, case, clock),
        *_corrosion(result, case, clock),
        *_quantiles(result, case),
        *_change_in_growth(result),
        _peak_table(result, clock),
        *_crossings(result, clock),
        *(_method_table(result, method, clock) for method in judged.methods),
    ]

    def plot() -> Any:
        from riskengine.report.plots.beliefs import plot_update

        return plot_update(result)

    return derived_answer(
        result,
        subject="Risk of one aircraft, given its findings",
        verdict=judge(judged),
        lead=lead,
        plot=plot,
        caption="SFPOF with the findings, and without them (the prior).",
        columns=_COLUMNS,
    )


def _findings(result: xr.Dataset, case: Case, clock: Clock) -> Iterator[Block]:
    past = case.history.observations(clock.hours_per_flight) if case.history else ()
    rows = [
        (clock.at(each.flight), _outcome(each.finding, case), _chance_of_outcome(outcome))
        for each, outcome in zip(past, result["finding_chance"].values, strict=True)
    ]
    if rows:
        headers = ("Inspected after", "Found", "Chance of that (or larger)")
        note = "Each chance is that at one location." if case.layout.locations > 1 else ""
        yield TextTable("", headers, rows, left=2, note=note)


def _chance_of_outcome(value: float) -> str:
    return "not worked out" if math.isnan(value) else number(value, 3)


def _outcome(finding: Finding, case: Case) -> str:
    words = ["a crack" if finding.is_crack else "nothing"]
    if finding.size is not None:
        words = [f"{finding.size:g} {case.units.length}"]
    for key in ("location", "hole", "side"):
        if getattr(finding, key) is not None:
            words.append(f"{key} {getattr(finding, key)}")
    return ", ".join(words if finding.repair is None else [*words, "repaired"])


def _corrosion(result: xr.Dataset, case: Case, clock: Clock) -> Iterator[Block]:
    rows = [
        (
            clock.at(look.flight(clock.hours_per_flight)),
            ("seen" if look.seen else "not seen")
            + (f", location {look.location}" if look.location else ""),
        )
        for look in (case.history.corrosion if case.history else ())
    ]
    if rows:
        yield TextTable("", ("Looked after", "Corrosion"), rows, left=2)
    if "corroding_today" in result:
        before, after = (number(each, 2) for each in result["corroding_today"].values)
        yield (
            f"The chance that corrosion has started by today is {after}. Without the findings it "
            f"would be {before}."
        )


def _has_random_growth(result: xr.Dataset) -> bool:
    """Whether the growth rate has scatter. An older result file may not hold it."""
    return "growth_rate" in result and bool(np.ptp(result["growth_rate"].values) > 1e-9)


def _quantiles(result: xr.Dataset, case: Case) -> Iterator[Block]:
    """The prior and the posterior of what the findings bear on."""
    labels = {}
    if "size_today" in result:
        crack = "Largest crack" if case.layout.cracks > 1 else "Crack size"
        labels["size_today"] = f"{crack} today ({case.units.length})"
    if _has_random_growth(result):
        labels["growth_rate"] = "Factor on the growth rate"
    rows = []
    for name, label in labels.items():
        for belief, values in zip(result["belief"].values, result[name].values, strict=True):
            rows.append((label, belief, *(number(value, 3) for value in values)))
    if rows:
        shares = [f"{100 * share:g}%" for share in result["share_below"].values]
        yield TextTable("", ("With this share below", "Belief", *shares), rows, left=2)


def _change_in_growth(result: xr.Dataset) -> Iterator[Block]:
    if not _has_random_growth(result):
        return
    median = np.abs(result["share_below"].values - 0.5).argmin()
    before, after = result["growth_rate"].values[:, median]
    if before > 0 and abs(after / before - 1) > _NOTABLE_CHANGE:
        pace = "faster" if after > before else "slower"
        yield (
            f"The findings show {pace} growth than was assumed: the median factor on the "
            f"growth rate goes from {before:.3g} to {after:.3g}."
        )


def _peak_table(result: xr.Dataset, clock: Clock) -> TextTable:
    rows = []
    for row, method in enumerate(result["sfpof_method"].values.tolist()):
        cells = [method]
        for belief in range(result.sizes["belief"]):
            flight, risk = highest_ahead(result.isel(belief=belief, sfpof_method=row), clock.today)
            cells += [chance(float(risk)), clock.at(flight)]
        rows.append(cells)
    return TextTable("Highest SFPOF", ("Method", "Prior", "At", "Posterior", "At"), rows)


def _crossings(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    rows = []
    for row, method in enumerate(result["sfpof_method"].values.tolist()):
        for column, limit in enumerate(result["limit"].values):
            prior, posterior = result["first_above"].values[:, row, column]
            rows.append((method, f"{limit:g}", clock.at(prior), clock.at(posterior)))
    if rows:
        note = "" if result.attrs["solver"] == "quadrature" else _SAMPLED_CROSSINGS
        headers = ("Method", "Limit", "Prior", "Posterior")
        yield TextTable("First above", headers, rows, left=2, note=note)


def _method_table(result: xr.Dataset, method: str, clock: Clock) -> TextTable:
    flights = result["flight"].values
    risks = result["sfpof"].sel(sfpof_method=method).values  # (belief, flight)
    converged = result["converged"].sel(sfpof_method=method).values
    shown, rows = spread_rows(flights), []
    for index in shown:
        row = list(clock.cells(flights[index]))
        for risk, is_converged in zip(risks[:, index], converged[:, index], strict=True):
            row.append(chance(risk) if is_converged else f"{chance(risk)}*")
        rows.append(row)
    note = "" if converged[:, shown].all() else "A value marked * misses the tolerance."
    headers = (*clock.headers(), "Prior", "Posterior")
    return TextTable(f"SFPOF by {method}", headers, rows, left=0, note=note)
