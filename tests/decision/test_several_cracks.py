"""Every tool takes several cracks and corrosion."""

from importlib import resources

import numpy as np
import pytest

from riskengine import Case, load_case, sfpof
from riskengine.decision import (
    BatchCase,
    case_summary,
    classify_batch,
    confidence_bands,
    plan_inspections,
    rank_inputs,
    risk_drivers,
    update_risk,
)
from riskengine.decision.beliefs import part_today
from riskengine.report.registry import describe
from riskengine.solver.curve import PlanTrials
from validation.damage_cases import lognormal

POD = lognormal(0.04, 0.5)
CLEAR = {"flights": 5000}
CRACK = {"flights": 5000, "size": 0.03, "sizing_sigma": 0.2}
# It is sampled, but has the risk of one crack.
HARMLESS = {"corrosion": {"onset": 1e9, "time": "flights", "growth_factor": 2}}
TWELVE = {"locations": {"count": 12}}


def load_example(name):
    return load_case(resources.files("riskengine") / "examples" / f"{name}.toml")


def example(name="similar-locations", method="lincoln", flights=7000, **sections) -> Case:
    analysis = {
        "methods": [method],
        "flights": flights,
        "step": 3500,
        "limits": [1e-7],
        "sampling": {"target_error": 0.08},
    }
    return load_example(name).replace(**{"analysis": analysis, "locations": None} | sections)


def history(*findings, **others):
    return {"history": {"flights": 5000, "pod": POD, "inspection": findings, **others}}


def test_twelve_locations_are_planned_as_one_is_to_a_twelfth_of_the_limit():
    twelve = plan_inspections(example(**TWELVE), limit=1.2e-6)
    one = plan_inspections(example(), limit=1e-7)
    assert len(one.inspections) > 1
    np.testing.assert_allclose(twelve.inspections, one.inspections, atol=5)


@pytest.mark.parametrize("repeat", [False, True])
def test_a_sampled_plan_is_safe_by_the_exact_curve_and_nearly_as_long(repeat):
    plan = plan_inspections(example(**HARMLESS), limit=1e-6, repeat=repeat)
    exact = plan_inspections(example(), limit=1e-6, repeat=repeat)
    assert plan.is_confirmed
    assert exact.inspections[0] - 250 < plan.inspections[0] < exact.inspections[0]
    assert len(plan.inspections) <= len(exact.inspections) + 1
    assert 0.4e-6 < sfpof(plan.case.replace(corrosion=None))["sfpof"].max() < 0.8e-6


def test_a_sampled_plan_says_that_it_is():
    answer = describe(plan_inspections(example("corrosion", flights=6000), limit=1e-5))
    assert "plan-sampled" in {each.code for each in answer.diagnostics}
    assert answer.verdict.status == "unproven"


def test_trials_share_their_random_numbers():
    trials = PlanTrials(example("corrosion"), "lincoln", [0], 7000, is_sampled=True)
    before, after = trials.curve(()).sfpof("lincoln", [5000, 5001])
    assert 1 < after / before < 1.02
    assert trials.curve(((6000, 0),)).sfpof("lincoln", [5000]) == before


def test_a_sampled_update_is_that_of_one_crack_in_the_limit():
    sections = history({"flights": 3000}, CRACK) | {"scatter": {"wander": 0}, "inspection": []}
    ours, exact = update_risk(example(**sections, **HARMLESS)), update_risk(example(**sections))
    assert ours.attrs["solver"] == "monte-carlo"
    np.testing.assert_allclose(ours["first_above"], exact["first_above"], atol=60)
    np.testing.assert_allclose(ours["size_today"][:, :3], exact["size_today"][:, :3], rtol=0.1)
    np.testing.assert_allclose(ours["finding_chance"], exact["finding_chance"], rtol=0.15)
    answer = describe(ours)
    assert answer.verdict.status == "unproven"
    assert any("flights are estimates" in getattr(each, "note", "") for each in answer.lead)


def test_a_crack_in_a_row_is_the_largest_there():
    row = load_example("multi-site-damage").multi_site.replace(holes=1)
    found = history(CRACK | {"size": 0.06, "sizing_sigma": 0.05, "side": 2})
    quantiles = part_today(example(multi_site=row, **found), np.array([0.5]))
    assert quantiles.size == pytest.approx([0.06], rel=0.05)


def test_seeing_corrosion_raises_the_risk_and_the_chance_of_it():
    looks = history(corrosion=[{"flights": 3000, "seen": True}])
    result = update_risk(example("corrosion", flights=5500, inspection=[], **looks))
    started = 0.3 * (1 - np.exp(-((7500 / 9000) ** 2.5)))
    np.testing.assert_allclose(result["corroding_today"], [started, 1], rtol=0.1)
    prior, posterior = result["sfpof"].values[:, 0, -1]
    assert posterior > 5 * prior


def test_the_prior_of_locations_keeps_a_repair_to_its_own_location():
    repaired = history(CRACK | {"repair": lognormal(0.001, 0.7), "location": 4})
    result = update_risk(example(inspection=[], **repaired, **TWELVE))
    one = sfpof(example(inspection=[]))["sfpof"].values[0, -1]
    assert result["sfpof"].values[0, 0, -1] == pytest.approx(11 * one, rel=0.01)
    assert describe(result).lead


def test_a_batch_gives_each_aircraft_its_findings():
    base = example(inspection=[], scatter={"wander": 0}, **TWELVE)
    aircraft = [
        BatchCase(name, base, **history(finding))
        for name, finding in {"clear": CLEAR, "cracked": CRACK | {"size": 0.1}}.items()
    ]
    summary = case_summary(classify_batch(aircraft, aircraft="military", severity="A", period=1500))
    clear, cracked = summary.set_index("case")["peak_sfpof"][["clear", "cracked"]]
    assert cracked > 10 * clear > 0


def test_a_sampled_tornado_has_the_bars_of_one_crack_in_the_limit():
    options = {"inputs": {"eifs.sigma": None}, "flight": 5000}
    ours, exact = rank_inputs(example(**HARMLESS), **options), rank_inputs(example(), **options)
    np.testing.assert_allclose(ours["log10_change"], exact["log10_change"], atol=0.1)
    np.testing.assert_allclose(ours["flights_to_limit"], exact["flights_to_limit"], atol=80)


def test_sampled_drivers_are_those_of_one_crack_in_the_limit():
    ours, exact = (risk_drivers(example(**each), flight=5000) for each in (TWELVE, {}))
    for name in ("size_quantile", "toughness_quantile"):
        np.testing.assert_allclose(ours[name], exact[name], rtol=0.05)
    assert ours["sfpof"].item() == pytest.approx(12 * exact["sfpof"].item(), rel=0.01)


@pytest.mark.parametrize(("sections", "times"), [(TWELVE, 12), (HARMLESS, 1)])
def test_bands_are_those_of_one_crack_in_the_limit(sections, times):
    analysis = {"methods": ["lincoln"], "report_flights": [6000]}
    one = load_example("few-findings").replace(analysis=analysis, inspection=[])
    ours = confidence_bands(one.replace(**sections), draws=100, confidence=0.8)["sfpof_band"]
    exact = confidence_bands(one, draws=100, confidence=0.8)["sfpof_band"]
    np.testing.assert_allclose(ours, times * exact, rtol=0.15)
