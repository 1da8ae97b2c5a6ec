"""One aircraft's risk from today on, before and after what its inspections found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.model.case import Case
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import derived_answer, spread_rows
from riskengine.report.answers.risk.reading import JudgedCurve
from riskengine.report.answers.risk.verdict import judge
from riskengine.report.curves import backing, inputs_of
from riskengine.report.words import DEFAULT_LIMITS, Clock, chance, number

_COLUMNS = ("sfpof", "sfhpof", "sfpof_error", "converged", "pof_from_today")
# A change in the median growth rate that is worth a sentence.
_NOTABLE_CHANGE = 0.05


def _findings(result: xr.Dataset, case: Case, clock: Clock) -> Iterator[Block]:
    past, length = case.history.inspection if case.history else (), case.usage.hours_per_flight
    repaired = {each.flight(length) for each in past if each.repair is not None}
    names = ("finding_flight", "measured_size", "finding_chance")
    rows = []
    for flight, size, likelihood in zip(*(result[name].values for name in names), strict=True):
        found = f"{size:g} {case.units.length}"
        if math.isnan(size):
            found = "a crack" if flight in repaired else "nothing"
        found += ", repaired" * (flight in repaired)
        rows.append((clock.at(flight), found, number(likelihood, 3)))
    if rows:
        yield TextTable(
            "", ("Inspected after", "Found", "Chance of that (or larger)"), rows, left=2
        )


def _beliefs(result: xr.Dataset, case: Case) -> Iterator[Block]:
    """The quantiles of what the findings bear on."""
    labels = {"size_today": f"Crack size today ({case.units.length})"}
    rates = result["growth_rate"].values if "growth_rate" in result else np.ones((2, 1))
    if np.ptp(rates) > 1e-9:
        labels["growth_rate"] = "Factor on the growth rate"
    shares = result["share_below"].values
    rows = [
        (label, belief, *(number(value, 3) for value in values))
        for name, label in labels.items()
        if name in result
        for belief, values in zip(result["belief"].values, result[name].values, strict=True)
    ]
    if rows:
        headers = ("With this share below", "Belief", *(f"{100 * share:g}%" for share in shares))
        yield TextTable("", headers, rows, left=2)
    if "growth_rate" in labels:
        before, after = rates[:, np.abs(shares - 0.5).argmin()]
        if before > 0 and abs(after / before - 1) > _NOTABLE_CHANGE:
            pace = "faster" if after > before else "slower"
            yield (
                f"The findings show {pace} growth than was assumed: the median factor on the "
                f"growth rate goes from {before:.3g} to {after:.3g}."
            )


def _curves(result: xr.Dataset, clock: Clock) -> Iterator[TextTable]:
    methods, flights = result["sfpof_method"].values.tolist(), result["flight"].values
    limits, crossings = result["limit"].values, result["first_above"].values
    rows = [
        (method, f"{limit:g}", *map(clock.at, crossings[:, row, column]))
        for row, method in enumerate(methods)
        for column, limit in enumerate(limits)
    ]
    if rows:
        yield TextTable("First above", ("Method", "Limit", "Prior", "Posterior"), rows, left=2)
    for row, method in enumerate(methods):
        values, is_good = result["sfpof"].values[:, row].T, result["converged"].values[:, row].T
        lines = [
            (
                *clock.cells(flights[n]),
                *(chance(v) + "*" * (not ok) for v, ok in zip(values[n], is_good[n], strict=True)),
            )
            for n in spread_rows(flights)
        ]
        note = "* Misses the target accuracy." * any("*" in "".join(line) for line in lines)
        headers = (*clock.headers(), "Prior", "Posterior")
        yield TextTable(f"SFPOF by {method}", headers, lines, left=0, note=note)


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `update_risk`. The verdict is the posterior's, on every flight to come."""
    case = inputs_of(result)
    clock, posterior = Clock.of(case), result.isel(belief=1)
    chosen = tuple(sorted(set(limits or case.analysis.limits or DEFAULT_LIMITS)))
    reading = JudgedCurve(case, posterior, *backing(case, posterior), chosen, clock.today + 1)
    before, after = map(chance, result["pof_from_today"].values[:, -1])
    lead = [
        f"The chance of failure from today to {clock.at(reading.horizon)} is {after}. Without the "
        f"findings (the prior) it would be {before}.",
        *_findings(result, case, clock),
        *_beliefs(result, case),
        *_curves(result, clock),
    ]

    def plot() -> Any:
        from riskengine.report.plots.beliefs import plot_update

        return plot_update(result)

    subject, caption = "Risk of one aircraft, given its findings", "SFPOF, before and after them."
    return derived_answer(result, subject, lead, plot, _COLUMNS, judge(reading), caption)
