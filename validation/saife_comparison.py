"""The same quantities from the plain SAIFE loop and from the product, and a fleet to compare."""

from __future__ import annotations

import math
import random

import numpy as np

from riskengine.fleet import Fleet, simulate
from validation.saife_loop import LEVELS, Loop

QUANTITIES = (
    *("cracks", "corrosion", *(f"found at {level}" for level in LEVELS), "length found"),
    *("corrosion found", "failures", "hazard", "repairs", "special_inspections", "shortenings"),
    *("extensions", "closer_inspections", "modifications", "installations", "cost"),
)


def by_loop(fleet: Fleet, replications: int, seed: int = 1) -> np.ndarray:
    """`QUANTITIES` for each replication, from the loop."""
    rng, totals = random.Random(seed), np.zeros((replications, len(QUANTITIES)))
    for row in totals:
        for element in fleet.elements:
            for _ in range(element.count):
                tally = Loop(fleet, element, rng).run()
                row += [tally[name] for name in QUANTITIES]
    return totals


def by_engine(fleet: Fleet, replications: int, seed: int = 1) -> np.ndarray:
    """`QUANTITIES` for each replication, from the product."""
    result = simulate(fleet, seed=seed, replications=replications).isel(programme=0)
    cracks = result.sel(defect="crack")
    result = result.assign(
        {
            **{
                f"found at {level}": cracks["found"].sel(level=level, drop=True) for level in LEVELS
            },
            "length found": cracks["size_sum"],
            "corrosion found": result["found"].sel(defect="corrosion", drop=True),
        }
    )
    return np.column_stack([result[q].values.reshape(replications, -1).sum(1) for q in QUANTITIES])


def standard_errors(loop: np.ndarray, engine: np.ndarray) -> np.ndarray:
    """Of the difference between the two means, if both samples are of one distribution."""
    return np.vstack((loop, engine)).std(axis=0, ddof=1) * math.sqrt(
        1 / len(loop) + 1 / len(engine)
    )


def troubled_fleet() -> Fleet:
    """A small, weak fleet in which every decision is taken often."""
    element = {
        **{"name": "weak", "predicted_life": 36000, "slow_growth": 8e-4, "fast_growth": 3e-3},
        **{"critical_crack": 2, "fail_safe_crack": 5, "failure_crack": 10},
        **{"production_defect": 0.05, "damage_rate": 1e-5, "corrosion_rate": 1e-5},
        **{"second_corrosion_rate": 6e-5, "second_corrosion_after": 5000},
        **{"corrosion_resistance": 2, "corrosion_in_concentration": 0.4},
        **{"crack_internal": 0.7, "corrosion_internal": 0.5},
        **{"internal_level": "D", "external_level": "A"},
        **{"test_factor": 0.6, "shorten_factor": 0.8, "extend_factor": 1.3},
        **{f"repair_cost_{level.lower()}": 300 + 50 * n for n, level in enumerate(LEVELS)},
        **{"lead_time": 900, "modification_tested": False},
        **{"tooling_cost": 2000, "installation_cost": 300, "additional_installation_cost": 400},
    }
    return Fleet.from_dict(
        {
            "aircraft": 12,
            "service_life": 15000,
            "production": {
                "start": 500,
                "interval": 410,
                "second_interval": 170,
                "second_after": 2000,
            },
            "fatigue_test": {"acceleration": 4, "closer_at": 0.3},
            "fatigue": {"production_defect_life": {"shape": 1.5, "scale": 3000}},
            "loads": {"exceedances": 300, "slope": -5, "ultimate": 3.75, "fail_safe": 2.5},
            "inspection": {
                "intervals": {"A": 200, "B": 600, "C": 1500, "D": 4500},
                "costs": {"A": 1, "B": 4, "C": 30, "D": 80, "special": 50},
                **{"sampling": 0.6, "emerges_at": 1.2, "high_time_aircraft": 4, "fleet_loss": 0.08},
            },
            "elements": [element],
        }
    )
