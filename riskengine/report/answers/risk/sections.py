"""The sections that describe one location: curves, detections, numerical error and inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from riskengine.decision.classification.schemes import rarm_scheme
from riskengine.model.case import Case
from riskengine.report.answer import MOST_ROWS, Block, Picture, Section, TextTable, bullets
from riskengine.report.answers.inputs import input_table
from riskengine.report.answers.risk.methods import method_section
from riskengine.report.answers.risk.reading import STANDARD_ERRORS, JudgedCurve
from riskengine.report.answers.risk.verdict import found_table
from riskengine.report.plots.inputs import input_panels
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.plots.risk import METHOD_STYLES, draw_risk
from riskengine.report.words import chance
from riskengine.solver.totals import SMALLEST_RESOLVED

# With no more report points than this, straight lines between them would mislead.
_FEW_POINTS = 30


def _by_method(reading: JudgedCurve, values: xr.DataArray, along: str = "flight") -> list[Line]:
    """Each method's line against time in the case's unit, over the flights that are judged."""
    values = values.sel({along: slice(reading.first, None)})
    few = {"marker": "o", "markersize": 3} if values.sizes[along] <= _FEW_POINTS else {}
    times = reading.clock.lead(values[along].values)
    return [
        Line(name, times, row, style={"linestyle": "-", **METHOD_STYLES[name], **few})
        for name, row in zip(values["sfpof_method"].values.tolist(), values.values, strict=True)
    ]


def _curve_section(reading: JudgedCurve, aircraft: str | None) -> Section:
    """SFPOF, the risk per flight hour and the cumulative probability."""
    drawn, clock = reading.drawn, reading.clock
    caption = "Single-flight probability of failure (SFPOF)"
    caption += ". Lines join the report points." if reading.unsearched else ", on every flight."
    figure = Picture(lambda: draw_risk(reading.result, drawn, clock, reading.limits), caption)

    def span(values: xr.DataArray, *shown: float) -> tuple[float, float]:
        top = max(float(values.max()), *shown, 10 * SMALLEST_RESOLVED)
        return min(max(float(values.min()), SMALLEST_RESOLVED), *shown, top / 10) / 2, min(
            5 * top, 2
        )

    bounds = rarm_scheme(aircraft).boundaries if aircraft else ()
    marks = [("y", bound, f"RARM level {level}") for level, bound in enumerate(bounds, start=1)]
    hourly = drawn["sfhpof"].sel(flight=slice(reading.first, None))
    panels = [
        Panel(
            "Per flight hour",
            "the same risk, for one hour of flight.",
            clock.label,
            "Probability of failure per hour",
            _by_method(reading, hourly),
            "y",
            marks,
            span(hourly, *bounds) if bounds else span(hourly, float(hourly.max()) or 1e-15),
        )
    ]
    if "cumulative_pof" in drawn:
        total = drawn["cumulative_pof"]
        lines, axes = (
            [Line("", clock.lead(total["flight"]), total)],
            (clock.label, "Probability of failure"),
        )
        about, ylim = (
            "the chance of having failed since new.",
            span(total, float(total.max()) or 1e-15),
        )
        panels.append(Panel("Cumulative", about, *axes, lines, "y", ylim=ylim))
    return Section("Risk curves", [figure, *pictures(panels)])


def _shares(title: str, headers: Sequence[str], values: xr.DataArray) -> TextTable:
    stops = values["inspection"].values
    rows = [(f"{n:,}", *map(chance, row)) for n, row in zip(stops, values.values, strict=True)]
    return TextTable(title, ("After flight", *headers), rows, left=0)


def _splits(reading: JudgedCurve) -> Iterator[TextTable]:
    """What is found by size and by repair, as the first method carries it."""
    result, unit = reading.result.isel(sfpof_method=0), reading.case.units.length
    method, most = result["sfpof_method"].item(), 7
    for name, title in (("detected_by_size", "Found, by size"), ("repaired", "Repairs, by type")):
        if name not in result:
            continue
        values = result[name]
        labels = values[values.dims[-1]].values.tolist()
        if name == "detected_by_size":
            labels = [*(f"to {size:g} {unit}" for size in labels[:-1]), "larger"]
        for start in range(0, len(labels), most):
            part = slice(start, start + most)
            yield _shares(f"{title} ({method})", labels[part], values[:, part])


def _detection_section(reading: JudgedCurve, shown: int) -> Section:
    """The share of parts that each inspection finds cracked."""
    result = reading.result
    if not (count := result.sizes["inspection"]):
        return Section("Detections", ["No inspection is planned, so nothing is found or repaired."])
    found = result["detected"]
    axes, lines = (reading.clock.label, "Share found"), _by_method(reading, found, "inspection")
    panel = Panel("Found", "at each inspection.", *axes, lines, "y")
    return Section(
        "Detections",
        [
            "The share of parts that each inspection sends for repair, false calls included. Each "
            "method takes it among the parts that it counts.",
            found_table(reading, MOST_ROWS) if count > shown else "",
            *pictures([panel] * (count > 1)),
            *_splits(reading),
        ],
    )


def warning_section(warnings: Sequence[str]) -> Section:
    """The warnings, or word that there are none."""
    return Section("Warnings", [bullets(warnings) or "There are no warnings."])


def _error_section(reading: JudgedCurve) -> Section:
    """How far the computed values may be from the model's true ones."""
    result, about = reading.result, reading.result.attrs
    relative = result["sfpof_error"] / result["sfpof"].where(result["sfpof"] > SMALLEST_RESOLVED)
    target = float(about.get("target_error", about["tolerance"]))
    text = (
        f"Solved by adaptive quadrature, to a relative error of {target:g}. Each error is "
        "estimated from the change between grids."
    )
    if reading.is_sampled:
        target = float(about.get("target_error", np.nan))
        text = (
            "Solved by Monte Carlo sampling. Each error is one standard error, and the verdict "
            f"allows for {STANDARD_ERRORS}."
        )
        if "samples" in about:
            text += (
                f" There were {about['samples']:,} samples from seed {about['seed']}, for a "
                f"relative error of {target:g}. The least effective sample size is "
                f"{about['effective_sample_size']:,.0f}."
            )
    rows = []
    for method, peak in reading.peaks.items():
        own = relative.sel(sfpof_method=method).values
        largest = f"{np.nanmax(own):.1e}" if np.isfinite(own).any() else "-"
        missed = reading.clock.at(reading.unconverged(method), "none")
        rows.append((method, chance(peak.value), f"{peak.error:.1e}", largest, missed))
    headers = ("Method", "Peak", "Its error", "Largest relative error", "First not converged")
    note = f"Relative errors are of report points above {SMALLEST_RESOLVED:g}."
    axes, marks = (reading.clock.label, "Error / SFPOF"), [("y", target, "target")]
    panel = Panel(
        "Relative error", "at each report point.", *axes, _by_method(reading, relative), "y", marks
    )
    return Section(
        "Numerical error",
        [
            f"{text} This is the error of the arithmetic alone. Doubt about the inputs is usually "
            "far larger: see riskengine sensitivity and riskengine bands.",
            TextTable("", headers, rows, note=note),
            *pictures([panel] * (int(relative.count("flight").max()) > 1)),
        ],
    )


def input_section(case: Case) -> Section:
    """A plot of each input, and then every key."""
    blocks: list[Block] = [*pictures(input_panels(case)), input_table(case.to_dict())]
    if case.locations and case.locations.count > 1:
        blocks.insert(
            0, f"The part has {case.locations.count:,} locations, each with these inputs."
        )
    return Section("Inputs", blocks)


def location_sections(
    reading: JudgedCurve,
    aircraft: str | None,
    warnings: Sequence[str] | None = None,
    shown: int = 0,
) -> Iterator[Section]:
    """Every section about one location, in order. `shown` inspections are listed before them."""
    yield _curve_section(reading, aircraft)
    yield method_section(reading)
    yield input_section(reading.case)
    yield _detection_section(reading, shown)
    if warnings is not None:
        yield warning_section(warnings)
    yield _error_section(reading)
