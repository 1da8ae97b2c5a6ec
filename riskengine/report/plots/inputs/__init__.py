"""A plot of each input of a case, as the solver takes it."""

from __future__ import annotations

from matplotlib.figure import Figure

from riskengine.model.case import Case
from riskengine.report.plots.inputs.part import part_panels
from riskengine.report.plots.inputs.service import service_panels
from riskengine.report.plots.inputs.sizes import size_panels
from riskengine.report.plots.panels import Panel, draw_panels
from riskengine.report.plots.style import Ax


def input_panels(case: Case) -> list[Panel]:
    """A panel for each input that has a shape. One that the case lacks has no lines."""
    return [*size_panels(case), *part_panels(case), *service_panels(case)]


def plot_inputs(case: Case, *, ax: Ax = None) -> Figure:
    """Draw each input of a case on its own axes: sizes, growth, strength, loads and the rest."""
    return draw_panels([panel for panel in input_panels(case) if panel.lines], ax)
