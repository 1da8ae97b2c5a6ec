"""The plots and inputs on a fleet simulation's page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from riskengine.core.text import counted
from riskengine.fleet.elements import Element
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
    """The values that every element type shares, and then those that differ among `names`."""
    shared, varied = [], []
    for key in Element.model_fields:
        if key in ("name", "notes"):
            continue
        first, *others = {getattr(element, key) for element in fleet.elements}
        if others:
            varied.append(key)
        elif first is not None:
            shared.append((key, written(first)))
    if shared:
        yield TextTable("The same for every element type", ("Key", "Value"), shared, left=2)
    for start in range(0, len(varied), _KEYS_ABREAST):
        yield _varied_table(fleet, names, varied[start : start + _KEYS_ABREAST])


def _named(fleet: Fleet, names: Sequence[str]) -> list[Element]:
    by_name = {element.name: element for element in fleet.elements}
    return [by_name[name] for name in names]


def _varied_table(fleet: Fleet, names: Sequence[str], keys: Sequence[str]) -> TextTable:
    rows = []
    for element in _named(fleet, names):
        values = [getattr(element, key) for key in keys]
        rows.append((element.name, *("-" if each is None else written(each) for each in values)))
    headers = ("Element", *(key.replace("_", " ") for key in keys))
    return TextTable("Element types, most risk first", headers, rows, total=len(fleet.elements))


def _pod_panels(fleet: Fleet) -> Iterator[Panel]:
    sizes = np.geomspace(0.05, 30, 200)
    labels: dict[_Defect, str] = {"crack": "Crack length (in)", "corrosion": "Corroded area (in²)"}
    for defect, axis in labels.items():
        seen, lines = set(), []
        for order, programme in enumerate(fleet.programmes):
            for level in LEVELS:
                pod = programme.pod(defect, level)
                if (level, pod) not in seen:
                    seen.add((level, pod))
                    name = f"{level}, {programme.name}" if order else level
                    lines.append(Line(name, sizes, pod(sizes)))
        caption = "by level of check."
        yield Panel(f"POD of {defect}", caption, axis, "POD", lines, "x", ylim=(0, 1.02))


def _element_panels(fleet: Fleet, names: Sequence[str]) -> Iterator[Panel]:
    """The main inputs of the element types in `names`, with a row for each type."""
    elements, rows = _named(fleet, names), np.arange(len(names))
    left_out = ""
    if len(names) < len(fleet.elements):
        left_out = f" The {len(names)} types with most risk are drawn."
    for title, caption, axis, keys in (
        ("Fatigue lives", "by element type.", "Flight hours", ("predicted_life", "actual_life")),
        (
            "Crack lengths",
            "at which growth turns fast, strength is fail-safe, and the element breaks.",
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
        lines = []
        for key in keys:
            # A logarithmic axis has no place for 0.
            values = [getattr(element, key) or np.nan for element in elements]
            if np.isfinite(values).any():
                lines.append(Line(key, values, rows, is_points=True))
        yield Panel(title, caption + left_out, axis, "", lines, "x", rows=names)


def _input_panels(fleet: Fleet, names: Sequence[str]) -> Iterator[Panel]:
    yield from _element_panels(fleet, names)
    yield from _pod_panels(fleet)
    # Programmes often share an interval, so each has its own height within a row.
    shifts = np.linspace(-0.4, 0.4, len(fleet.programmes) + 2)[1:-1]
    lines = []
    for programme, shift in zip(fleet.programmes, shifts, strict=True):
        intervals = [getattr(programme.intervals, level) for level in LEVELS[:4]]
        lines.append(Line(programme.name, intervals, shift + np.arange(4), is_points=True))
    caption = "the starting interval of each check."
    yield Panel("Intervals", caption, "Flight hours", "", lines, "x", rows=LEVELS[:4])
    loads = fleet.loads
    factors = np.linspace(1, 1.05 * loads.ultimate, 2)
    lines = [Line("", factors, loads.exceedances * np.exp(loads.slope * factors))]
    marks = [("x", loads.fail_safe, "fail-safe"), ("x", loads.ultimate, "ultimate")]
    axes = ("Load factor (g)", "Exceedances per flight hour")
    yield Panel(
        "Loads", "how often each is exceeded, with the two strengths.", *axes, lines, "y", marks
    )
    built = [Line("", fleet.production.deliveries(fleet.aircraft), np.arange(fleet.aircraft) + 1)]
    yield Panel(
        "Production", "when each aircraft enters service.", "Time (hours)", "Aircraft", built
    )


def simulation_sections(result: xr.Dataset, fleet: Fleet) -> Iterator[Section]:
    """The plot, the inputs with element types in order of risk, and the numerical error."""
    rates = result["failure_rate"].mean("replication").max("programme").values
    riskiest = np.argsort(-rates, kind="stable")[:MOST_ELEMENTS]
    names = result["element"].values[riskiest].tolist()
    inputs = {key: value for key, value in fleet.to_dict().items() if key != "elements"}
    untitled = result.assign_attrs(title="")
    figure = Picture(
        lambda: plot_simulation(untitled), "The cost, the risk and the findings of each programme."
    )
    yield Section("Risk and cost", [figure])
    panels = pictures(_input_panels(fleet, names))
    yield Section("Inputs", [*panels, input_table(inputs), *_element_tables(fleet, names)])
    errors = (
        f"Each figure is the mean of {counted(result.sizes['replication'], 'replication')} of the "
        "fleet's life, with a 95% confidence interval where there are two or more. The interval "
        "covers sampling error, and not errors in the inputs. Programmes share their random "
        "numbers, so the difference between two is known more closely than either one."
    )
    yield Section("Numerical error", [errors])
