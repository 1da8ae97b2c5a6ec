"""Plots and the HTML report. Each plot is a matplotlib figure, and needs no display."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.report.build import Report, html_report
    from riskengine.report.chart_plot import plot_chart
    from riskengine.report.decision_plots import plot_bands, plot_schedule, plot_update
    from riskengine.report.fleet_plots import plot_simulation
    from riskengine.report.growth_plot import plot_growth
    from riskengine.report.input_fit_plots import plot_eifs_fit, plot_stress_fit
    from riskengine.report.life_plot import plot_life
    from riskengine.report.matrix_plot import plot_risk_matrix
    from riskengine.report.pod_plot import plot_pod
    from riskengine.report.risk_plot import plot_risk
    from riskengine.report.sensitivity_plots import plot_drivers, plot_sweep, plot_tornado
    from riskengine.report.verdict import Verdict

__all__ = [
    "Report",
    "Verdict",
    "html_report",
    "plot_bands",
    "plot_chart",
    "plot_drivers",
    "plot_eifs_fit",
    "plot_growth",
    "plot_life",
    "plot_pod",
    "plot_risk",
    "plot_risk_matrix",
    "plot_schedule",
    "plot_simulation",
    "plot_stress_fit",
    "plot_sweep",
    "plot_tornado",
    "plot_update",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "build": ("Report", "html_report"),
        "chart_plot": ("plot_chart",),
        "decision_plots": ("plot_bands", "plot_schedule", "plot_update"),
        "fleet_plots": ("plot_simulation",),
        "growth_plot": ("plot_growth",),
        "input_fit_plots": ("plot_eifs_fit", "plot_stress_fit"),
        "life_plot": ("plot_life",),
        "matrix_plot": ("plot_risk_matrix",),
        "pod_plot": ("plot_pod",),
        "risk_plot": ("plot_risk",),
        "sensitivity_plots": ("plot_drivers", "plot_sweep", "plot_tornado"),
        "verdict": ("Verdict",),
    },
)
