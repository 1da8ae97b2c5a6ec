"""Planning, against one warm run of the case that results; and a search for the lowest cost."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from riskengine import Case, load_case, sfpof
from riskengine.decision import plan_inspections
from riskengine.decision.planning.costs import Costs
from riskengine.io.examples import FOLDER
from validation.timing import Measurement, seconds, unit_seconds

# Horizons that take ten inspections at 1e-7.
HORIZONS = {"lincoln": 17_500, "freudenthal": 22_500}


def _planning(name: str, case: Case, method: str) -> Iterator[Measurement]:
    plan = partial(plan_inspections, case, limit=1e-7, method=method, confirm=True)
    schedule = plan()
    planning, run = seconds(plan, 3), seconds(partial(sfpof, schedule.case), 5)
    what = f"{name}, {method}: {len(schedule.inspections)} inspections, confirmed"
    yield Measurement(what, planning, "s")
    yield Measurement(f"{name}, {method}: planning / one run", planning / run, "x", at_most=30)


def measurements(shared: Path) -> Iterator[Measurement]:
    given = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    scatter = load_case(shared / "mixed" / "scatter" / "case.toml")
    for method, horizon in HORIZONS.items():
        case = given.replace(analysis=given.analysis.at_flights([*given.report_flights(), horizon]))
        yield from _planning("cp7ext", case, method)
        yield from _planning("scatter", scatter, method)

    example = load_case(FOLDER / "inspection-plan.toml")
    costs = Costs(inspection={"bolt-hole": 900, "surface": 250}, repair=4000, failure=5e7)
    visits = range(500, example.horizon + 1, 500)
    search = seconds(
        partial(plan_inspections, example, costs=costs, visits=visits, confirm=True), 3
    )
    what = "inspection-plan: lowest cost, with visits every 750 h"
    yield Measurement(what, search / unit_seconds(), "units", at_most=1000)
