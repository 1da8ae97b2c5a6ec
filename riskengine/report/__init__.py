"""Plots and the HTML report. Each plot is a matplotlib figure, and needs no display."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.report.build import Report, html_report
    from riskengine.report.decision_plots import plot_bands, plot_schedule, plot_update
    from riskengine.report.fleet_plots import plot_simulation
    from riskengine.report.matrix_plot import plot_risk_matrix
    from riskengine.report.risk_plot import plot_risk
    from riskengine.report.sensitivity_plots import plot_drivers, plot_sweep, plot_tornado
    from riskengine.report.verdict import Verdict

__all__ = [
    "Report",
    "Verdict",
    "html_report",
    "plot_bands",
    "plot_drivers",
    "plot_risk",
    "plot_risk_matrix",
    "plot_schedule",
    "plot_simulation",
    "plot_sweep",
    "plot_tornado",
    "plot_update",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "build": ("Report", "html_report"),
        "decision_plots": ("plot_bands", "plot_schedule", "plot_update"),
        "fleet_plots": ("plot_simulation",),
        "matrix_plot": ("plot_risk_matrix",),
        "risk_plot": ("plot_risk",),
        "sensitivity_plots": ("plot_drivers", "plot_sweep", "plot_tornado"),
        "verdict": ("Verdict",),
    },
)
