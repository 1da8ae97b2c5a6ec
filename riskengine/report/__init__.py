"""Plots and the HTML report. Each plot is a matplotlib figure, and needs no display."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.report.answer import Verdict
    from riskengine.report.build import Report, html_report
    from riskengine.report.plots.beliefs import plot_bands, plot_update
    from riskengine.report.plots.crack_growth import plot_crack_growth
    from riskengine.report.plots.decisions import plot_schedule
    from riskengine.report.plots.fits.chart import plot_chart
    from riskengine.report.plots.fits.growth import plot_growth
    from riskengine.report.plots.fits.inputs import plot_eifs_fit, plot_stress_fit
    from riskengine.report.plots.fits.life import plot_life
    from riskengine.report.plots.fits.pod import plot_pod
    from riskengine.report.plots.inputs import plot_inputs
    from riskengine.report.plots.matrix import plot_risk_matrix
    from riskengine.report.plots.risk import plot_risk
    from riskengine.report.plots.sensitivity import plot_drivers, plot_sweep, plot_tornado
    from riskengine.report.plots.simulation import plot_simulation
    from riskengine.report.plots.study import plot_study

__all__ = [
    "Report",
    "Verdict",
    "html_report",
    "plot_bands",
    "plot_chart",
    "plot_crack_growth",
    "plot_drivers",
    "plot_eifs_fit",
    "plot_growth",
    "plot_inputs",
    "plot_life",
    "plot_pod",
    "plot_risk",
    "plot_risk_matrix",
    "plot_schedule",
    "plot_simulation",
    "plot_stress_fit",
    "plot_study",
    "plot_sweep",
    "plot_tornado",
    "plot_update",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "build": ("Report", "html_report"),
        "plots.fits.chart": ("plot_chart",),
        "plots.beliefs": ("plot_bands", "plot_update"),
        "plots.decisions": ("plot_schedule",),
        "plots.simulation": ("plot_simulation",),
        "plots.fits.growth": ("plot_growth",),
        "plots.fits.inputs": ("plot_eifs_fit", "plot_stress_fit"),
        "plots.inputs": ("plot_inputs",),
        "plots.crack_growth": ("plot_crack_growth",),
        "plots.study": ("plot_study",),
        "plots.fits.life": ("plot_life",),
        "plots.matrix": ("plot_risk_matrix",),
        "plots.fits.pod": ("plot_pod",),
        "plots.risk": ("plot_risk",),
        "plots.sensitivity": ("plot_drivers", "plot_sweep", "plot_tornado"),
        "answer": ("Verdict",),
    },
)
