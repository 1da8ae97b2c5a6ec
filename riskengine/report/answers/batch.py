"""The report of a batch: totals over every case, and detail for the worst."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.decision.batch.dataset import batch_matrix, batch_member
from riskengine.decision.batch.summary import (
    INDEPENDENCE,
    aircraft_summary,
    batch_failures,
    case_summary,
    fleet_summary,
)
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import RARM
from riskengine.errors import InputError
from riskengine.report.answer import (
    MOST_ROWS,
    Answer,
    Block,
    Picture,
    Section,
    Status,
    Table,
    Verdict,
)
from riskengine.report.answers.inputs import digest_of, provenance
from riskengine.report.answers.risk import sections
from riskengine.report.answers.risk.levels import risk_words
from riskengine.report.answers.risk.reading import STANDARD_ERRORS, Reading
from riskengine.report.answers.risk.verdict import peak_tables
from riskengine.report.curves import at_report_points
from riskengine.report.plots.matrix import plot_risk_matrix
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.words import DEFAULT_LIMITS, chance, clipped, counted, hours, listed
from riskengine.solver.result import per_hour
from riskengine.solver.totals import SMALLEST_RESOLVED

_MOST_CURVES = 7
_MOST_LIMITS = 4
_LONGEST_NAME = 80


def _reach(cases: pd.DataFrame, side: int) -> pd.Series:
    """Each peak, moved up (1) or down (-1) by its error."""
    errors = np.where(cases["solver"] == "quadrature", 1, STANDARD_ERRORS)
    return cases["peak_sfpof"] + side * errors * cases["peak_sfpof_error"]


def _near_a_worse_level(batch: xr.Dataset, cases: pd.DataFrame) -> int:
    lengths = batch["hours_per_flight"].to_series().loc[cases["case"]].to_numpy()
    reach = per_hour(np.minimum(_reach(cases, 1).to_numpy(), 1.0), lengths)
    rows = zip(cases["aircraft"], cases["peak_sfhpof"], reach, strict=True)
    return sum(any(low < p <= high for p in RARM[kind].thresholds) for kind, low, high in rows)


def _caveats(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Iterator[str]:
    close = (_reach(cases, 1) > limit) & (_reach(cases, -1) <= limit)
    for what, count in {
        "Cases that could not be solved, and are in no total": batch.sizes["failed_case"],
        "Cases with values that did not converge": (~cases["converged"]).sum(),
        "Cases whose peak is within its numerical error of the limit": close.sum(),
        "Cases within their error of a worse RARM level": _near_a_worse_level(batch, cases),
        "Cases that are sampled": (cases["solver"] != "quadrature").sum(),
        "Cases with warnings": (cases["warnings"] != "").sum(),
    }.items():
        if count:
            yield f"{what}: {count:,}."
    yield (
        "Unless the batch was run with --exact, each peak was seen at report points and "
        "inspections only, and may be higher between them. A report of one case searches every "
        "flight."
    )
    if not cases["risk_confirmed"].all():
        yield batch_matrix(batch).footnote


def _verdict(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Verdict:
    fleet, named = fleet_summary(batch), f"the limit of {limit:g} per flight"
    total = counted(fleet.cases, "case")
    status: Status = "unproven"
    if cases.empty:
        headline = f"None of the {counted(fleet.failed_cases, 'case')} could be solved."
        return Verdict(status, limit, headline, (), ())
    if above := int((cases["peak_sfpof"] > limit).sum()):
        status = "exceeded"
        headline = f"The risk exceeds {named} in {above:,} of {total}, {fleet.span}."
    else:
        headline = (
            f"No computed peak of the {total} is above {named} {fleet.span}, "
            "but that does not show that every flight is within it."
        )
    worst = cases.iloc[0]
    details = (
        f"Each case is judged by its classifying method: {listed(cases['method'].unique())}.",
        f"The worst RARM index is {risk_words(batch_matrix(batch), worst['index'])}, for "
        f"{clipped(worst['case'], _LONGEST_NAME)}: {chance(worst['peak_sfhpof'])} per flight hour "
        f"at {hours(worst['peak_hours'])} hours, by {worst['method']}.",
        f"The expected number of failures is {fleet.expected_failures:.3g}, and the chance of at "
        f"least one is {chance(fleet.any_failure)}. {INDEPENDENCE}",
    )
    return Verdict(status, limit, headline, details, tuple(_caveats(batch, cases, limit)))


def _footnote(matrix: RiskMatrix, rows: pd.DataFrame) -> str:
    return "" if rows["risk_confirmed"].all() else matrix.footnote


def _index_table(cases: pd.DataFrame, matrix: RiskMatrix, limits: Sequence[float]) -> Block:
    rows = [
        (
            index,
            matrix.marked_word(str(index)),
            f"{len(own):,}",
            chance(own["peak_sfhpof"].max()),
            *(f"{(own['peak_sfpof'] > limit).sum():,}" for limit in limits[:_MOST_LIMITS]),
        )
        for index, own in cases.groupby("index", sort=False)
    ]
    above = (f"Above {limit:g} per flight" for limit in limits[:_MOST_LIMITS])
    headers = ("Index", "Risk", "Cases", "Highest, per flight hour", *above)
    cut = f" The lowest {_MOST_LIMITS} limits are shown." * (len(limits) > _MOST_LIMITS)
    return Table("Cases by RARM index", headers, rows, left=2, note=_footnote(matrix, cases) + cut)


def _overview(batch: xr.Dataset, cases: pd.DataFrame, limits: Sequence[float]) -> Section:
    marks, lines = [("y", limit, f"limit {limit:g}") for limit in limits], []
    for name, method in cases[["case", "method"]].head(_MOST_CURVES).to_numpy():
        own = batch[["sfpof", "hours"]].sel(case=name, sfpof_method=method)
        known = own["sfpof"].notnull().values
        lines.append(Line(name, own["hours"].values[known], own["sfpof"].values[known]))
    peaks = np.maximum(np.sort(cases["peak_sfpof"].to_numpy())[::-1], SMALLEST_RESOLVED)
    top = min(5 * max(*(np.max(line.y) for line in lines), peaks[0], *limits), 2.0)
    span = (min(max(peaks[-1], 1e-12), limits[0]) / 100, top)
    ranked = [Line("", np.arange(1, peaks.size + 1), np.maximum(peaks, span[0] * 1.5), True)]
    curves = "each from new, by the method that classified it."
    ranks = "its highest SFPOF in the span assessed. The lowest are drawn at the foot."
    panels = [
        Panel("The worst cases", curves, "Flight hours", "SFPOF", lines, "y", marks, span),
        Panel("Every case", ranks, "Cases, highest first", "Peak SFPOF", ranked, "y", marks, span),
    ]
    matrix = Picture(lambda: plot_risk_matrix(batch), "The cases in each cell of the risk matrix.")
    return Section("Risk matrix and curves", [matrix, *pictures(panels)])


def _rankings(batch: xr.Dataset, cases: pd.DataFrame, matrix: RiskMatrix) -> Section:
    shown = cases.head(MOST_ROWS)
    rows = [
        (
            clipped(row["case"], _LONGEST_NAME) + " ‡" * (not row["converged"]),
            f"{row['index']} {matrix.marked_word(row['index'])}",
            row["method"],
            hours(row["current_hours"]),
            chance(row["peak_sfhpof"]),
            hours(row["peak_hours"]),
            chance(row["peak_sfpof"]),
            f"{row['peak_sfpof_error']:.1e}",
            chance(row["period_pof"]),
        )
        for row in shown.to_dict("records")
    ]
    headers = (
        *("Case", "Index", "Method", "Hours now", "Peak per hour", "At hours", "Peak SFPOF"),
        *("Its error", "Chance in span"),
    )
    notes = [
        "riskengine batch --summary lists every case." * (len(shown) < len(cases)),
        _footnote(matrix, shown),
        "‡ Has values that did not converge." * (not shown["converged"].all()),
    ]
    note = " ".join(filter(None, notes))
    blocks = [Table("Cases, worst first", headers, rows, left=3, note=note, total=len(cases))]
    if not (tails := aircraft_summary(batch)).empty:
        lines = [
            (
                clipped(row["tail"], _LONGEST_NAME),
                f"{row['index']} {matrix.marked_word(row['index'])}",
                clipped(row["worst_location"], _LONGEST_NAME),
                f"{row['locations']:,}",
                f"{row['failed_locations']:,}",
                *(chance(row[key]) for key in ("now_sfhpof", "peak_sfhpof", "period_pof")),
            )
            for row in tails.head(MOST_ROWS).to_dict("records")
        ]
        names = (
            *("Tail", "Index", "Worst location", "Locations", "Not solved", "Now, per hour"),
            *("Peak per hour", "Chance in span"),
        )
        note = f"{_footnote(matrix, tails.head(MOST_ROWS))} {INDEPENDENCE}"
        blocks.append(
            Table("Aircraft, worst first", names, lines, left=3, note=note, total=len(tails))
        )
    return Section("Cases and aircraft", blocks)


def _worst_case(
    batch: xr.Dataset, name: str, aircraft: str, limits: Sequence[float]
) -> list[Section]:
    """The sections of a location's report, from the batch's own numbers."""
    case, result = batch_member(batch, name)
    reading = Reading(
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


def _warnings(cases: pd.DataFrame) -> list[str]:
    """Each different warning once, those of the worst cases first."""
    names = collections.defaultdict(list)
    for name, text in zip(cases["case"], cases["warnings"], strict=True):
        for line in dict.fromkeys(text.splitlines()):
            names[line].append(name)
    return [
        f"{clipped(first, _LONGEST_NAME)}{f' and {len(more):,} more' if more else ''}: {line}"
        for line, (first, *more) in names.items()
    ]


def describe(
    batch: xr.Dataset,
    *,
    limits: Sequence[float] = (),
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
) -> Answer:
    """A result of `classify_batch`. Its page does not grow with the number of cases."""
    for key, value in (("aircraft", aircraft), ("severity", severity), ("matrix", matrix)):
        own = [batch_matrix(batch)] if key == "matrix" else batch[key].values
        if value is not None and any(each != value for each in own):
            fix = "leave it out, or run the batch again with it"
            raise InputError("differs from what this batch was classified with", fix, key)
    limits = limits or DEFAULT_LIMITS
    cases, matrix, fleet = case_summary(batch), batch_matrix(batch), fleet_summary(batch)
    version, warnings = str(batch.attrs["riskengine_version"]), _warnings(cases)
    digest = digest_of("\n".join(batch["input_digest"].values.tolist()))
    parts = []
    if fleet.failed_cases:
        failures = batch_failures(batch)[["case", "error"]].to_numpy().tolist()
        parts.append(Section("Cases not solved", [Table("", ("Case", "Why"), failures, left=2)]))
    if fleet.cases:
        worst = cases.iloc[0]
        parts = [
            _overview(batch, cases, limits),
            _rankings(batch, cases, matrix),
            *parts,
            sections.warning_section(warnings),
            *_worst_case(batch, worst["case"], worst["aircraft"], limits),
        ]
    facts = [
        ("Digest of", "The cases' own digests, in the batch's order, one to a line"),
        ("Risk matrix", matrix.name),
        ("Values", "A stored result's own"),
    ]
    tails = f" on {fleet.aircraft:,} aircraft" * bool(fleet.aircraft)
    return Answer(
        kind="batch",
        title=counted(fleet.cases + fleet.failed_cases, "case") + tails,
        subject="Structural risk of a batch",
        verdict=_verdict(batch, cases, limits[0]),
        lead=[_index_table(cases, matrix, limits)] if fleet.cases else [],
        sections=lambda: [*parts, provenance(version, digest, facts)],
        warnings=warnings,
        version=version,
        digest=digest,
        brief=lambda: {
            "fleet": vars(fleet),
            "cases_above": {f"{p:g}": int((cases["peak_sfpof"] > p).sum()) for p in limits},
            "worst_case": cases.head(1).to_dict("records")[0] if fleet.cases else None,
        },
    )
