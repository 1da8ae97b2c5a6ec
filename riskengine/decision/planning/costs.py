"""Prices, and the expected cost of an inspection plan."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from riskengine.decision.planning.planner import Events, Planner
from riskengine.decision.runs import run_at
from riskengine.errors import InputError
from riskengine.model.case import Case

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
                    raise InputError(f"{price!r} is not allowed", fix, f"{name} cost")
        if not 1 <= len(self.inspection) <= MOST_KINDS or min(self.inspection.values()) <= 0:
            fix = f"give 1 to {MOST_KINDS} kinds of inspection a cost above 0"
            raise InputError("is missing, 0, or given for too many kinds", fix, "inspection cost")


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
            raise InputError(f"{key!r} does not name one inspection", fix, "inspection cost")
        prices[matches[0]] = float(price)
    types = [repair.name for repair in case.repair_type]
    for name in costs.repair_types:
        if name not in types:
            fix = f"name a [[repair_type]]; the case has: {', '.join(types) or 'none'}"
            raise InputError(f"{name!r} is not a repair type", fix, "repair cost")
    return dict(sorted(prices.items()))


class Ledger:
    """One plan's risk and running cost at `flights`, from a single run.

    C = Σ price + repair · Σ P(repair) + failure · P(failure), given survival to today. The chances
    are those of surviving parts, whatever method the limit is judged by.
    """

    def __init__(
        self, planner: Planner, costs: Costs, events: Events, flights: Iterable[int]
    ) -> None:
        wanted = set(flights)
        case = planner.case.replace(inspection=planner.inspections(events))
        stops = [flight for flight, _ in case.inspection_events() if flight <= max(wanted)]
        result = run_at(case, [planner.method, "prof-v3.2"], {*wanted, *stops, planner.today} - {0})
        reported = result["flight"].values.tolist()
        self.risk: dict[int, float] = dict(zip(reported, result["sfpof"].values[0], strict=True))
        failed = dict(zip(reported, result["cumulative_pof"].values.tolist(), strict=True))
        before = failed.get(planner.today, 0.0)
        survived = max(1 - before, 1e-300)

        each = costs.repair * result["detected"].values[-1]
        for index, repair in enumerate(case.repair_type):
            extra = costs.repair_types.get(repair.name, costs.repair) - costs.repair
            each = each + extra * result["repaired"].values[-1, :, index]
        self._stops = result["inspection"].values
        self._repairs = each * [(1 - failed.get(stop, 1.0)) / survived for stop in self._stops]
        self._failure = {
            n: costs.failure * max(p - before, 0) / survived for n, p in failed.items()
        }
        prices = prices_by_kind(planner.case, costs)
        self._fees = sum(prices[kind] for _, kind in events)

    def cost(self, until: int) -> ExpectedCost:
        """The fees, and the repairs and failures before the end of flight `until`."""
        repairs = float(self._repairs[self._stops < until].sum())
        return ExpectedCost(self._fees, repairs, self._failure[until])
