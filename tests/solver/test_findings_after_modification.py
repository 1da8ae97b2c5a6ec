"""Findings after a modification that keeps the crack, in both solvers and in the tools."""

import numpy as np
import pandas as pd
import pytest

from riskengine import Case, run_study, sfpof
from riskengine.decision import BatchCase, classify_batch, update_risk
from validation import plain_simulation
from validation.damage_cases import SHORT_LIFE, lognormal
from validation.random_mixes.simulation import simulate
from validation.random_mixes.trial import misses, resolved
from validation.study_cases import POD, fleet_study, growing_case

COLD_WORK = {"flights": 30, "growth_factor": 0.5}
# Another shape, and a larger critical size: what broke before must stay broken.
NEW_CURVE = {
    "flights": 30,
    "growth": {"time": "flights", "table": [[0, 0.001], [120, 0.02], [180, 0.2], [220, 1.3]]},
}
CLEAR = [{"flights": 20}, {"flights": 55}]
MEASURED = [{"flights": 20}, {"flights": 55, "size": 0.07, "sizing_sigma": 0.2}]
REPAIRED = [MEASURED[1] | {"flights": 45, "repair": lognormal(0.02, 0.6)}, {"flights": 58}]
SCATTER = {"growth": lognormal(1, 0.2)}
MIXES = {
    "clear": (COLD_WORK, CLEAR, {}, 0),
    "measured, on a new curve": (NEW_CURVE, MEASURED, {"usage": 0.65}, 0),
    "measured, with scatter": (COLD_WORK, MEASURED, SCATTER, 0),
    "repaired, with scatter": (NEW_CURVE, REPAIRED, {"usage": lognormal(1, 0.2)}, 0),
    "correlated": (NEW_CURVE, CLEAR, {}, 0.6),
}


def modified(make_case, change, findings, scatter, correlation):
    history = {"flights": 60, "pod": lognormal(0.08, 0.6), "correlation": correlation}
    return make_case(
        eifs=lognormal(0.01, 0.9),
        analysis={"methods": ["lincoln", "freudenthal"], "report_flights": [130, 170]},
        history=history | {"inspection": findings},
        modification=[change],
        scatter=scatter or None,
    )


@pytest.mark.parametrize("name", MIXES)
def test_both_solvers_agree_with_a_plain_simulation(make_case, name):
    case = modified(make_case, *MIXES[name])
    exact, sampled = sfpof(case), sfpof(case, solver="monte-carlo", threads=1)
    assert exact["converged"].all()
    apart = abs(sampled["sfpof"] - exact["sfpof"])
    assert (apart < 4 * sampled["sfpof_error"] + exact["sfpof_error"]).all()
    simulated = simulate(case, 40_000)
    simulated = {key: each for key, each in simulated.items() if "prof" not in key[1]}
    assert len(resolved(exact, simulated)) >= 4
    assert not misses(exact, simulated, 40_000)


@pytest.mark.parametrize("scatter", [{}, SCATTER])
def test_a_modification_that_changes_nothing_leaves_the_findings_as_they_were(make_case, scatter):
    case = modified(make_case, {"flights": 30, "growth_factor": 1 + 1e-9}, MEASURED, scatter, 0)
    ours, plain = update_risk(case), update_risk(case.replace(modification=()))
    for name in ("sfpof", "finding_chance", "size_today"):
        np.testing.assert_allclose(ours[name], plain[name], rtol=3e-3)


def test_a_crack_that_cold_work_did_not_slow_gets_a_warning(make_case):
    sizes = {30: 0.03, 60: 0.095}  # As the curve has them at the full rate.
    findings = [{"flights": n, "size": size, "sizing_sigma": 0.12} for n, size in sizes.items()]
    result = sfpof(modified(make_case, COLD_WORK, findings, {}, 0))
    assert "crack-outgrows-model" in result.attrs["diagnostics"]


@pytest.mark.parametrize("scatter", [None, {"usage": lognormal(1, 0.2)}])
def test_a_clear_finding_counts_for_each_of_several_locations(scatter):
    history = {"flights": 6, "pod": lognormal(0.1, 0.6), "inspection": [{"flights": 6}]}
    sections = {"history": history, "locations": {"count": 3}, "inspection": [], "scatter": scatter}
    sections["modification"] = [{"flights": 3, "growth_factor": 0.7}]
    case = Case.from_dict(SHORT_LIFE | sections)
    scores = plain_simulation.all_distances(sfpof(case), plain_simulation.simulate(case, 30_000))
    assert scores.size >= 5 and np.abs(scores).max() < 4.5


def test_a_fleet_that_has_been_cold_worked_can_be_studied_again():
    case = growing_case(modification=[{"hours": 400, "growth_factor": 0.6}])
    rows = pd.DataFrame(
        [("A", 1200, 1100, "NCF"), ("B", 1200, 1100, "0.02")],
        columns=["Tail", "Hours", "Last inspection (h)", "Finding"],
    )
    today = run_study(fleet_study(case, rows, {}), workers=1)["sfpof_today"]
    for index, finding in enumerate(({}, {"size": 0.02, "sizing_sd": 0.005})):
        history = {"hours": 1200, "pod": POD, "inspection": [{"hours": 1100, **finding}]}
        analysis = {"methods": ["lincoln"], "report_flights": [601]}
        alone = sfpof(case.replace(history=history, analysis=analysis))["sfpof"].item()
        assert today.values[0, 0, index] == pytest.approx(alone, rel=2e-3, abs=1e-19)


def test_a_batch_takes_a_finding_after_cold_work(make_case):
    case = modified(make_case, *MIXES["clear"])
    row = BatchCase("A", case.replace(history=None), history=case.history)
    batch = classify_batch([row], aircraft="military", severity="B", workers=1)
    np.testing.assert_allclose(batch["sfpof"].values[0], sfpof(case)["sfpof"], rtol=2e-3)
