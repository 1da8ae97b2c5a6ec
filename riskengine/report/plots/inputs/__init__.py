"""A plot of each input of a case, as the solver takes it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from riskengine.model.case import Case
from riskengine.model.service.pod import Pod
from riskengine.report.plots.inputs.part import part_panels
from riskengine.report.plots.inputs.service import DETECTION, detection_panel, service_panels
from riskengine.report.plots.inputs.sizes import size_panels
from riskengine.report.plots.panels import Line, Panel, draw_panels, label
from riskengine.report.plots.style import Ax


def input_panels(case: Case) -> list[Panel]:
    """A panel for each input that has a shape. One that the case lacks has no lines."""
    return [*size_panels(case), *part_panels(case), *service_panels(case)]


def _coincide(lines: Sequence[Line]) -> bool:
    points = [np.array([line.x, line.y], dtype=float) for line in lines]
    return all(np.array_equal(each, points[0], equal_nan=True) for each in points)


def _highest_top(panels: Iterable[Panel]) -> tuple[float | None, float | None] | None:
    """The range of the y axis that reaches highest, if any panel sets one."""
    ranges = [each.ylim for each in panels if each.ylim]
    return max(ranges, key=lambda ends: ends[1] or math.inf, default=None)


def _overlaid(panels: Mapping[str, Panel]) -> Panel:
    """One input of several named cases: each one's main curve, and the guides that they share."""
    first = next(iter(panels.values()))
    lines = [replace(panel.lines[0], label=name, style=None) for name, panel in panels.items()]
    if _coincide(lines):
        lines = [replace(lines[0], label="every location")]
    marks = [mark for mark in first.marks if all(mark in each.marks for each in panels.values())]
    caption, ylim = first.caption, _highest_top(panels.values())
    if len(marks) < len(first.marks):
        caption = caption.partition(". ")[0].removesuffix(".") + "."  # The rest is of its guides.
    return replace(first, lines=lines, marks=marks, caption=caption, ylim=ylim)


def _is_of_the_case_alone(panel: Panel) -> bool:
    """Whether a panel has anything to draw, and is not of PODs, which a study draws together."""
    return bool(panel.lines) and panel.title != DETECTION


def fleet_panels(cases: Mapping[str, Case], pods: Mapping[str, Pod]) -> Iterator[Panel]:
    """A panel for each input of a study's cases, with a line for each, and one for its PODs."""
    by_input: dict[tuple[str, str], dict[str, Panel]] = {}
    for name, case in cases.items():
        for panel in filter(_is_of_the_case_alone, input_panels(case)):
            by_input.setdefault((panel.title, panel.xlabel), {})[name] = panel
    for (title, _), panels in by_input.items():
        if len(cases) == 1:
            yield from panels.values()
        elif any(panel.rows for panel in panels.values()):
            yield from (
                replace(own, title=f"{title}, {label(name)}") for name, own in panels.items()
            )
        else:
            yield _overlaid(panels)
    named = ((name, (pod, 0.0)) for name, pod in pods.items())
    yield detection_panel(next(iter(cases.values())), named)


def plot_inputs(case: Case, *, ax: Ax = None) -> Figure:
    """Draw each input of a case on its own axes: sizes, growth, strength, loads and the rest."""
    return draw_panels([panel for panel in input_panels(case) if panel.lines], ax)
