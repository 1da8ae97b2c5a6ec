"""From field and test data to a case's inputs."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.fitting.chart import AveragedPoint, FleetChart, fleet_chart
    from riskengine.fitting.findings import Findings
    from riskengine.fitting.life import Estimate, LifeFit, compare_life_fits, fit_life
    from riskengine.fitting.life_data import LifeData
    from riskengine.fitting.pod import PodFit, fit_pod_hit_miss, fit_pod_signal

__all__ = [
    "AveragedPoint",
    "Estimate",
    "Findings",
    "FleetChart",
    "LifeData",
    "LifeFit",
    "PodFit",
    "compare_life_fits",
    "fit_life",
    "fit_pod_hit_miss",
    "fit_pod_signal",
    "fleet_chart",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "chart": ("AveragedPoint", "FleetChart", "fleet_chart"),
        "findings": ("Findings",),
        "life": ("Estimate", "LifeFit", "compare_life_fits", "fit_life"),
        "life_data": ("LifeData",),
        "pod": ("PodFit", "fit_pod_hit_miss", "fit_pod_signal"),
    },
)
