"""Plans for the examples with several cracks or corrosion: on fresh seeds, and their work."""

from __future__ import annotations

import time
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from riskengine import Case, load_case, sfpof
from riskengine.decision import plan_inspections
from riskengine.solver.curve.base import margin_of
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.solver import risk_alone
from validation.reference import Comparison

EXAMPLES = (
    "similar-locations",
    "corrosion",
    "continuing-damage",
    "multi-site-damage",
    "multi-element-damage",
)
_METHOD, _LIMIT = "freudenthal", 1e-7
_SEEDS = range(101, 121)
_MOST_RUNS = 30


def _highest_bound(case: Case, flights: list[int], seed: int) -> float:
    """The highest upper bound on these flights, by the sampler on one seed."""
    analysis = case.analysis.at_flights(flights).replace(
        methods=[_METHOD], sampling=case.analysis.sampling.replace(seed=seed)
    )
    found = risk_alone(Plan.of(case.replace(analysis=analysis)))
    return float((found.sfpof + margin_of(found.error, is_sampled=True)).max())


def of_example(name: str) -> Iterator[Comparison]:
    """One example's plan. Its risk is highest just before each inspection, and at the horizon."""
    case = load_case(resources.files("riskengine") / "examples" / f"{name}.toml")
    sfpof(case.replace(title="This run loads the kernels."))
    start = time.process_time()
    is_sampled = sfpof(case).attrs["solver"] != "quadrature"
    solved = time.process_time()
    plan = plan_inspections(case, limit=_LIMIT, method=_METHOD, confirm=True)
    runs = (time.process_time() - solved) / (solved - start)
    yield Comparison(f"{name}: the plan's time, in runs of the case", "", runs, 0, _MOST_RUNS)
    if is_sampled:
        peaks = [*plan.inspections, plan.horizon]
        highest = max(_highest_bound(plan.case, peaks, seed) for seed in _SEEDS)
    else:  # No seed changes the quadrature's curve.
        result = sfpof(plan.case).sel(sfpof_method=_METHOD)
        highest = float((result["sfpof"] + result["sfpof_error"]).max())
    what = f"{name}: the highest upper bound over the limit"
    yield Comparison(what, f"{len(_SEEDS)} fresh seeds", highest / _LIMIT, 0, 1)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in EXAMPLES:
        yield from of_example(name)
