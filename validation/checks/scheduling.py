"""Inspection plans, against runs of every flight and against trying every plan."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import Case, load_case, sfpof
from riskengine.decision import plan_inspections
from riskengine.decision.planning.costs import Costs
from riskengine.report.plots.decisions import plot_schedule
from riskengine.report.plots.style import save_figure
from validation.decision_cases import POD, REPAIR, every_flight, short_case, stretched
from validation.reference import Comparison

LIMIT = 1e-7


def peak_at_visits(case: Case, method: str, visits: list[int], plan: dict[int, list[int]]) -> tuple:
    """The highest SFPOF at the visits and the horizon, the repairs expected and P(failure).

    `plan` gives each kind's flights. Risk must rise between visits, as it does in these cases.
    """
    kinds = [case.inspection[kind].replace(flights=at) for kind, at in plan.items() if at]
    analysis = {"methods": [method, "prof-v3.2"], "report_flights": [*visits, case.horizon]}
    result = sfpof(case.replace(inspection=kinds, analysis=analysis))
    failed = result["cumulative_pof"]
    alive = 1 - failed.sel(flight=result["inspection"].values).values
    return float(result["sfpof"][0].max()), result["detected"].values[1] @ alive, float(failed[-1])


def fewest_of_all(case: Case, method: str, limit: float, visits: list[int]) -> int:
    """The smallest number of the visits that meets the limit, by trying every choice."""
    for count in range(len(visits) + 1):
        for chosen in itertools.combinations(visits, count):
            if peak_at_visits(case, method, visits, {0: list(chosen)})[0] <= limit:
                return count
    raise ValueError("no choice of visits meets the limit")


def two_kinds() -> Case:
    """The short case with a thorough inspection and a quick one."""
    kinds = [
        {"name": "thorough", "flights": [1], "pod": {**POD, "median": 0.03}, "repair": REPAIR},
        {"name": "quick", "flights": [2], "pod": {**POD, "median": 0.1}, "repair": REPAIR},
    ]
    return short_case(inspection=kinds)


def cheapest_of_all(case: Case, limit: float, visits: list[int], costs: Costs) -> float:
    """The lowest expected cost under lincoln, by trying each kind, or none, at each visit."""
    prices, least = list(costs.inspection.values()), np.inf
    for choice in itertools.product((None, 0, 1), repeat=len(visits)):
        plan = {k: [v for v, c in zip(visits, choice, strict=True) if c == k] for k in (0, 1)}
        peak, repairs, failed = peak_at_visits(case, "lincoln", visits, plan)
        fees = sum(prices[kind] * len(flights) for kind, flights in plan.items())
        if peak <= limit:
            least = min(least, fees + costs.repair * repairs + costs.failure * failed)
    return least


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    case = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    for method in ("lincoln", "freudenthal"):
        plan = plan_inspections(case, limit=LIMIT, method=method)
        save_figure(plot_schedule(plan), figures / f"schedule-cp7ext-{method}.png")
        name, source = f"cp7ext, {method}, {list(plan.inspections)}", "a run of every flight"
        curve = every_flight(plan.case, method)
        yield Comparison(f"{name}: flights over 1e-7", source, np.sum(curve > LIMIT), 0, 0)
        yield Comparison(f"{name}: peak", source, curve.max(), 0.995 * LIMIT, 0.005 * LIMIT)
        longer = (stretched(plan.inspections, index) for index in range(len(plan.inspections)))
        safe = sum(every_flight(plan.case, method, flights).max() <= LIMIT for flights in longer)
        yield Comparison(f"{name}: intervals safe when 2% longer", source, safe, 0, 0)

        visits = list(range(4000, 9231, 500))
        found = plan_inspections(case, limit=LIMIT, method=method, visits=visits).inspections
        least = fewest_of_all(case, method, LIMIT, visits)
        what = f"cp7ext, {method}: inspections at {len(visits)} visits"
        yield Comparison(what, "every choice of visits", len(found), least, 0)

    visits = list(range(400, 1000, 100))
    for quick, failure in ((100, 0), (300, 1e6), (100, 1e9)):
        costs = Costs(inspection={"thorough": 500, "quick": quick}, repair=1000, failure=failure)
        plan = plan_inspections(two_kinds(), limit=1e-6, visits=visits, costs=costs)
        least = cheapest_of_all(two_kinds(), 1e-6, visits, costs)
        what = f"Two kinds at 6 visits, quick {quick}, failure {failure:g}: cost"
        yield Comparison(what, "all 729 plans", plan.expected_cost.total, least, 1e-3 * least)
