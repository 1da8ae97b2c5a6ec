"""A small case with a short life, on which the decision tools can be checked by brute force."""

from typing import Any

import numpy as np

from riskengine.model.case import Case
from riskengine.solver.dispatch import sfpof

RATE = 0.004
POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.6}
REPAIR = {"distribution": "lognormal", "median": 0.004, "sigma": 0.4}


def short_case(**sections: Any) -> Case:
    """Exponential growth from a lognormal size, with one kind of inspection."""
    given = {
        "units": {"length": "in", "stress": "ksi"},
        "usage": {"hours_per_flight": 2.0},
        "analysis": {"methods": ["lincoln", "freudenthal"], "flights": 1000},
        "eifs": {"distribution": "lognormal", "median": 0.005, "sigma": 0.5},
        "growth": {"law": "exponential", "rate": RATE, "time": "flights"},
        "max_stress": {"distribution": "gumbel", "location": 20.0, "scale": 1.2, "per": "flight"},
        "strength": {
            "toughness": {"distribution": "normal", "mean": 35.0, "sd": 2.0},
            "beta": 1.0,
            "critical_crack": 1.5,
        },
        "inspection": [{"flights": [900], "probability": 0.95, "pod": POD, "repair": REPAIR}],
    }
    return Case.from_dict({**given, **sections})


def every_flight(case: Case, method: str, flights: list[int] | None = None) -> np.ndarray:
    """SFPOF on flights 1 to the horizon; `flights` replace the first inspection's times."""
    if flights is not None:
        first = [case.inspection[0].replace(flights=flights, hours=None)] if flights else []
        case = case.replace(inspection=[*first, *case.inspection[1:]])
    analysis = {"methods": [method], "flights": case.horizon, "step": 1}
    result = sfpof(case.replace(analysis={**analysis, "tolerance": case.analysis.tolerance}))
    if not result["converged"].all():
        raise RuntimeError("the run of every flight did not converge")
    return result["sfpof"].values[0]


def stretched(flights: tuple[int, ...], index: int) -> list[int]:
    """A plan with one interval 2% longer, and the later inspections moved with it."""
    interval = flights[index] - (flights[index - 1] if index else 0)
    extra = max(round(0.02 * interval), 1)
    return [flight + extra * (place >= index) for place, flight in enumerate(flights)]
