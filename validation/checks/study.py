"""Studies: a fleet of 40 against one case for each aircraft, and plans against every plan."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from riskengine import run_study
from riskengine.decision.study.tables import study_aircraft, study_options
from riskengine.io.study import load_study
from riskengine.report.plots.study import plot_study
from riskengine.report.plots.style import save_figure
from validation import study_cases as cases
from validation.reference import Comparison


def fleet_of_forty(shared: Path, figures: Path | None = None) -> Iterator[Comparison]:
    """The study in the reference data, from its unedited sheet."""
    result = run_study(load_study(shared / "study" / "study.toml"), workers=1)
    if figures is not None:
        save_figure(plot_study(result), figures / "study-forty.png")
    expected, source = (
        pd.read_csv(shared / "study" / "expected.csv", index_col="tail"),
        "one case each",
    )
    idle, inspected = (
        study_aircraft(result, n).set_index("tail").loc[expected.index] for n in (1, 2)
    )
    pairs = {
        "sfpof_today": idle["sfpof_today"],
        "pof_no_action": idle["pof"],
        "pof_campaign": inspected["pof"],
    }
    for name, ours in pairs.items():
        yield Comparison(
            f"{name}: worst relative error", source, abs(ours / expected[name] - 1).max(), 0, 0.01
        )
    yield Comparison(
        "over_limit: wrong", source, (idle["over_limit"] != expected["over_limit"]).sum(), 0, 0
    )
    early = (expected["due_hours"] - idle["due_hours"]).to_numpy() / 1.5
    late_dates = np.sum(idle["due_date"].map(str) > expected["due_date"])
    yield Comparison(
        "Due hours or dates that are late", source, np.sum(~(early >= 0)) + late_dates, 0, 0
    )
    yield Comparison("Most flights early", source, early.max(), 0, 3)
    for row, total in zip(study_options(result).itertuples(), (0.05908, 0.002444), strict=True):
        yield Comparison(
            f"{row.name}: expected failures", source, row.expected_failures, total, total / 100
        )


def reaction_times(shared: Path) -> Iterator[Comparison]:
    """A steady rate an hour spends a budget of 1.5e-4 in the hours that EASA's table gives."""
    with (shared / "rules" / "easa_reaction_times.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        rate, hours = float(row["catastrophe_rate_per_hour"]), float(row["reaction_hours"])
        case = cases.steady_case(1 - (1 - rate) ** 2)
        study = cases.fleet_study(
            case, [("A", 100, None)], days=2000, limit=None, budget={"aircraft": 1.5e-4}
        )
        due = study_aircraft(run_study(study, workers=1))["due_hours"][0] - 100
        yield Comparison(
            f"Reaction time at {rate:g} an hour", "EASA, second-hand", due, hours - 1, 1
        )


def capacity(ground: bool) -> Iterator[Comparison]:
    """Five aircraft and six turns."""
    campaign = {"per_month": 1, "by": cases.later(160), "ground": ground, **cases.INSPECTING}
    result = run_study(
        cases.fleet_study(cases.growing_case(), cases.SMALL_FLEET, {"campaign": campaign}),
        workers=1,
    )
    waited, failures, _ = cases.best_of_all([0, 30, 60, 91, 121, 152], 200, ground)
    own, what = study_options(result).iloc[0], f"One a month{', grounding' * ground}"
    yield Comparison(f"{what}: days on the ground", "all 720 plans", own["ground_days"], waited, 0)
    yield Comparison(
        f"{what}: expected failures",
        "all 720 plans",
        own["expected_failures"],
        failures,
        failures / 500,
    )


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    yield from fleet_of_forty(shared, figures)
    yield from reaction_times(shared)
    yield from capacity(ground=True)
    yield from capacity(ground=False)
