"""Prices, and the expected cost of an inspection plan."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.curve import RiskCurve

MOST_KINDS = 6
LARGEST_COST = 1e18


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Prices, in any one currency.

    `inspection` prices one inspection of each kind that may be planned, by its name or by its
    number from 1. `repair` prices a repair, unless `repair_types` prices its type.
    """

    inspection: Mapping[str | int, float]
    repair: float = 0.0
    failure: float = 0.0
    repair_types: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        prices = {"repair": [self.repair, *self.repair_types.values()], "failure": [self.failure]}
        for name, values in {"inspection": self.inspection.values(), **prices}.items():
            for price in values:
                if not (isinstance(price, numbers.Real) and 0 <= price <= LARGEST_COST):
                    fix = f"give a cost from 0 to {LARGEST_COST:g}"
                    raise InputError(f"{price!r} is not allowed", fix, option(f"costs.{name}"))
        if not 1 <= len(self.inspection) <= MOST_KINDS or min(self.inspection.values()) <= 0:
            fix = f"give 1 to {MOST_KINDS} kinds of inspection a cost above 0"
            raise InputError(
                "is missing, 0, or given for too many kinds", fix, option("costs.inspection")
            )


class ExpectedCost(NamedTuple):
    """The expected cost of one part from today to the horizon, undiscounted."""

    inspections: float
    repairs: float
    failure: float

    @property
    def total(self) -> float:
        return self.inspections + self.repairs + self.failure


def kind_names(case: Case) -> list[str]:
    """What each inspection is called: its name, or else its number."""
    return [kind.name or str(number) for number, kind in enumerate(case.inspection, start=1)]


def prices_by_kind(case: Case, costs: Costs) -> dict[int, float]:
    """The price of each kind to plan, by its index in the case."""
    names, prices = kind_names(case), {}
    for key, price in costs.inspection.items():
        matches = [i for i, name in enumerate(names) if name == key]
        matches = matches or [i for i in range(len(names)) if str(i + 1) == str(key)]
        if len(matches) != 1 or matches[0] in prices:
            fix = f"name each once, by name or number; the case has: {', '.join(names) or 'none'}"
            raise InputError(
                f"{key!r} does not name one inspection", fix, option("costs.inspection")
            )
        prices[matches[0]] = float(price)
    types = [repair.name for repair in case.repair_type]
    for name in costs.repair_types:
        if name not in types:
            fix = f"name a [[repair_type]]; the case has: {', '.join(types) or 'none'}"
            raise InputError(f"{name!r} is not a repair type", fix, option("costs.repair"))
    return dict(sorted(prices.items()))


def running_costs(
    curve: RiskCurve, costs: Costs, today: int, until: ArrayLike
) -> tuple[Array, Array]:
    """The expected cost of repairs, and of failure, from `today` to the end of flights `until`.

    They are repair · Σ P(repair) and failure · P(failure), given survival to today. The chances
    are those of surviving parts, whatever method the limit is judged by.
    """
    stops = curve.stops
    each = costs.repair * curve.detected()
    if costs.repair_types:
        prices = [
            costs.repair_types.get(kind.name, costs.repair) for kind in curve.case.repair_type
        ]
        each = each + curve.repaired() @ (np.array(prices) - costs.repair)
    is_ahead = (stops >= today) & (stops < curve.last)
    stops = stops[is_ahead]
    failed = curve.chance_of_failure(today, np.append(stops, until))
    spent = np.append(0.0, np.cumsum(each[is_ahead] * (1 - failed[: stops.size])))
    return spent[stops.searchsorted(np.ravel(until))], costs.failure * failed[stops.size :]
