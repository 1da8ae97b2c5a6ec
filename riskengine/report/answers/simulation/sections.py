"""The plots and inputs on a fleet simulation's page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from riskengine.core.text import counted
from riskengine.fleet.inputs import Fleet
from riskengine.fleet.layout import LEVELS
from riskengine.report.answer import Picture, Section, TextTable
from riskengine.report.answers.inputs import input_table, written
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.plots.simulation import plot_simulation

MOST_ELEMENTS = 30
_KEYS_ABREAST = 7
_Defect = Literal["crack", "corrosion"]


def _element_tables(fleet: Fleet, names: Sequence[str]) -> Iterator[TextTable]:
    """The values that every element type shares, and then those that differ."""
    given = {each.name: dict(each) for each in fleet.elements}
    keys = [key for key in given[names[0]] if key not in ("name", "notes")]
    varied = [key for key in keys if len({each[key] for each in given.values()}) > 1]
    shared = {key: given[names[0]][key] for key in keys if key not in varied}
    lines = [(key, written(value)) for key, value in shared.items() if value is not None]
    if lines:
        yield TextTable("The same for every element type", ("Key", "Value"), lines, left=2)
    for start in range(0, len(varied), _KEYS_ABREAST):
        part = varied[start : start + _KEYS_ABREAST]
        rows = [
            (
                name,
                *("-" if given[name][key] is None else written(given[name][key]) for key in part),
            )
            for name in names
        ]
        headers = ("Element", *(key.replace("_", " ") for key in part))
        yield TextTable("Element types, most risk first", headers, rows, total=len(given))


def _pod_panels(fleet: Fleet) -> Iterator[Panel]:
    sizes = np.geomspace(0.05, 30, 200)
    labels: dict[_Defect, str] = {"crack": "Crack length (in)", "corrosion": "Corroded area (in²)"}
    for defect, axis in labels.items():
        seen, lines = set(), []
        for order, programme in enumerate(fleet.programmes):
            for level in LEVELS:
                if (level, pod := programme.pod(defect, level)) not in seen:
                    seen.add((level, pod))
                    name = f"{level}, {programme.name}" if order else level
                    lines.append(Line(name, sizes, pod(sizes)))
        caption = "by level of check."
        yield Panel(f"POD of {defect}", caption, axis, "POD", lines, "x", ylim=(0, 1.02))


def _input_panels(fleet: Fleet, names: Sequence[str]) -> Iterator[Panel]:
    by_name = {element.name: element for element in fleet.elements}
    elements, places = [by_name[name] for name in names], np.arange(len(names))
    for title, caption, axis, keys in (
        ("Fatigue lives", "by element type.", "Flight hours", ("predicted_life", "actual_life")),
        (
            "Crack lengths",
            "where growth quickens, and strength falls.",
            "Length (in)",
            ("critical_crack", "fail_safe_crack", "failure_crack"),
        ),
        (
            "Crack growth",
            "before and after the critical length.",
            "in per flight hour",
            ("slow_growth", "fast_growth"),
        ),
        ("Damage", "how often it starts.", "Per flight hour", ("damage_rate", "corrosion_rate")),
    ):
        columns = {key: [getattr(each, key) or np.nan for each in elements] for key in keys}
        lines = [Line(key, x, places, True) for key, x in columns.items() if np.isfinite(x).any()]
        cut = f" The {len(names)} types with most risk are drawn." * (len(names) < len(by_name))
        yield Panel(title, caption + cut, axis, "", lines, "x", rows=names)
    yield from _pod_panels(fleet)
    # Programmes often share an interval, so each has its own height within a row.
    shifts = np.linspace(-0.4, 0.4, len(fleet.programmes) + 2)[1:-1]
    lines = [
        Line(each.name, [hours for _, hours in each.intervals], places, True)
        for each, places in zip(fleet.programmes, np.add.outer(shifts, range(4)), strict=True)
    ]
    caption = "the first interval of each check."
    yield Panel("Intervals", caption, "Flight hours", "", lines, "x", rows=LEVELS[:4])
    loads = fleet.loads
    factors = np.linspace(1, 1.05 * loads.ultimate, 2)
    lines = [Line("", factors, loads.exceedances * np.exp(loads.slope * factors))]
    marks = [("x", loads.fail_safe, "fail-safe"), ("x", loads.ultimate, "ultimate")]
    axes = ("Load factor (g)", "Exceedances per flight hour")
    yield Panel("Loads", "against the two strengths.", *axes, lines, "y", marks)
    built = [Line("", fleet.production.deliveries(fleet.aircraft), np.arange(fleet.aircraft) + 1)]
    yield Panel("Production", "when each enters service.", "Time (hours)", "Aircraft", built)


def simulation_sections(result: xr.Dataset, fleet: Fleet) -> Iterator[Section]:
    """The plot, the inputs with element types in order of risk, and the numerical error."""
    rates = result["failure_rate"].mean("replication").max("programme").values
    names = result["element"].values[np.argsort(-rates, kind="stable")[:MOST_ELEMENTS]].tolist()
    inputs = {key: value for key, value in fleet.to_dict().items() if key != "elements"}
    untitled = result.assign_attrs(title="")
    figure = Picture(lambda: plot_simulation(untitled), "The programmes, on the same fleet.")
    yield Section("Risk and cost", [figure])
    panels = pictures(_input_panels(fleet, names))
    yield Section("Inputs", [*panels, input_table(inputs), *_element_tables(fleet, names)])
    errors = (
        f"Each figure is the mean of {counted(result.sizes['replication'], 'replication')} of the "
        "fleet's life, with a 95% confidence interval where there are two or more. The interval is "
        "of the sampling error alone. Programmes share their random numbers, so a difference "
        "between two is known better than either."
    )
    yield Section("Numerical error", [errors])
