"""Tracked usage: its risk against plain answers, how its log is read, and what it warns of."""

import copy
import io

import numpy as np
import pandas as pd
import pytest

from riskengine import InputError, copy_example, load_case, run_study
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import BatchCase, study_aircraft
from riskengine.decision.aircraft.missions import MissionMix
from riskengine.decision.study.checks import mistakes_in
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.evaluation import evaluator
from riskengine.decision.study.evidence import inspected_locations
from riskengine.decision.study.inputs import builder_in_study
from riskengine.decision.study.options import Option
from riskengine.decision.study.tasks import study_tasks
from riskengine.decision.study.usage import LocationUsage
from riskengine.model.usage import UsagePath
from validation import plain_usage
from validation.checks import tracking
from validation.study_cases import POD, REPAIR, fleet_study, growing_case, later

SHEET = "Tail,Hours|A,1000"
LOG = "Tail,Airframe hours,Equivalent hours|A,200,100|A,1000,1300"
MISSIONS = [{"name": "Patrol", "severity": 0.5}, {"name": "Combat", "severity": 3}]
SPREAD = {"distribution": "lognormal", "median": 1.0, "sigma": 0.2}


def table(rows):
    return pd.read_csv(io.StringIO(rows.replace("|", "\n")), dtype=str, keep_default_na=False)


def tracked(log=LOG, sheet=SHEET, *options, case=None, **fleet):
    """Its aircraft fly 730.5 hours a year, and today is 2026-01-01."""
    keys = fleet if log is None else {"usage_log": table(log), **fleet}
    return fleet_study(case or growing_case(), table(sheet), *options, fleet=keys)


def usage(study, aircraft=0, location=0):
    own = study.tails[aircraft]
    return LocationUsage(study, own, own.locations[location])


def said(study):
    """The severity of each code, before anything is solved."""
    return {each.code: each.severity for each in (*study.warnings, *mistakes_in(study))}


# Risk


def test_by_lincoln_a_tracked_aircraft_is_a_plain_one_at_its_equivalent_hours():
    assert all(each.passed for each in tracking.against_plain_aircraft())


@pytest.mark.parametrize("name", plain_usage.lives())
def test_freudenthal_agrees_with_a_plain_simulation_that_changes_its_usage(name):
    life = plain_usage.lives()[name]
    expected = plain_usage.simulate(life, 60, step=0.04)["freudenthal"]
    ours = plain_usage.solved(plain_usage.study_of(life, "freudenthal"), 60)
    assert ours == pytest.approx(expected, rel=0.005, abs=1e-14)


def test_the_shared_solution_and_the_full_solver_agree_through_an_inspection(monkeypatch):
    study = plain_usage.study_of(plain_usage.lives()["Harsh past, mild future"], "freudenthal")
    option = Option(name="x", campaign={"by": later(10), "pod": POD, "repair": REPAIR})

    def risk():
        own = evaluator.OptionEvaluator(study, study.tails[0], {})
        return own.evaluate(option, only_to_end_date=True).risk.locations[0]

    with monkeypatch.context() as patch:
        patch.setattr(evaluator, "location_risk", None)
        shared = risk()
    monkeypatch.setattr(evaluator, "shared_risk", lambda *_: None)
    full = risk()
    for name in ("sfpof", "failed", "finds"):
        assert getattr(shared, name) == pytest.approx(getattr(full, name), rel=2e-3, abs=0)


def test_a_simplified_path_keeps_today_and_follows_the_recent_past_most_closely():
    flights = np.arange(0.0, 3001, 30)
    usages = np.random.default_rng(1).lognormal(0, 0.5, 100)
    usages[40:45] = 0
    path = UsagePath(flights, np.append(0, 30 * usages.cumsum()), 0.7)
    simple = path.simplified([1200, 1350], most_added=6, tolerance=0)
    assert simple.by(3100) == pytest.approx(path.by(3100))
    assert simple.flights.size == 10 and (simple.flights > 2000).sum() >= 6
    assert simple.usages.min() >= 0.02 * (1 - 1e-9)


def test_findings_are_tested_and_refitted_at_the_equivalent_hours_of_their_own_time():
    sheet = "Tail,Hours,Last inspection (h),Finding|A,1000,{},0.02"
    (of_log,), (plain,) = (
        next(iter(inspected_locations(study).values()))
        for study in (tracked(LOG, sheet.format(600)), tracked(None, sheet.format(700)))
    )
    assert of_log.outcomes()[0].chance == pytest.approx(plain.outcomes()[0].chance)


def test_due_times_are_given_in_equivalent_hours_too():
    sheet = "Tail,Hours,Equivalent hours,Future usage|A,400,500,1.5"
    result = run_study(tracked(None, sheet, {}, {"restriction": {"growth_factor": 0.5}}), workers=1)
    idle, gentle = (study_aircraft(result, option).iloc[0] for option in (1, 2))
    assert (idle["equivalent_hours"], idle["future_usage"]) == (500, 1.5)
    assert idle["due_equivalent_hours"] == pytest.approx(500 + 1.5 * (idle["due_hours"] - 400))
    # By lincoln the limit is passed at one crack size, however gently that is reached.
    assert gentle["due_hours"] - 400 == pytest.approx(2 * (idle["due_hours"] - 400), abs=4)
    assert gentle["due_equivalent_hours"] == pytest.approx(idle["due_equivalent_hours"], abs=3)
    assert study_of(result).tails[0].locations[0].usage_log.equivalent_hours == (500,)
    assert "usage-leaves-loads" in {each.code for each in from_attributes(result.attrs)}


def test_a_batch_builds_the_same_case_as_a_study():
    study = tracked(None, "Tail,Hours,Equivalent hours,Future usage|A,400,600,0.8")
    (aircraft,) = study.tails
    of_study = builder_in_study(study, aircraft, aircraft.locations[0]).build()
    keys = {"hours": 400, "equivalent_hours": 600, "future_usage": 0.8, "history": {"hours": 400}}
    assert BatchCase("A", growing_case(), **keys).overridden() == of_study
    assert of_study.scatter.usage.value == 1.5
    assert of_study.modification[0].growth_factor == pytest.approx(0.8 / 1.5)


# Reading the log


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        (LOG, {}),
        ("A/C,AFH,EFH|A,1000,1300|a,200,100|A,0,0|A,200,100|A,300,", {}),
        ("Tail,Hours,Fatigue index|A,200,2|A,1000,26", {"fatigue_index_hours": 5000}),
        ("Tail,Hours,FI (%)|A,200,2|A,1000,26", {"fatigue_index_hours": 5000}),
        ("Tail,Hours,FI|A,200,2%|A,1000,26%", {"fatigue_index_hours": 5000}),
        ("Tail,Airframe hours,Patrol,Combat|A,200,200,|A,1000,480,320", {"mission": MISSIONS}),
        ("Tail,Airframe hours,Patrol,Combat|A,200,200,0|A,1000,680,320", {"mission": MISSIONS}),
        (
            "Tail,AFH,Mission,Hours|A,200,patrol,200|A,1000,Patrol,480|A,1000,Combat,320",
            {"mission_table": table("Mission,Severity|Patrol,0.5|Combat,3")},
        ),
        (
            "Tail,Date,Mission,Hours|A,2024-11-27,Patrol,200|A,2026-01-01,Patrol,480"
            "|A,2026-01-01,Combat,320",
            {"mission": MISSIONS},
        ),
    ],
)
def test_every_layout_of_a_log_gives_the_same_usage(log, keys):
    study = tracked(log, **keys)
    own = usage(study)
    assert [own.equivalent_hours(hours) for hours in (100, 600, 1000)] == pytest.approx(
        [50, 700, 1300]
    )
    assert own.future == pytest.approx(1.5)
    assert "blocking" not in said(study).values()


def test_the_last_twelve_months_go_by_the_dates_unless_they_hold_little_flying():
    log = "Tail,Date,Hours,EFH|A,2020-01-01,100,100|A,2025-01-01,{0},{0}|A,2026-01-01,1000,{1}"
    assert usage(tracked(log.format(700, 1300))).future == pytest.approx(2, abs=0.01)
    assert usage(tracked(log.format(990, 991))).future == pytest.approx(1, abs=0.02)


def test_a_log_may_differ_by_location_and_the_sheet_adds_a_last_record():
    sheet = "Tail,Location,Hours,Equivalent hours|A,spar,1000,|A,skin,1000,1500"
    log = "Tail,Location,Hours,Equivalent hours|A,,800,900|A,Spar,1000,2000"
    study = tracked(log, sheet)
    assert usage(study, 0, 0).equivalent_hours(800) == 1600
    assert [usage(study, 0, 1).equivalent_hours(hours) for hours in (800, 1000)] == [900, 1500]


def test_flying_since_a_stale_log_is_no_milder_than_the_last_year_or_the_future():
    log = "Tail,Hours,Equivalent hours|A,800,1200"
    for future, expected in ((0.5, 1500), (2, 1600)):
        study = tracked(log, f"Tail,Hours,Future usage|A,1000,{future}")
        assert usage(study).equivalent_hours(1000) == expected
        assert said(study)["usage-log-stale"] == "warning"


def test_hours_on_no_mission_get_no_credit_for_mild_flying():
    study = tracked("Tail,Hours,Patrol|A,1000,400", mission=MISSIONS)
    assert usage(study).equivalent_hours(1000) == 600 + 0.5 * 400
    assert "usage-hours-unassigned" in said(study)


@pytest.mark.parametrize(
    ("log", "keys", "problem"),
    [
        ("Tail,Hours,EFH|A,200,300|A,900,250", {}, "runs backwards"),
        ("Tail,Date,Hours,EFH|A,2025-01-01,900,900|A,2025-06-01,800,800", {}, "runs backwards"),
        ("Tail,Hours,EFH|A,900,900|A,900,950", {}, "differs from another"),
        ("Tail,Hours,EFH|A,1100,1100", {}, "more than the 1,000 hours"),
        ("Tail,Hours,EFH|A,,900", {}, "not a time since new"),
        ("Tail,Hours,EFH|A,1000,0", {}, "not possible"),
        ("Tail,Hours,Cycles|A,1000,400", {}, "does not say how hard"),
        ("Tail,Hours,FI|A,1000,20", {}, "fatigue_index_hours"),
        ("Tail,Mission,Hours|A,Ferry,900", {"mission": MISSIONS}, "'Ferry' has no severity"),
        ("Tail,Mission,Hours|A,Patrol,1900", {"mission": MISSIONS}, "more hours by mission"),
        (LOG, {"mission": [{"name": "Combat", "max_stress_factor": 1.2}]}, "who flew"),
        (None, {"usage_scatter": 1}, "is for tracked usage"),
    ],
)
def test_a_log_that_cannot_be_right_is_refused(log, keys, problem):
    with pytest.raises(InputError, match=problem):
        tracked(log, **keys)


@pytest.mark.parametrize(
    ("log", "sheet", "code", "severity"),
    [
        (LOG, SHEET, "future-usage-assumed", "note"),
        (LOG, "Tail,Hours,Future usage|A,1000,0.9", "future-usage-milder", "warning"),
        ("Tail,Hours,EFH|A,200,900|A,1000,1300", SHEET, "future-usage-milder", "warning"),
        ("Tail,Hours,EFH|A,200,100", SHEET, "usage-log-stale", "blocking"),
        ("Tail,Hours,EFH|A,700,700|A,900,700|A,1000,800", SHEET, "usage-not-recorded", "blocking"),
        ("Tail,Date,Hours,EFH|A,2025-01-01,1000,1300", SHEET, "usage-log-stale", "warning"),
        ("Tail,Hours,EFH|A,1000,90", SHEET, "usage-implausible", "blocking"),
        (LOG, "Tail,Hours,Usage|A,1000,2", "usage-column-not-used", "blocking"),
        (LOG, SHEET + "|B,900", "usage-not-tracked", "warning"),
        (LOG + "|Z,10,10", SHEET, "usage-log-rows-not-used", "warning"),
        (LOG + "|B-1,10,10", SHEET + "|B1,900", "usage-log-name-unknown", "blocking"),
        ("Tail,Hours,EFH,Spare|A,1000,900,4", SHEET, "column-not-used", "blocking"),
    ],
)
def test_what_could_make_a_date_late_is_said(log, sheet, code, severity):
    assert said(tracked(log, sheet))[code] == severity


def test_a_total_that_is_carried_forward_blocks_unless_rounding_explains_it():
    sheet = "Tail,Hours|A,6000"
    carried = "Tail,Hours,EFH|A,5500,8003|A,5875,8751|A,5940,8751|A,6000,8751"
    assert said(tracked(carried, sheet))["usage-not-recorded"] == "blocking"
    rounded = "Tail,Hours,FI|A,5500,108|A,5875,117|A,5940,118|A,6000,118"
    assert "usage-not-recorded" not in said(tracked(rounded, sheet, fatigue_index_hours=7333.3))


def test_missions_without_dates_or_airframe_hours_warn_that_the_last_year_is_lost():
    log = "Tail,Year,Patrol,Combat|A,2024,700,0|A,2025,0,300"
    assert said(tracked(log, mission=MISSIONS))["usage-log-undated"] == "warning"
    stated = tracked(log, "Tail,Hours,Future usage|A,1000,3", mission=MISSIONS)
    assert "usage-log-undated" not in said(stated)


@pytest.mark.parametrize(
    "log",
    [
        "Tail,Date,Patrol,Combat|A,2025-01-01,200,0|A,2026-01-01,200,400",
        "Tail,Date,Mission,Hours|A,2024-01-01,Patrol,100|A,2025-01-01,Patrol,200"
        "|A,2026-01-01,Combat,400",
    ],
)
def test_hours_by_mission_that_may_be_totals_block_until_the_study_says(log):
    assert said(tracked(log, mission=MISSIONS))["mission-hours-guessed"] == "blocking"
    totals, own = (
        tracked(log, mission=MISSIONS, mission_hours=way) for way in ("cumulative", "per period")
    )
    assert usage(totals).future == pytest.approx(3, abs=0.01)
    assert usage(own).equivalent_hours(1000) < usage(totals).equivalent_hours(1000)
    assert "blocking" not in (*said(totals).values(), *said(own).values())


@pytest.mark.parametrize(
    ("log", "future"),
    [
        (
            "Tail,Date,Patrol (cumulative),Combat (cumulative)|A,2025-01-01,200,0"
            "|A,2026-01-01,200,400",
            3,
        ),
        ("Tail,Date,Combat|A,2025-11-01,60|A,2025-12-01,60|A,2026-01-01,60", 3),
        ("Tail,Date,Combat|A,2025-11-01,55|A,2025-12-01,60|A,2026-01-01,65", 3),
    ],
)
def test_hours_by_mission_that_are_clear_do_not_block(log, future):
    study = tracked(log, mission=MISSIONS)
    assert usage(study).future == pytest.approx(future, abs=0.01)
    assert "blocking" not in said(study).values()


def test_hours_with_a_blank_mission_stay_at_their_date_and_block():
    log = "Tail,Date,Mission,Hours|A,2025-01-01,Patrol,600|A,2026-01-01,,400"
    study = tracked(log, mission=MISSIONS)
    assert (usage(study).equivalent_hours(600), usage(study).future) == pytest.approx(
        (300, 1), 0.01
    )
    assert said(study)["mission-not-named"] == "blocking"


@pytest.mark.parametrize("header", ["Last inspection (EFH)", "Last inspection (equivalent hours)"])
def test_an_inspection_in_equivalent_hours_is_refused(header):
    with pytest.raises(InputError, match="is in equivalent hours"):
        tracked(LOG, f"Tail,Hours,{header},Finding|A,1000,700,NCF")


@pytest.mark.parametrize("keys", [{}, {"fatigue_index_hours": 5000}])
@pytest.mark.parametrize(("index", "severity"), [(26, None), (40, "blocking")])
def test_a_fatigue_index_must_agree_with_the_equivalent_hours(keys, index, severity):
    rows = f"Tail,Hours,EFH,FI|A,1000,1310,{index}|B,900,880,18"
    for study in (tracked(rows, SHEET + "|B,900", **keys), tracked(None, rows, **keys)):
        assert said(study).get("fatigue-index-differs") == severity


def test_the_scatter_of_usage_stays_until_the_study_says_what_is_left():
    def sigmas(study):
        cases = (builder_in_study(study, a, a.locations[0]).build() for a in study.tails)
        return [case.scatter.usage.sigma for case in cases]

    case, sheet = growing_case(scatter={"usage": SPREAD}), SHEET + "|B,900"
    kept = tracked(LOG, sheet, case=case)
    assert sigmas(kept) == [0.2, 0.2] and "usage-scatter-kept" in said(kept)
    left = tracked(LOG, sheet, case=case, usage_scatter=SPREAD | {"sigma": 0.05})
    assert sigmas(left) == [0.05, 0.2] and "usage-scatter-replaced" in said(left)
    mild = tracked(case=growing_case(scatter={"usage": 0.8}))
    assert said(mild)["usage-credited-twice"] == "blocking"


def test_check_knows_a_usage_log_and_finds_where_it_runs_backwards(cli, tmp_path):
    log = tmp_path / "usage.csv"
    log.write_text(LOG.replace("|", "\n"))
    assert "usage log" in cli("check", log).out
    log.write_text(LOG.replace("|", "\n").replace("1300", "90"))
    assert "runs backwards" in cli("check", log).err


# Missions


def test_a_case_s_own_mix_of_missions_has_a_usage_of_one_and_its_harsh_mission_more(tmp_path):
    copy_example("drawing-to-plan", tmp_path / "example")
    case = load_case(tmp_path / "example" / "case.toml")
    log = "Tail,Hours,Transit,Training|A,1000,700,300|B,1000,0,1000"
    study = tracked(log, SHEET + "|B,1000", case=case)
    assert usage(study, 0).future == pytest.approx(1, abs=0.01)
    assert usage(study, 1).future > 1.5
    # Its largest stress comes from its spectrum, so that follows the missions too.
    mixed, harsh = (
        MissionMix(each.locations[0].usage_log, 2.0)
        .max_stress(0, 1000, case.max_stress, case.growth)
        .per_flight(2.0)
        .exceedance(case.growth.block().highest_peak)
        for each in study.tails
    )
    assert harsh == pytest.approx(mixed / 0.3, rel=0.02)


def test_an_option_s_new_loads_keep_the_missions_factors():
    gumbel = {"distribution": "gumbel", "location": 20, "scale": 1.2, "per": "flight"}
    missions = [{"name": "Combat", "severity": 1, "max_stress_factor": 1.5}]
    log, option = "Tail,Mission,Hours|A,Combat,1000", {"max_stress": gumbel, "by": later(50)}
    study = tracked(log, SHEET, option, mission=missions)
    own = evaluator.OptionEvaluator(study, study.tails[0], {})
    plan = own.evaluate(study.options[0], only_to_end_date=True).plan
    epochs = plan.locations[0].case(plan.events[0], plan.end).epochs()
    assert [epoch.load.stresses[0] for epoch in (epochs[0], epochs[-1])] == pytest.approx([27, 30])


# Options

METHODS = {"BHEC": POD, "HFEC": POD | {"median": 0.1}}
PLACES = "Tail,Location,Hours,Last inspection (h),Finding,Method"
PLACES += "|A,spar,700,100,NCF,BHEC|A,skin,700,100,NCF,HFEC"


def test_each_location_is_inspected_by_its_own_method():
    by_name = {"repair": REPAIR, "method": {"spar": "bhec", "skin": "HFEC"}}
    options = [{"campaign": {"repair": REPAIR, "pod": pod}} for pod in METHODS.values()]
    study = tracked(None, PLACES, *options, {"campaign": by_name}, methods=METHODS)
    result = run_study(study, workers=1)
    (fine, coarse, mixed), spar, skin = result["location_pof"].values[0], 0, 1
    assert (mixed[spar], mixed[skin]) == (fine[spar], coarse[skin]) != tuple(fine)
    tasks = study_tasks(result, 3)
    assert tasks["method"][tasks["action"] == "Inspect"].tolist() == ["BHEC", "HFEC"]
    (warning,) = (d for d in mistakes_in(study) if d.code == "inspection-better-than-recorded")
    assert {*warning.subjects} == {"option 1", "skin"}


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("UT", "'UT' is not in"),
        ({"spar": "BHEC"}, "none for the location 'skin'"),
        ({"rib": "BHEC"}, "'rib' is not known"),
    ],
)
def test_a_method_must_be_known_at_every_location(method, problem):
    with pytest.raises(InputError, match=problem):
        tracked(None, PLACES, {"when_due": {"repair": REPAIR, "method": method}}, methods=METHODS)


def test_each_stress_factor_has_its_own_name_and_keeps_its_old_one(tmp_path):
    old, new = (
        growing_case(modification=[{"flights": 9, key: 0.9}]).epochs()
        for key in ("stress_factor", "max_stress_factor")
    )
    assert new[1].load.stresses[0] == old[1].load.stresses[0] == pytest.approx(0.9 * 18)
    copy_example("drawing-to-plan", tmp_path / "example")
    options = [{"set": {"stress_factor": 0.9}}, {"all_stresses_factor": 0.9}]
    first, second = tracked(None, SHEET, *options, case=tmp_path / "example/case.toml").options
    assert first.replace(name=second.name) == second and second.cases


def test_an_inspection_when_due_is_brought_forward_if_a_later_solve_is_due_sooner(monkeypatch):
    solve = evaluator.OptionEvaluator._risk

    def with_wider_margin(self, plan, last):
        risk = copy.copy(solve(self, plan, last))
        risk.upper_bound = risk.upper_bound * (1.2 if plan.events[0].inspections else 1)
        return risk

    monkeypatch.setattr(evaluator.OptionEvaluator, "_risk", with_wider_margin)
    study = tracked(None, "Tail,Hours|A,800", {"when_due": {"pod": POD, "repair": REPAIR}})
    result = evaluator.OptionEvaluator(study, study.tails[0], {}).evaluate(study.options[0])
    assert result.plan.inspected_when_due[0] < result.due
    assert result.plan.due(result.risk) >= result.plan.end
