"""What counts as evidence against a case, the refit, and the assumptions that decide a verdict."""

import json
import math

import pytest
from scipy import special

from riskengine import InputError, run_study, sfpof
from riskengine.core.diagnostics import Diagnostic
from riskengine.decision import BatchCase, classify_batch, plan_inspections, update_risk
from riskengine.decision.study.dataset import with_acceptances
from riskengine.decision.study.inputs import Refit, builder_in_study
from riskengine.decision.study.refit import refitted
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.model.checks.outcomes import FindingsModel
from riskengine.model.service.pod import LognormalPod
from riskengine.report.registry import describe
from validation.checks import rotor, verdicts
from validation.simulated_fleets import simulated_fleet, spar_case
from validation.study_cases import INSPECTING, fleet_study, growing_case

POD = {"distribution": "lognormal", "median": 0.85, "sigma": 0.45}
REPAIR = {"distribution": "lognormal", "median": 0.03, "sigma": 0.5}
TOUGHNESS = {"distribution": "normal", "mean": 38, "sd": 2.5}
IN_KSI = {"distribution": "gumbel", "location": 20.3, "scale": 1.16, "per": "flight"}


def blocks(case):
    return [each.code for each in input_diagnostics(case) if each.severity == "blocking"]


def with_findings(*findings, correlation=None, **sections):
    history = {"hours": 9500, "pod": POD, "correlation": correlation, "inspection": findings}
    return spar_case(history=history, **sections)


def crack(hours, size, **keys):
    return {"hours": hours, "size": size, "sizing_sd": 0.2, **keys}


@pytest.mark.parametrize(
    "sections",
    [{}, {"growth_sigma": 0.2}, {"correlation": 0.6}],
    ids=["plain", "scatter", "misses"],
)
def test_the_chance_of_a_finding_is_the_solvers(sections):
    case = with_findings({"hours": 6000}, {"hours": 8000}, crack(9000, 3.0), **sections)
    place = InspectedLocation("", "", FindingsModel(case), case.history.observations(2.0))
    ours = [each.chance for each in place.outcomes()]
    assert ours == pytest.approx(update_risk(case)["finding_chance"].values, rel=0.15, abs=0)


def test_a_finding_blocks_only_if_it_is_very_unlikely():
    contradicted = ["finding-contradicts-case"]
    assert blocks(with_findings(crack(9000, 1.5))) == []
    assert blocks(with_findings(crack(3000, 3.0))) == contradicted
    assert blocks(with_findings(crack(3000, 3.0, repair=REPAIR))) == contradicted
    # A repaired part that cracks again too soon, and a large crack that is then not seen.
    assert blocks(with_findings(crack(8000, 1.0, repair=REPAIR), crack(9000, 2.0))) == contradicted
    sure = POD | {"median": 0.7, "sigma": 0.2}
    assert blocks(with_findings(crack(9000, 2.0), {"hours": 9400, "pod": sure})) == contradicted


def test_a_crack_that_scatter_in_growth_explains_does_not_block():
    assert blocks(with_findings(crack(9000, 2.0), eifs=0.02, growth_sigma=0.4)) == []
    assert blocks(with_findings(crack(9000, 2.0), eifs=0.02, growth_sigma=0.1)) != []
    early = crack(5000, 0.2, sizing_sd=0.01, pod=POD | {"median": 0.01})
    assert "finding-contradicts-case" in blocks(with_findings(early, eifs=0.02, growth_sigma=0.1))
    assert "finding-contradicts-case" not in blocks(
        with_findings(early, eifs=0.02, scatter={"wander": 0.5})
    )


def test_a_fleet_with_no_crack_is_blocked_if_its_case_was_sure_of_one():
    study = simulated_fleet(spar_case(), 3, 12, flaw_factor=0.1)
    sharp = study.fleet.replace(pod=POD | {"median": 0.3, "sigma": 0.2})
    severe = spar_case(eifs={"distribution": "lognormal", "median": 0.1, "sigma": 0.2})
    assert (
        verdicts.share_blocked([study, study.replace(cases={"spar": severe}, fleet=sharp)]) == 0.5
    )


@pytest.mark.parametrize(
    "sections",
    [
        {"max_stress": IN_KSI},
        {
            "strength": {
                "toughness": TOUGHNESS,
                "beta": 1.2,
                "net_section": {"yield_strength": 62, "width": 150},
            }
        },
        {"max_stress": IN_KSI, "strength": {"net_section": {"yield_strength": 430, "width": 150}}},
        {"max_stress": IN_KSI, "strength": {"residual": [[0, 400], [22, 130]]}},
        {"strength": {"toughness": TOUGHNESS | {"mean": 1200, "sd": 80}, "beta": 1.2}},
        {"modification": [{"hours": 5000, "max_stress": IN_KSI}]},
        {
            "growth": {"law": "paris", "coefficient": 1e-11, "exponent": 3, "initial_crack": 0.005}
            | {"block_flights": 1, "spectrum": [[20, 0, 50]]}
        },
    ],
    ids=["stress", "yield", "against yield", "residual", "toughness", "modified", "spectrum"],
)
def test_one_figure_in_another_unit_blocks(sections):
    assert blocks(spar_case()) == []
    assert "inputs-implausible" in blocks(spar_case(**sections))


def test_a_coupon_that_fails_only_by_its_critical_size_is_not_blocked():
    load, strength = {"distribution": "fixed", "value": 40}, {"toughness": 1e5, "beta": 1}
    assert blocks(spar_case(max_stress=load, strength=strength)) == []


def test_fleets_that_follow_their_case_pass_and_larger_flaws_are_caught():
    kind = verdicts.KINDS[0]
    assert verdicts.share_blocked(kind.fleets(1, count=100)) <= 0.02
    assert verdicts.share_blocked(kind.fleets(3, count=20)) >= 0.7


def test_a_cases_acceptance_does_not_lift_another_cases_block():
    study = simulated_fleet(spar_case(), 1, 2)
    first, second = study.tails
    second = second.replace(locations=[second.locations[0].replace(case="other")])
    cases = {"spar": spar_case(accept={"finding-contradicts-case": "Why."}), "other": spar_case()}
    study = study.replace(cases=cases, tails=[first, second])
    found = [Diagnostic("finding-contradicts-case", "Odd.", tail) for tail in ("T-0", "T-1", ())]
    severities = [each.severity for each in with_acceptances(study, found)]
    assert severities == ["warning", "blocking", "blocking"]


def test_a_refit_is_as_uncertain_as_its_findings_leave_it():
    def refit(aircraft):
        study = simulated_fleet(spar_case(), 7, aircraft, flaw_factor=3)
        return refitted(study.replace(refit=Refit()))

    few, many = refit(8), refit(150)
    widths = [each.fits[0].median_hours_range for each in (few, many)]
    assert widths[0][1] - widths[0][0] > 2 * (widths[1][1] - widths[1][0])
    # The true sizes are lognormal. Their far tail is overstated by more where less is known.
    rare_flaw = 0.06 * math.exp(0.7 * 4)
    tails = [float(next(iter(each.pooled.values())).sf(rare_flaw)) for each in (few, many)]
    assert tails[0] > 2 * tails[1] > special.ndtr(-4)


def test_the_refits_range_holds_the_truth_about_nine_times_in_ten():
    covered, chance_of_rare_flaw = verdicts.refit_record(verdicts.unknown_flaws(30))
    assert 0.75 <= covered < 1 and chance_of_rare_flaw > 1e-3


def test_the_rotor_calibration_case_is_in_the_accepted_range(shared):
    low, high = rotor.ACCEPTED[True]
    assert low < rotor.events_per_cycle(shared / "outside" / "ac-33.14-1", True) < high


def test_a_plans_verdict_gives_the_risk_with_repeated_misses_and_the_pods_bound():
    pod = POD | {"a90_95": 2.5}
    kind = {"hours": [9000], "pod": pod, "repair": REPAIR}
    plan = plan_inspections(spar_case(inspection=[kind]))
    verdict = describe(plan).verdict
    misses, bound = verdict.assumptions
    assert verdict.status == "within" and "missed again" in misses and "95%" in bound
    (planned,) = plan.case.inspection
    correlated = sfpof(plan.case.replace(inspection=[planned.replace(correlation=0.5)]))
    assert f"{float(correlated['sfpof'].max()):.1e}" in misses


def test_an_assumption_is_silent_unless_it_overturns_the_verdict():
    def assumptions(limit):
        analysis = {"methods": ["freudenthal"], "hours": 14000, "limits": [limit]}
        verdict = describe(sfpof(spar_case(analysis=analysis)), is_stored=False).verdict
        assert verdict.status == "within"
        return verdict.assumptions

    analysis = {"methods": ["freudenthal", "lincoln"], "report_flights": [7000]}
    survivors, every_part = sfpof(spar_case(analysis=analysis))["sfpof"].values[:, 0].tolist()
    assert "lincoln" in assumptions(math.sqrt(survivors * every_part))[0]
    assert assumptions(1.1 * every_part) == ()


def test_a_studys_assumptions_are_tried_with_its_inspections_held_at_their_times():
    study = fleet_study(growing_case(), [("A", 800, None)], {"when_due": INSPECTING}, days=800)
    verdict = describe(run_study(study, workers=1)).verdict
    (misses,) = verdict.assumptions
    assert verdict.status == "within" and "the risk of A reaches" in misses


def test_a_pod_at_its_bound_finds_nine_in_ten_there():
    pod = LognormalPod(a90=1.5, sigma=0.45, smallest=0.1, maximum=0.97, a90_95=2.0)
    assert pod.at_its_bound()(2.0) == pytest.approx(0.9)
    with pytest.raises(InputError, match="below the curve's own a90"):
        LognormalPod(a90=1.5, sigma=0.45, a90_95=1.0)


def test_a_batch_that_its_findings_contradict_gives_the_count_of_a_studys_refit():
    study = simulated_fleet(spar_case(), 1001, 12, flaw_factor=4)

    def batch(study):
        cases = []
        for aircraft in study.tails:
            (location,) = aircraft.locations
            history = builder_in_study(study, aircraft, location).history
            own = {"usage": location.usage, "hours": aircraft.hours, "history": history}
            cases.append(BatchCase(aircraft.tail, study.cases["spar"], **own))
        return describe(
            classify_batch(cases, aircraft="military", severity="A", period=1, workers=1)
        )

    answer, of_study = (
        batch(study),
        json.loads(run_study(study, workers=1).attrs["automatic_refit"]),
    )
    over = answer.data()["automatic_refit"]["over_limit"]
    assert sorted(over) == sorted(of_study["over_limit"])
    assert len(over) > answer.brief()["cases_above"]["1e-07"]
    assert f"exceeded in {len(over)}." in answer.verdict.details[0]
    assert batch(simulated_fleet(spar_case(), 1001, 4)).data()["automatic_refit"] is None
