"""The calibration case of FAA AC 33.14-1: a titanium ring with rare hard-alpha anomalies."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskengine import Case, sfpof
from validation.reference import Comparison

_CYCLES, _INSPECTED_AT = 20_000, 10_000
_DENSITY, _POUNDS_PER_KG, _METRES_PER_MIL = 4450, 2.20462, 25.4e-6
_TOUGHNESS, _COEFFICIENT, _EXPONENT = 64.5, 9.25e-13, 3.87
# The events per cycle that the circular accepts, without the inspection and with it.
ACCEPTED = {False: (1.27e-9, 1.93e-9), True: (8.36e-10, 1.53e-9)}
_DAMOCLES_UNINSPECTED = 1.44e-9


def _radius(area_sq_mils: Any, crack: str) -> Any:
    """In metres. An anomaly is a circle, or at the surface half of one."""
    share_of_circle = 0.5 if crack == "surface" else 1.0
    return np.sqrt(area_sq_mils / (share_of_circle * math.pi)) * _METRES_PER_MIL


def _anomalies(folder: Path, zone: Any, critical: float) -> dict[str, Any]:
    """A zone's initial sizes. The curve is straight in log-log, and runs on past its last row."""
    areas, per_million_lb = np.loadtxt(folder / "anomalies.csv", delimiter=",", skiprows=1).T
    pounds = zone.volume_m3 * _DENSITY * _POUNDS_PER_KG
    log_sizes, log_chances = (
        np.log(_radius(areas, zone.crack)),
        np.log(per_million_lb * pounds / 1e6),
    )
    slope = (log_chances[-1] - log_chances[-2]) / (log_sizes[-1] - log_sizes[-2])
    beyond = np.linspace(log_sizes[-1], math.log(0.99 * critical), 120)[1:]
    sizes = np.exp([*log_sizes, *beyond])
    chances = np.exp([*log_chances, *(log_chances[-1] + slope * (beyond - log_sizes[-1]))])
    # Nearly every zone has no anomaly: a flaw too small ever to grow stands for that.
    rows = [[1e-7, chances[0]], *zip(sizes, chances, strict=True), [critical, 0.0]]
    return {
        "distribution": "table",
        "probability": "exceedance",
        "interpolation": "log",
        "table": rows,
    }


def zone_case(folder: Path, zone: Any, is_inspected: bool) -> Case:
    """One zone of the ring. A flight is one cycle from rest to full speed."""
    critical = (_TOUGHNESS / (zone.beta * zone.stress_MPa)) ** 2 / math.pi
    law = {
        "law": "paris",
        "coefficient": _COEFFICIENT,
        "exponent": _EXPONENT,
        "initial_crack": 2e-5,
    }
    areas, pods = np.loadtxt(folder / "pod_ultrasonic.csv", delimiter=",", skiprows=1).T
    pod = {"distribution": "table", "table": np.column_stack((_radius(areas, zone.crack), pods))}
    return Case(
        units={"length": "m", "stress": "MPa"},
        usage={"hours_per_flight": 1},
        analysis={"methods": ["freudenthal"], "report_flights": [_CYCLES]},
        eifs=_anomalies(folder, zone, critical),
        growth=law | {"block_flights": 1, "spectrum": [[zone.stress_MPa, 0, 1]]},
        max_stress={"distribution": "fixed", "value": zone.stress_MPa},
        strength={"toughness": _TOUGHNESS, "beta": zone.beta},
        inspection=[{"flights": [_INSPECTED_AT], "pod": pod, "repair": 1e-7}] * is_inspected,
    )


def events_per_cycle(folder: Path, is_inspected: bool) -> float:
    """The ring's chance of bursting, summed over its zones, for each cycle of its life."""
    zones = pd.read_csv(folder / "zones.csv").itertuples()
    results = (sfpof(zone_case(folder, zone, is_inspected)) for zone in zones)
    return sum(float(result["cumulative_pof"][-1]) for result in results) / _CYCLES


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    folder = shared / "outside" / "ac-33.14-1"
    for is_inspected, (low, high) in ACCEPTED.items():
        ours = events_per_cycle(folder, is_inspected)
        what = f"Events per cycle, {'inspected' if is_inspected else 'not inspected'}"
        yield Comparison(what, "AC 33.14-1, second-hand", ours, (low + high) / 2, (high - low) / 2)
        if not is_inspected:
            yield Comparison(
                what, "DAMOCLES", ours, _DAMOCLES_UNINSPECTED, 0.02 * _DAMOCLES_UNINSPECTED
            )
