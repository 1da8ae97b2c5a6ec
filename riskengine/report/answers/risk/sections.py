"""The sections that describe one location: curves, detections, numerical error and inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic
from riskengine.decision.classification.schemes import rarm_scheme
from riskengine.model.case import Case
from riskengine.report.answer import MOST_ROWS, Block, Picture, Section, TextTable, diagnostic_table
from riskengine.report.answers.inputs import APPENDIX, case_tables
from riskengine.report.answers.inputs.pods import trial_blocks
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.methods import method_section
from riskengine.report.answers.risk.tables import found_table
from riskengine.report.answers.risk.widespread import widespread_sections
from riskengine.report.plots.inputs import input_panels
from riskengine.report.plots.inputs.lines import distinct
from riskengine.report.plots.inputs.service import named_pods
from riskengine.report.plots.panels import Guide, Line, Panel, pictures
from riskengine.report.plots.risk import FEW_POINTS, METHOD_STYLES, draw_risk
from riskengine.report.words import chance
from riskengine.solver.curve.base import STANDARD_ERRORS
from riskengine.solver.totals import SMALLEST_RESOLVED

# A table of shares has at most this many columns of them, so that it fits on the page.
_MOST_COLUMNS = 7


def location_sections(
    judged: JudgedCurve,
    aircraft: str | None,
    diagnostics: Sequence[Diagnostic] | None = None,
    shown: int = 0,
) -> Iterator[Section]:
    """Every section about one location, in order.

    `shown` is the number of inspections that the page lists above these sections.
    """
    yield _curve_section(judged, aircraft)
    yield from widespread_sections(judged)
    yield method_section(judged)
    yield _detection_section(judged, shown)
    if diagnostics is not None:
        yield warning_section(diagnostics)
    yield _error_section(judged)
    yield replace(input_section(judged.case), title=APPENDIX, starts_page=True)


def _by_method(judged: JudgedCurve, values: xr.DataArray, along: str = "flight") -> list[Line]:
    """Each method's line against time in the case's unit, over the flights that are judged."""
    values = values.sel({along: slice(judged.first, None)})
    markers = {"marker": "o", "markersize": 3} if values.sizes[along] <= FEW_POINTS else {}
    times = judged.clock.lead(values[along].values)
    return [
        Line(name, times, row, style={"linestyle": "-", **METHOD_STYLES[name], **markers})
        for name, row in zip(values["sfpof_method"].values.tolist(), values.values, strict=True)
    ]


def _log_range(values: xr.DataArray, guides: Sequence[float] = ()) -> tuple[float, float]:
    """The ends of a log axis of probability that shows the values, and any guides."""
    highest = float(values.max())
    in_view = guides or [highest or 10 * SMALLEST_RESOLVED]
    top = max(highest, *in_view, 10 * SMALLEST_RESOLVED)
    bottom = min(max(float(values.min()), SMALLEST_RESOLVED), *in_view, top / 10)
    return bottom / 2, min(5 * top, 2)


def _hourly_panel(judged: JudgedCurve, aircraft: str | None) -> Panel:
    boundaries = rarm_scheme(aircraft).boundaries if aircraft else ()
    hourly = judged.drawn["sfhpof"].sel(flight=slice(judged.first, None))
    return Panel(
        title="Per flight hour",
        caption="the same risk, for one hour of flight.",
        xlabel=judged.clock.label,
        ylabel="Probability of failure per hour",
        lines=_by_method(judged, hourly),
        log="y",
        marks=[
            Guide("y", boundary, f"RARM level {level}")
            for level, boundary in enumerate(boundaries, start=1)
        ],
        ylim=_log_range(hourly, boundaries),
    )


def _cumulative_panel(judged: JudgedCurve) -> Panel:
    cumulative = judged.drawn["cumulative_pof"]
    return Panel(
        title="Cumulative",
        caption="the chance of having failed since new.",
        xlabel=judged.clock.label,
        ylabel="Probability of failure",
        lines=[Line("", judged.clock.lead(cumulative["flight"]), cumulative)],
        log="y",
        ylim=_log_range(cumulative),
    )


def _curve_section(judged: JudgedCurve, aircraft: str | None) -> Section:
    """SFPOF, the risk per flight hour and the cumulative probability."""
    if judged.unsearched:
        caption = "Single-flight probability of failure (SFPOF). Lines join the report points."
    else:
        caption = "Single-flight probability of failure (SFPOF), on every flight."
    sfpof = Picture(
        lambda: draw_risk(judged.result, judged.drawn, judged.clock, judged.limits), caption
    )
    panels = [_hourly_panel(judged, aircraft)]
    if "cumulative_pof" in judged.drawn:
        panels.append(_cumulative_panel(judged))
    return Section("Risk curves", [sfpof, *pictures(panels)])


def _share_tables(title: str, headers: Sequence[str], shares: xr.DataArray) -> Iterator[TextTable]:
    """Shares by inspection and group, in as many tables as their columns need."""
    flights = shares["inspection"].values
    for start in range(0, len(headers), _MOST_COLUMNS):
        columns = slice(start, start + _MOST_COLUMNS)
        rows = [
            (f"{flight:,}", *map(chance, row))
            for flight, row in zip(flights, shares.values[:, columns], strict=True)
        ]
        yield TextTable(title, ("After flight", *headers[columns]), rows, left=0)


def _breakdowns(judged: JudgedCurve) -> Iterator[TextTable]:
    """What is found by size and by type of repair, among the parts that the first method counts."""
    result, method = judged.result.isel(sfpof_method=0), judged.methods[0]
    if "detected_by_size" in result:
        unit = judged.case.units.length
        bands = [f"to {size:g} {unit}" for size in result["size_band"].values[:-1]]
        title = f"Found, by size ({method})"
        yield from _share_tables(title, [*bands, "larger"], result["detected_by_size"])
    if "repaired" in result:
        types = result["repair_type"].values.tolist()
        yield from _share_tables(f"Repairs, by type ({method})", types, result["repaired"])


def _detection_section(judged: JudgedCurve, shown: int) -> Section:
    """The share of parts that each inspection finds cracked."""
    count = judged.result.sizes["inspection"]
    if not count:
        return Section("Detections", ["No inspection is planned, so nothing is found or repaired."])
    blocks: list[Block] = [
        "This is the share of parts that each inspection sends for repair, false calls included. "
        "For each method, it is a share of the parts that the method counts."
    ]
    if count > shown:
        blocks.append(found_table(judged, MOST_ROWS))
    if count > 1:
        panel = Panel(
            title="Found",
            caption="at each inspection.",
            xlabel=judged.clock.label,
            ylabel="Share found",
            lines=_by_method(judged, judged.result["detected"], "inspection"),
            log="y",
        )
        blocks += pictures([panel])
    return Section("Detections", [*blocks, *_breakdowns(judged)])


def warning_section(diagnostics: Sequence[Diagnostic]) -> Section:
    """The diagnostics, worst first, or a line to say that there are none."""
    if not diagnostics:
        return Section("Warnings", ["There are no warnings."])
    return Section("Warnings", [diagnostic_table(diagnostics)])


def _target_error(judged: JudgedCurve) -> float:
    """The relative error that the solver aimed for. A sampled case of a batch does not say."""
    attributes = judged.result.attrs
    if judged.is_sampled:
        return float(attributes.get("target_error", np.nan))
    return float(attributes["tolerance"])


def _how_solved(judged: JudgedCurve) -> str:
    attributes, target = judged.result.attrs, _target_error(judged)
    if not judged.is_sampled and judged.case.layout.locations > 1:
        return (
            f"Solved by adaptive quadrature for each location, to a relative error of {target:g} "
            "for them together. Each error also bounds the effect of their shared load."
        )
    if not judged.is_sampled:
        return (
            f"Solved by adaptive quadrature, to a relative error of {target:g}. Each error is "
            "estimated from the change between grids."
        )
    text = (
        "Solved by Monte Carlo sampling. Each error is one standard error, and the verdict "
        f"allows for {STANDARD_ERRORS}."
    )
    if "samples" in attributes:
        text += (
            f" There were {attributes['samples']:,} samples from seed {attributes['seed']}, for a "
            f"relative error of {target:g}. The least effective sample size is "
            f"{attributes['effective_sample_size']:,.0f}."
        )
    return text


def _error_table(judged: JudgedCurve, relative: xr.DataArray) -> TextTable:
    rows = []
    for method, peak in judged.peaks.items():
        errors = relative.sel(sfpof_method=method).values
        largest = f"{np.nanmax(errors):.1e}" if np.isfinite(errors).any() else "-"
        missed = judged.clock.at(judged.first_unconverged(method), "none")
        rows.append((method, chance(peak.value), f"{peak.error:.1e}", largest, missed))
    headers = ("Method", "Peak", "Its error", "Largest relative error", "First not converged")
    note = f"Relative errors are given only where SFPOF is above {SMALLEST_RESOLVED:g}."
    return TextTable("", headers, rows, note=note)


def _error_section(judged: JudgedCurve) -> Section:
    """How far the computed values may be from the model's true ones."""
    sfpof = judged.result["sfpof"]
    relative = judged.result["sfpof_error"] / sfpof.where(sfpof > SMALLEST_RESOLVED)
    blocks: list[Block] = [
        f"{_how_solved(judged)} This is the error of the arithmetic alone. The uncertainty of the "
        "inputs is usually far larger: see riskengine sensitivity and riskengine bands.",
        _error_table(judged, relative),
    ]
    if relative.count("flight").max() > 1:
        panel = Panel(
            title="Relative error",
            caption="at each report point.",
            xlabel=judged.clock.label,
            ylabel="Error / SFPOF",
            lines=_by_method(judged, relative),
            log="y",
            marks=[Guide("y", _target_error(judged), "target")],
        )
        blocks += pictures([panel])
    return Section("Numerical error", blocks)


def input_section(case: Case) -> Section:
    """Every input in words, the trial behind each POD, and a plot of each input."""
    blocks: list[Block] = []
    if case.locations and case.locations.count > 1:
        blocks.append(f"The part has {case.locations.count:,} locations, each with these inputs.")
    blocks += case_tables(case)
    blocks += trial_blocks(case, distinct((name, pod) for name, (pod, _) in named_pods(case)))
    return Section("Inputs", [*blocks, *pictures(input_panels(case))])
