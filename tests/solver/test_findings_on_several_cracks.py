"""Past findings and wander with several cracks or corrosion. Locations by quadrature."""

import numpy as np
import pytest
from scipy import stats

from riskengine import Case, InputError, sfpof
from riskengine.model.checks.findings import place_diagnostics
from riskengine.solver.curve import quadrature_curve, risk_curve
from validation.damage_cases import SHORT_LIFE, distances, high_risk_case, lognormal
from validation.plain_simulation import simulate

POD, FLAW = lognormal(0.02, 0.6), lognormal(0.001, 0.9)
RARE = SHORT_LIFE | {
    "analysis": {"report_flights": [22], "methods": ["lincoln", "freudenthal"]},
    "eifs": FLAW,
    "max_stress": SHORT_LIFE["max_stress"] | {"scale": 1.0},
    "inspection": [],
}
CLEAR = {"flights": 9}
CRACK = {"flights": 9, "size": 0.03, "sizing_sigma": 0.3}
REPAIRED = CRACK | {"repair": FLAW}
DISTANT = {"holes": 2, "pitch": 2e4, "diameter": 1e4, "yield_strength": 60, "exponent": 3}
CORROSION = {"onset": lognormal(30, 0.8), "time": "flights", "growth_factor": 1.5}
STEADY = {"scatter": {"wander": 0}}


def case(*findings, looks=(), **sections):
    history = {"flights": 10, "pod": POD, "inspection": findings, "corrosion": looks}
    return Case.from_dict(RARE | STEADY | {"history": history} | sections)


def risk(*findings, **sections):
    return sfpof(case(*findings, **sections))["sfpof"].values


def assert_sampled(several, expected):
    result = sfpof(several, solver="monte-carlo")
    assert result["converged"].all()
    assert expected.min() > 1e-16
    assert (abs(result["sfpof"] - expected) <= 4 * result["sfpof_error"] + 2e-3 * expected).all()


@pytest.mark.parametrize(
    ("sections", "holes"), [({"locations": {"count": 12}}, 12), ({"multi_site": DISTANT}, 4)]
)
def test_inspected_holes_have_as_many_times_the_risk_of_one(sections, holes):
    assert_sampled(case(CLEAR, **sections), holes * risk(CLEAR))


def test_the_quadrature_gives_inspected_locations_their_sum():
    result = sfpof(case(CLEAR, locations={"count": 12}))
    assert result.attrs["solver"] == "quadrature"
    np.testing.assert_allclose(result["sfpof"], 12 * risk(CLEAR), rtol=2e-3)


@pytest.mark.parametrize("sections", [{"locations": {"count": 4}}, {"multi_site": DISTANT}])
def test_a_measured_crack_is_at_one_hole_only(sections):
    assert_sampled(case(CRACK, **sections), risk(CRACK) + 3 * risk(CLEAR))


def test_a_repair_renews_only_its_own_location():
    expected = risk(REPAIRED) + 3 * risk(CLEAR)
    np.testing.assert_allclose(risk(REPAIRED, locations={"count": 4}), expected, rtol=3e-3)
    assert_sampled(case(REPAIRED, locations={"count": 4}), expected)


def test_holes_that_were_not_inspected_earn_no_credit():
    alone = REPAIRED | {"others_inspected": False}
    expected = risk(REPAIRED) + 3 * risk()
    np.testing.assert_allclose(risk(alone, locations={"count": 4}), expected, rtol=3e-3)
    expected = risk(CLEAR) + 3 * risk()
    np.testing.assert_allclose(
        risk(CLEAR | {"location": 2}, locations={"count": 4}), expected, rtol=3e-3
    )


def test_finding_nothing_new_does_not_shrink_a_known_crack():
    later = risk(CRACK, {"flights": 10}, locations={"count": 2})
    assert (later >= 0.998 * risk(CRACK)).all()


def test_a_pair_with_a_harmless_second_crack_is_one_crack():
    after = {"strength": {"toughness": 38, "beta": 1.2, "critical_crack": 1e-9}}
    assert_sampled(case(CRACK, continuing_damage={"size": 1e-8, "after": after}), risk(CRACK))


def test_corrosion_that_is_seen_has_started_however_rare_it_is():
    rare = CORROSION | {"onset": 2, "probability": 1e-9}
    seen = case(CLEAR, looks=[{"flights": 5, "seen": True}], corrosion=rare)
    faster = {"modification": [{"flights": 2, "growth_factor": 1.5}]}
    assert_sampled(seen, risk(CLEAR, **faster))


def test_a_sure_look_rules_out_corrosion_that_would_have_started():
    early = CORROSION | {"onset": 2, "probability": 0.5}
    looks = [{"flights": 5, "seen": False, "probability": 1}]
    assert_sampled(case(CRACK, looks=looks, corrosion=early), risk(CRACK))


def test_wander_with_corrosion_that_never_comes_is_that_of_one_crack():
    slow = {"table": [[0, 0.001], [3000, 0.02], [5000, 0.2], [6000, 0.6]], "time": "flights"}
    steady = {"growth": slow, "analysis": {"report_flights": [3000], "methods": ["lincoln"]}}
    wander = steady | {"scatter": {"wander": 0.1}}
    expected = risk(**wander)
    assert (expected > 1.25 * risk(**steady)).all()
    assert_sampled(case(corrosion=CORROSION | {"onset": 1e6}, **wander), expected)


@pytest.mark.parametrize("name", ["a crack that may be corroding", "wander in a pair"])
def test_high_risks_agree_with_a_plain_simulation(name):
    scores = distances(high_risk_case(name, 0.08), 8_000)
    assert scores.size > 15
    assert abs(scores).max() < 4


@pytest.mark.parametrize("name", ["locations", "locations under heavy loads"])
def test_the_quadratures_bounds_hold_where_the_shared_load_matters(name):
    several = high_risk_case(name, 0.05)
    assert sfpof(several).attrs["solver"] == "monte-carlo"
    bounded = sfpof(several, solver="quadrature")
    simulated = simulate(several, 10_000).sel(flight=bounded["flight"])
    allowed = bounded["sfpof_error"] + 4 * simulated["sfpof_error"] + 3e-4
    assert (abs(bounded["sfpof"] - simulated["sfpof"]) <= allowed).all()


def test_identical_locations_are_not_given_the_sum_of_their_risks():
    same = {"eifs": 0.1, "strength": {"toughness": 38, "beta": 1.2}}
    same["analysis"] = {"report_flights": [11]}
    one, five = risk(**same), case(locations={"count": 5}, **same)
    bounded = sfpof(five, solver="quadrature")
    assert not bounded["converged"].any()
    assert (bounded["sfpof"] - bounded["sfpof_error"] <= one).all()
    assert sfpof(five).attrs["solver"] == "monte-carlo"


def test_a_decision_does_not_need_tight_bounds_far_under_its_limits():
    same = {"eifs": 0.01, "strength": {"residual": [[0, 50], [0.6, 49]]}}
    several = case(locations={"count": 5}, **same)
    assert sfpof(several).attrs["solver"] == "monte-carlo"
    curve = risk_curve(several)
    assert curve.is_exact
    assert curve.converged("lincoln", [22])
    assert risk(**same)[0] <= curve.upper_bound("lincoln", [22]) < 1e-10


def test_under_one_fixed_stress_the_locations_are_exactly_independent():
    fixed = {"max_stress": {"distribution": "fixed", "value": 30}, "eifs": SHORT_LIFE["eifs"]}
    curve = quadrature_curve(case(locations={"count": 3}, **fixed))
    one = quadrature_curve(case(**fixed))
    assert one.failed(22) > 0.3
    assert curve.converged("freudenthal", [22])
    np.testing.assert_allclose(curve.survived(22), one.survived(22) ** 3, rtol=1e-3)


def test_failures_between_two_values_of_the_usage_are_not_lost():
    # Every crack is critical after 900 / usage flights, so each fixed usage fails on one flight.
    alike = RARE | {
        "analysis": {"report_flights": [400], "methods": ["freudenthal"]},
        "eifs": 0.002,
        "growth": {"time": "flights", "table": [[0, 0.002], [900, 0.5]]},
        "max_stress": {"distribution": "fixed", "value": 22},
        "strength": {"critical_crack": 0.5, "residual": [[0, 50], [0.5, 40]]},
        "scatter": {"usage": lognormal(1, 0.3)},
        "locations": {"count": 6},
    }
    several = Case.from_dict(alike)
    before, after = stats.lognorm(0.3).sf([900 / 399, 900 / 400])
    expected = (after - before) / (1 - before)
    assert sfpof(several)["sfpof"].item() == pytest.approx(expected, rel=0.15)
    assert risk_curve(several).is_sampled
    forced = sfpof(several, solver="quadrature")
    assert not forced["converged"].item()
    assert (forced["sfpof"] + forced["sfpof_error"]).item() > expected


def test_clear_locations_update_the_usage_that_they_share():
    shared = {"scatter": {"usage": lognormal(1, 0.15)}, "locations": {"count": 200}}
    shared["eifs"] = lognormal(0.002, 0.5)
    shared["analysis"] = {"report_flights": [24], "methods": ["lincoln"]}
    several = case(CLEAR, **shared)
    bounded = sfpof(several, solver="quadrature")["sfpof"].values
    assert bounded < 0.7 * 200 * risk(CLEAR, **shared | {"locations": None})


@pytest.mark.parametrize(
    ("findings", "sections", "field"),
    [
        ([CRACK | {"location": 3}], {"locations": {"count": 2}}, "history.inspection[1].location"),
        ([CRACK | {"hole": 2}], {}, "history.inspection[1].hole"),
        ([CLEAR | {"hole": 2}], {"multi_site": DISTANT}, "history.inspection[1].hole"),
        ([CRACK, CRACK], {"multi_site": DISTANT}, "history.inspection[2]"),
        ([CRACK | {"hole": 2}, CRACK], {"multi_site": DISTANT}, "history.inspection[2].hole"),
        (
            [CRACK | {"hole": 1}, REPAIRED | {"hole": 2}],
            {"multi_site": DISTANT},
            "history.inspection[1]",
        ),
        ([], {"looks": [{"flights": 5, "seen": True}]}, "history.corrosion[1]"),
        ([], {"looks": [{"flights": 5, "seen": False}]}, "history.corrosion[1].probability"),
        (
            [],
            {"looks": [{"flights": 5, "seen": True}], "corrosion": CORROSION | {"onset": 8}},
            "history.corrosion",
        ),
    ],
)
def test_findings_that_cannot_be_placed_are_refused(findings, sections, field):
    with pytest.raises(InputError) as refusal:
        sfpof(case(*findings, **sections))
    assert refusal.value.field == field


def test_what_is_assumed_of_the_places_is_said():
    several = case(REPAIRED | {"flights": 5}, CRACK, multi_site=DISTANT)
    found = {each.code for each in place_diagnostics(several)}
    assert found == {"crack-place-assumed", "repair-renews-all-cracks"}
