"""Torregosa's comparison of PROF v2.0 and v3.2: his three figures, and what he says of them.

His growth rates and medians appear only in figures, so those here are our choice.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from riskengine import Case, sfpof
from riskengine.report.plots.style import COLOURS, new_figure, save_figure
from validation.reference import Comparison

_SOURCE = "Torregosa"


def _run(rate: float, median: float, flights: np.ndarray) -> xr.Dataset:
    case = Case(
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": 1.0},
        analysis={"methods": ["prof-v2", "prof-v3.2"], "report_flights": flights.tolist()},
        eifs={"distribution": "lognormal", "median": median, "sigma": 0.5},
        growth={"law": "exponential", "rate": rate, "time": "hours"},
        max_stress={"distribution": "gumbel", "location": 10, "scale": 1.27, "per": "hour"},
        strength={"toughness": 32, "beta": 1.0},
    )
    return sfpof(case)


def _draw(results: dict[str, xr.Dataset], title: str, path: Path, log_time: bool = False) -> None:
    figure, (axes,) = new_figure()
    for (label, result), colour in zip(results.items(), COLOURS, strict=False):
        for method, style in (("prof-v2", "-"), ("prof-v3.2", "--")):
            curve = np.maximum(result["sfpof"].sel(sfpof_method=method), 1e-300)
            axes.plot(result["hours"], curve, style, color=colour, label=f"{label}, {method}")
    axes.set(xlabel="Flight hours", ylabel="SFPOF", title=title, ylim=(1e-12, 2), yscale="log")
    axes.set_xscale("log" if log_time else "linear")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    flights = np.arange(100, 30_001, 100)
    by_rate = {f"rate {rate:g}": _run(rate, 0.02, flights) for rate in (2e-4, 3e-4, 5e-4)}
    _draw(by_rate, "After Fig. 1: growth rate", figures / "torregosa-1-growth-rate.png")
    by_median = {f"median {size:g}": _run(3e-4, size, flights) for size in (0.01, 0.02, 0.05)}
    _draw(by_median, "After Fig. 2: EIFS median", figures / "torregosa-2-eifs-median.png")
    flights = np.unique(np.geomspace(1, 1e6, 80).astype(int))
    still = {f"median {size:g}": _run(0.0, size, flights) for size in (0.1, 0.2, 0.3)}
    _draw(still, "After Fig. 3: no growth", figures / "torregosa-3-no-growth.png", log_time=True)

    lincoln, product = still["median 0.3"]["sfpof"].values
    source = f"{_SOURCE}, comments"
    yield Comparison("No growth: Eq. 3, last / first", source, lincoln[-1] / lincoln[0], 1, 1e-9)
    yield Comparison("No growth: rises in Eq. 5", source, np.sum(np.diff(product) >= 0), 0, 0)
    whole = _run(3e-4, 0.02, np.arange(1, 30_001))["sfpof"].values
    yield Comparison("Eq. 5 summed over every flight", source, whole[1].sum(), 1, 1e-3)
    excess = np.max(whole[1] / np.maximum(whole[0], 1e-16) - 1, initial=0)
    yield Comparison("Largest excess of Eq. 5 over Eq. 3", source, excess, 0, 1e-3)
