"""From field and test data to a case's inputs."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.fitting.chart import AveragedPoint, FleetChart, fleet_chart
    from riskengine.fitting.eifs import EifsFit, fit_eifs
    from riskengine.fitting.findings import Findings
    from riskengine.fitting.growth import GrowthFit, fit_growth
    from riskengine.fitting.life import Estimate, LifeFit, compare_life_fits, fit_life
    from riskengine.fitting.life_data import LifeData
    from riskengine.fitting.pod import PodFit, fit_pod_hit_miss, fit_pod_signal
    from riskengine.fitting.stress import StressFit, fit_exceedances, fit_maxima

__all__ = [
    "AveragedPoint",
    "EifsFit",
    "Estimate",
    "Findings",
    "FleetChart",
    "GrowthFit",
    "LifeData",
    "LifeFit",
    "PodFit",
    "StressFit",
    "compare_life_fits",
    "fit_eifs",
    "fit_exceedances",
    "fit_growth",
    "fit_life",
    "fit_maxima",
    "fit_pod_hit_miss",
    "fit_pod_signal",
    "fleet_chart",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "chart": ("AveragedPoint", "FleetChart", "fleet_chart"),
        "eifs": ("EifsFit", "fit_eifs"),
        "findings": ("Findings",),
        "growth": ("GrowthFit", "fit_growth"),
        "life": ("Estimate", "LifeFit", "compare_life_fits", "fit_life"),
        "life_data": ("LifeData",),
        "pod": ("PodFit", "fit_pod_hit_miss", "fit_pod_signal"),
        "stress": ("StressFit", "fit_exceedances", "fit_maxima"),
    },
)
