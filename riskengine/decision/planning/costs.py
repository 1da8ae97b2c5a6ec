"""Prices, and the expected cost of an inspection plan.

For one part, from today to the horizon, and with no discounting,

    cost = Σ price of each inspection + Σ price of a repair × P(repair) + price of failure × POF.

The sums are over inspections. Each probability is given survival to today.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, section
from riskengine.core.text import counted, listed, quoted
from riskengine.model.case import Case
from riskengine.model.records.base import Array, NonNegative, Record
from riskengine.solver.curve import RiskCurve

MOST_KINDS = 6
LARGEST_COST = 1e18


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The prices that a plan is costed at, all in one currency."""

    inspection: Mapping[str | int, float]
    """The price of one inspection of each kind to plan, by its name or its number from 1."""
    repair: float = 0.0
    """The price of one repair, unless `repair_types` has a price for its type."""
    failure: float = 0.0
    """The price of the part's failure."""
    repair_types: Mapping[str, float] = field(default_factory=dict)
    """The price of one repair of each `[[repair_type]]`, by its name."""

    def __post_init__(self) -> None:
        _check_prices(self.inspection.values(), "costs.inspection")
        _check_prices([self.repair, *self.repair_types.values()], "costs.repair")
        _check_prices([self.failure], "costs.failure")
        if not self.inspection:
            problem = "is missing"
        elif len(self.inspection) > MOST_KINDS:
            problem = f"prices {len(self.inspection):,} kinds of inspection"
        elif min(self.inspection.values()) == 0:
            problem = "has a price of 0"
        else:
            return
        fix = f"give a price above 0 to each kind of inspection to plan, up to {MOST_KINDS} kinds"
        raise InputError(problem, fix, option("costs.inspection"))


def _check_prices(prices: Iterable[Any], name: str) -> None:
    for price in prices:
        is_real = isinstance(price, numbers.Real)
        if not (is_real and 0 <= price <= LARGEST_COST):
            fix = f"give a price from 0 to {LARGEST_COST:g}"
            raise InputError(f"{quoted(price)} is not allowed", fix, option(name))


class CostTable(Record):
    """Prices as a form gives them, all in one currency."""

    inspection: tuple[NonNegative, ...]
    """The price of each of the case's kinds of inspection, in order. At 0, it keeps its times."""
    repair: NonNegative = 0.0
    """The price of one repair."""
    failure: NonNegative = 0.0
    """The price of the part's failure."""

    def to_costs(self, case: Case) -> Costs:
        """The same prices, with each kind of inspection named by its number."""
        if len(self.inspection) != len(case.inspection):
            kinds = counted(len(case.inspection), "kind")
            problem = f"has {counted(len(self.inspection), 'price')}, for {kinds} of inspection"
            fix = "give one price for each kind, in order"
            raise InputError(problem, fix, option("costs.inspection"))
        priced: dict[str | int, float] = {
            number: price for number, price in enumerate(self.inspection, start=1) if price > 0
        }
        return Costs(inspection=priced, repair=self.repair, failure=self.failure)


class ExpectedCost(NamedTuple):
    """The expected cost of one part from today to the horizon, in the prices' currency.

    It is not discounted.
    """

    inspections: float
    """The sum of the planned inspections' prices."""
    repairs: float
    """The price of each possible repair times its chance, summed."""
    failure: float
    """The price of failure times its chance."""

    @property
    def total(self) -> float:
        """The sum of the three."""
        return self.inspections + self.repairs + self.failure


def kind_names(case: Case) -> list[str]:
    """What each inspection is called: its name, or else its number."""
    return [kind.name or str(number) for number, kind in enumerate(case.inspection, start=1)]


def prices_by_kind(case: Case, costs: Costs) -> dict[int, float]:
    """The price of each kind to plan, by its index in the case. Refuses a name the case lacks."""
    prices = {}
    for key, price in costs.inspection.items():
        index = _kind_index(case, key)
        if index in prices:
            problem = f"prices the inspection {quoted(kind_names(case)[index])} twice"
            raise InputError(problem, "give it one price", option("costs.inspection"))
        prices[index] = float(price)
    types = [repair.name for repair in case.repair_type]
    for name in costs.repair_types:
        if name not in types:
            fix = f"write {listed(types, 'or')}" if types else f"add a {section('[[repair_type]]')}"
            problem = f"{quoted(name)} is not one of the case's repair types"
            raise InputError(problem, fix, option("costs.repair"))
    return dict(sorted(prices.items()))


def _kind_index(case: Case, key: str | int) -> int:
    """The inspection that has this name, or else this number."""
    names = kind_names(case)
    matches = [index for index, name in enumerate(names) if name == key]
    if not matches:
        matches = [index for index in range(len(names)) if str(index + 1) == str(key)]
    if len(matches) == 1:
        return matches[0]
    if names:
        fix = f"give its name ({listed(names, 'or')}), or its number counted from 1"
    else:
        fix = f"add an {section('[[inspection]]')} to the case"
    problem = f"{quoted(key)} does not name one of the case's inspections"
    raise InputError(problem, fix, option("costs.inspection"))


class RunningCosts(NamedTuple):
    """Expected costs from today, with one value for each flight asked about."""

    repairs: Array
    failure: Array


def running_costs(curve: RiskCurve, costs: Costs, today: int, until: ArrayLike) -> RunningCosts:
    """The expected cost of repairs, and of failure, from `today` to the end of flights `until`.

    The chances are those of surviving parts, whichever method the limit is judged by.
    """
    # At each inspection, the expected cost of repairing a part that has survived to it.
    per_survivor = costs.repair * curve.detected()
    if costs.repair_types:
        types = curve.case.repair_type
        prices = np.array([costs.repair_types.get(kind.name, costs.repair) for kind in types])
        per_survivor = per_survivor + curve.repaired() @ (prices - costs.repair)

    is_ahead = (curve.stops >= today) & (curve.stops < curve.last)
    inspections = curve.stops[is_ahead]
    failed = curve.chance_of_failure(today, np.append(inspections, until))
    failed_by_inspection, failed_by_end = failed[: inspections.size], failed[inspections.size :]
    running_total = np.append(0.0, np.cumsum(per_survivor[is_ahead] * (1 - failed_by_inspection)))
    inspections_done = inspections.searchsorted(np.ravel(until))
    return RunningCosts(running_total[inspections_done], costs.failure * failed_by_end)
