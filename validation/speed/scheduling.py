"""Planning ten inspections on cp7ext, against one warm run of the case that results."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from riskengine import load_case, sfpof
from riskengine.decision.planning.schedule import plan_inspections
from validation.timing import Measurement, seconds

# Horizons that take ten inspections at 1e-7.
HORIZONS = {"lincoln": 17_500, "freudenthal": 22_500}


def measurements(shared: Path) -> Iterator[Measurement]:
    given = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    for method, horizon in HORIZONS.items():
        # The case's own few report points make the run that planning is held against a cheap one.
        case = given.replace(analysis=given.analysis.at_flights([*given.report_flights(), horizon]))
        plan = partial(plan_inspections, case, limit=1e-7, method=method)
        schedule = plan()
        planning, run = seconds(plan, 3), seconds(partial(sfpof, schedule.case), 15)
        yield Measurement(f"{method}: inspections", len(schedule.inspections), "", 10, 10)
        yield Measurement(f"{method}: planning", planning, "s")
        yield Measurement(f"{method}: planning / one run", planning / run, "x", at_most=100)
        confirmed = seconds(partial(plan, confirm=True), 1)
        yield Measurement(f"{method}: planning, then running every flight", confirmed / run, "x")
