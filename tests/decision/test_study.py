"""Studies, against closed forms and against plain cases run on every flight."""

import csv
import itertools
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from riskengine import InputError, load_case, load_result, run_study, save_case, save_result, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision.study import ratings
from riskengine.decision.study.capacity import best_turns
from riskengine.decision.study.checks import study_diagnostics
from riskengine.decision.study.evaluation import risk as risk_module
from riskengine.decision.study.refit import refitted
from riskengine.decision.study.tables import (
    leading_option,
    study_actions,
    study_aircraft,
    study_locations,
    study_options,
)
from riskengine.io.examples import FOLDER
from riskengine.io.formats.journal import BatchJournal
from riskengine.io.study import load_study
from validation.checks import study as checks
from validation.study_cases import (
    DAILY,
    INSPECTING,
    POD,
    REPAIR,
    SCALE,
    SMALL_FLEET,
    STEADY_CRACK,
    TODAY,
    TOUGHNESS,
    every_flight,
    fleet_study,
    growing_case,
    later,
    steady_case,
    steady_location,
)

ONE = [("A", 100, None)]
P = 1e-5
FOUND = 0.5 * math.erfc(-math.log(STEADY_CRACK / 0.03) / 0.5 / math.sqrt(2))
# A repair so small that it never fails.
MENDING = {"pod": POD, "repair": 1e-6}


def near(value, rel=2e-3):
    return pytest.approx(value, rel=rel, abs=0)


def run(*arguments, **keys):
    return run_study(fleet_study(*arguments, **keys), workers=1)


def failing(chance, flights):
    return -math.expm1(flights * math.log1p(-chance))


def first(result, option=1):
    return study_aircraft(result, option).iloc[0]


def actions(result, option=1):
    return [(a.tail, a.action, a.date) for a in study_actions(result, option).itertuples()]


def subjects_of(code, diagnostics):
    """The subjects of every diagnostic of a code, in a list or in a result."""
    if isinstance(diagnostics, xr.Dataset):
        diagnostics = from_attributes(diagnostics.attrs)
    return {subject for each in diagnostics if each.code == code for subject in each.subjects}


def test_the_fleet_of_forty(shared):
    assert [each for each in checks.fleet_of_forty(shared) if not each.passed] == []


def test_easa_reaction_times(shared):
    assert [each for each in checks.reaction_times(shared) if not each.passed] == []


@pytest.mark.parametrize("ground", [True, False])
def test_the_capacity_plan_equals_an_exhaustive_search(ground):
    assert [each for each in checks.capacity(ground) if not each.passed] == []


@pytest.mark.parametrize("seed", range(20))
def test_days_on_the_ground_come_first_and_tiny_risks_still_count(seed):
    random = np.random.default_rng(seed)
    waits = np.maximum(np.arange(6) * 30 - random.integers(0, 200, (4, 1)), 0)
    chances = 10.0 ** random.uniform(-18, -12, (4, 6))

    def totals(turns):
        return waits[range(4), turns].sum(), chances[range(4), turns].sum()

    best = min(totals(list(turns)) for turns in itertools.permutations(range(6), 4))
    assert totals(best_turns(waits, chances)) == near(best, 1e-9)


def test_an_aircraft_due_before_its_turn_waits_on_the_ground():
    campaign = {"per_month": 0.5, **INSPECTING}
    result = run(growing_case(), [("E", 1000, None), ("F", 1010, None)], {"campaign": campaign})
    done = actions(result)
    (waiting,) = (tail for tail, action, _ in done if action == "Ground")
    assert {(waiting, "Ground", TODAY), (waiting, "Inspect", later(60))} <= set(done)
    own = study_aircraft(result).set_index("tail").loc[waiting]
    assert (own["ground_days"], own["end_hours"] - own["hours"]) == (60, 2 * 140)


def test_failures_are_counted_from_today_given_survival():
    rows = pd.DataFrame({"Tail": ["A", "B"], "Hours": [600, 100], "Hours per year": [500, 200]})
    result = run(steady_case(1e-3), rows, days=365)
    flights = [math.floor(365 / 365.25 * rate / 2) for rate in (500, 200)]
    assert result["pof"].values[0, 0].tolist() == near([failing(1e-3, n) for n in flights])
    assert result["expected_failures"].item() == near(sum(failing(1e-3, n) for n in flights))


def test_a_campaign_its_finds_and_its_cost():
    costs = {"inspection": 10, "repair": 100, "failure": 1e4}
    campaign = {"campaign": {"by": later(50), "probability": 0.9, **MENDING}, "cost": 7}
    own = study_options(run(steady_case(1e-3), ONE, {}, campaign, costs=costs)).iloc[1]
    lasted, found = 1 - failing(1e-3, 50), 0.9 * FOUND
    failures = 1 - lasted + lasted * (1 - found) * failing(1e-3, 150)
    assert (own["expected_failures"], own["finds"]) == near((failures, lasted * found))
    assert own["cost"] == near(7 + 10 + 100 * lasted * found + 1e4 * failures)


def test_restrictions_changes_and_retirement_start_on_their_dates():
    strength = TOUGHNESS / math.sqrt(math.pi * STEADY_CRACK)
    eased = -math.expm1(-math.exp(-(strength / 0.9 - steady_location(P)) / SCALE))
    by = {"by": later(50)}
    options = [
        ({"restriction": {**by, "stress_factor": 0.9}}, 50 * P + 150 * eased),
        ({"restriction": {**by, "flying_factor": 0.5}}, 125 * P),
        ({**by, "max_stress": {"location": steady_location(P / 4)}}, 50 * P + 150 * P / 4),
        ({"hours": 300, "set": {"max_stress.location": steady_location(P / 2)}}, 150 * P),
        ({"modification": {**by, "size": 1e-6}}, 50 * P),
        ({"retirement": by}, 50 * P),
        ({"retirement": {"hours": 40}}, 0),
        ({"retirement": {**by, "tails": ["B"]}}, 200 * P),
    ]
    result = run(steady_case(P), [*ONE, ("B", 50, None)], *(option for option, _ in options))
    assert result["pof"].values[0, :, 0].tolist() == near([value for _, value in options], 3e-3)


CHANGES = [
    {"growth": {"table": [[0, 0.0001], [2800, 0.1], [3600, 1.0]]}},
    {"strength": {"toughness": {"mean": 50}}},
    {"max_stress": {"location": 15}},
    {"inspection": [{"hours": {"every": 100}, **INSPECTING}]},
    {"restriction": {"growth_factor": 0.3}},
    {"modification": {"size": 0.0005}},
    {"campaign": INSPECTING},
]


def test_no_option_changes_the_past():
    def dated(option):
        ((key, value),) = option.items()
        is_measure = key in ("restriction", "modification", "campaign")
        return {key: {**value, "by": later(80)}} if is_measure else {**option, "by": later(80)}

    result = run(growing_case(), [("D", 1000, 700)], {}, *map(dated, CHANGES))
    idle, *others = result["failures_by_day"].values[0]
    for own in others:
        assert own[:81].tolist() == near(idle[:81].tolist())
        assert own[-1] < 0.9 * idle[-1]
    assert np.ptp(result["sfpof_today"].values) == 0


def test_a_modification_that_changes_nothing_changes_nothing():
    case = growing_case()
    same = {"growth": case.growth, "strength": case.strength, "max_stress": case.max_stress}
    result = run(
        case, SMALL_FLEET[2:], {}, {"modification": {}}, {"modification": {"by": later(70), **same}}
    )
    for option in (1, 2):
        assert result["pof"].values[0, option].tolist() == near(result["pof"].values[0, 0].tolist())
        assert result["due_hours"].values[0, option] == pytest.approx(
            result["due_hours"].values[0, 0], abs=2
        )


@pytest.mark.parametrize("change", [{"eifs": {"median": 0.001}}, {"scatter": {"usage": 0.5}}])
def test_what_would_change_the_past_is_only_a_what_if(change):
    with pytest.raises(InputError, match=r"option\[1\]\.\w+: would change the past.*what_if"):
        fleet_study(growing_case(), ONE, change)
    result = run(growing_case(), [("E", 1000, None)], {}, {**change, "what_if": True})
    assert first(result, 2)["sfpof_today"] < first(result)["sfpof_today"] / 10
    assert leading_option(result) == "option 1"


def test_an_option_varies_the_stress_a_dimension_or_the_mix_of_missions():
    path = FOLDER / "drawing-to-plan" / "case.toml"
    case = load_case(path).replace(inspection=())
    mix = {f"growth.spectrum.mission[{n}].share": share for n, share in ((1, 0.9), (2, 0.1))}
    changes = [{"set": {"stress_factor": 0.9}}, {"geometry": {"diameter": 5}}, {"set": mix}]
    dated = [{**change, "by": later(100)} for change in changes]
    result = run(case, [("A", 12000, None)], {}, *dated, days=1000)
    idle, *others = result["failures_by_day"].values[0]
    for own in others:
        assert own[100] == near(idle[100])
        assert own[-1] < 0.9 * idle[-1]


def test_the_due_time_is_the_last_flight_under_the_limit_in_its_own_unit():
    risk, _ = every_flight(600, 400, 1000)
    for keys, limit in (({}, 1e-7), ({"per": "hour"}, 2e-7)):
        due = int(np.argmax(risk > limit)) - 1
        own = first(run(growing_case(), [("A", 600, 400)], fleet={"hours_per_year": 300}, **keys))
        assert 2 * due - 2 <= own["due_hours"] <= 2 * due
        assert own["due_date"] == later(math.floor((own["due_hours"] - 600) / 300 * 365.25))


def test_inspecting_when_due_holds_the_limit_and_waits_as_long_as_it_can():
    result = run(
        growing_case(),
        [("C", 800, None)],
        {"when_due": INSPECTING},
        {"when_due": {"every": 100, **INSPECTING}},
        days=500,
    )
    flights = [int(hours / 2) for hours in study_actions(result)["hours"]]
    risk, _ = every_flight(800, None, 900, inspection=[{"flights": flights, **INSPECTING}])
    assert len(flights) > 1
    assert risk[401:].max() <= 1e-7
    assert risk[flights].min() > 0.9e-7
    assert first(result)["due_hours"] == 2 * flights[0]
    assert set(np.diff(study_actions(result, 2)["hours"])) == {100}


def test_an_inspection_that_cannot_hold_the_limit_says_so():
    blind = {"pod": {**POD, "median": 5.0}, "repair": REPAIR}
    result = run(
        growing_case(), [("E", 1000, None)], {"when_due": blind}, {"retirement": {"when_due": True}}
    )
    assert ("E", "Stop", TODAY) in actions(result)
    assert study_options(result)["meets_rule"].tolist() == [False, True]
    assert first(result, 2)["pof"] == 0
    assert first(result, 2)["over_limit"]


def test_a_campaign_that_comes_too_late_gets_a_stop():
    result = run(growing_case(), [("C", 800, None)], {"campaign": {"by": later(150), **INSPECTING}})
    due = first(result)["unaided_due_date"]
    assert actions(result) == [("C", "Stop", due), ("C", "Inspect", later(150))]
    assert study_options(result)["latest_date"][0] == due


def test_the_fleets_budget_gives_the_latest_date():
    fleet = [*ONE, ("B", 50, None)]
    own = study_options(run(steady_case(P), fleet, limit=1e-4, budget={"fleet": 121 * P})).iloc[0]
    assert (own["latest_date"], own["meets_rule"]) == (later(60), False)


def test_an_aircrafts_locations_are_joined():
    rows = pd.DataFrame(
        {"Tail": "A", "Location": ["skin", "spar"], "Hours": 100, "Severity": ["C", "A"]}
    )
    cases = {"skin": steady_case(6e-8), "spar": steady_case(7e-8)}
    result = run(
        cases, rows, {}, {"modification": {"size": 1e-6, "locations": "skin"}}, aircraft="military"
    )
    assert (first(result)["sfpof_today"], first(result)["pof"]) == near((13e-8, 200 * 13e-8))
    assert (first(result)["over_limit"], first(result)["rarm_index"]) == (True, "A4")
    assert first(result, 2)["pof"] == near(200 * 7e-8)
    assert study_locations(result)["location"].tolist() == ["spar", "skin"]


def test_the_cases_past_inspections_earn_no_credit_and_its_coming_ones_are_listed():
    scheduled = growing_case(inspection=[{"hours": [600, 1000, 1200], **INSPECTING}])
    result = run(scheduled, [("E", 1000, None)])
    risk, failed = every_flight(1000, None, 700, inspection=[{"hours": [1200], **INSPECTING}])
    assert (first(result)["sfpof_today"], first(result)["pof"]) == near(
        (risk[501], failed[700] - failed[500])
    )
    assert ("E", "Inspect", later(100)) in actions(result)
    assert subjects_of("past-inspection-without-finding", result) == {"E"}


def test_usage_multiplies_the_cases_own():
    rows = pd.DataFrame({"Tail": ["A"], "Hours": [600], "Usage": [1.2]})
    risk, _ = every_flight(600, None, 301, scatter={"usage": 1.1 * 1.2})
    assert first(run(growing_case(scatter={"usage": 1.1}), rows))["sfpof_today"] == near(risk[301])


def test_with_no_fleet_options_are_compared_for_one_location_and_never_summed():
    options = [{"name": "As is"}, {"name": "Better holes", "eifs": {"median": 0.001}}]
    options.append({"name": "Inspect", "campaign": {"hours": 800, **INSPECTING}})
    result = run_study(load_study({"case": growing_case(), "limit": 1e-7, "option": options}))
    plain = [{}, {"eifs": {**growing_case().eifs.to_dict(), "median": 0.001}}]
    plain.append({"inspection": [{"hours": [800], **INSPECTING}]})
    analysis = {"methods": ["freudenthal"], "report_flights": [1000]}
    expected = [
        sfpof(growing_case(analysis=analysis, **keys))["cumulative_pof"].item() for keys in plain
    ]
    assert study_options(result)["expected_failures"].tolist() == near(expected)
    assert first(result)["due_date"] is None


def cracked_fleet(size=0.15):
    findings = [*["NCF"] * 6, 0.1, size]
    columns = {
        "Tail": list("ABCDEFGH"),
        "Hours": 700,
        "Last inspection (h)": np.arange(8) * 20 + 500,
    }
    return pd.DataFrame({**columns, "Finding (in)": findings})


def test_a_refit_uses_no_aircrafts_finding_twice():
    keys = {"refit": {"crack": 0.2, "sigma": 0.3}}
    studies = [fleet_study(growing_case(), cracked_fleet(size), **keys) for size in (0.15, 0.05)]
    one, other = (refitted(study).sizes for study in studies)
    sizes = [0.003, 0.01, 0.03]
    assert one["H"][""].sf(sizes) == pytest.approx(other["H"][""].sf(sizes), rel=0.03, abs=0)
    assert (one["A"][""].sf(sizes) > 1.1 * other["A"][""].sf(sizes)).all()


def test_findings_that_belie_the_case_are_flagged_and_the_worse_basis_governs():
    result = run(growing_case(), cracked_fleet())
    assert "more-cracks-than-expected" in {each.code for each in from_attributes(result.attrs)}
    assert subjects_of("growth-rate-not-updated", result) == {"G", "H", "history"}
    result = run(growing_case(), cracked_fleet(), refit={"sigma": 0.5})
    given, refit = (
        study_aircraft(result, basis=b).set_index("tail") for b in ("as given", "refitted")
    )
    assert refit["pof"]["A"] > 2 * given["pof"]["A"]
    stops = study_actions(result).groupby("tail")["hours"].min()
    due = np.minimum(given["due_hours"], refit["due_hours"].loc[given.index])
    assert stops.to_dict() == due[due < 1100].to_dict()


def test_an_aircraft_that_the_milder_basis_makes_due_sooner_gets_a_stop():
    result = run(
        growing_case(), cracked_fleet(), {"restriction": {"growth_factor": 0.99}}, refit={}
    )
    milder = int(result["expected_failures"].values.argmin())
    result["due_hours"][milder, 0, 0], result["due_day"][milder, 0, 0] = 702, 1
    assert ("A", "Stop", later(1)) in actions(result)


def test_sizes_that_were_fitted_to_the_sheets_own_cracks_are_warned_of():
    findings = [[620, 0.1], [640, 0.15], [600, 0, 20]]
    eifs = {
        "distribution": "ttcs",
        "time": "hours",
        "crack": 0.15,
        "findings": findings,
        "sigma": 0.3,
    }
    diagnostics = study_diagnostics(fleet_study(growing_case(eifs=eifs), cracked_fleet()))
    cracks = {"G", "the finding at 620 h", "H", "the finding at 640 h"}
    assert subjects_of("crack-also-in-fit", diagnostics) == cracks


def test_a_crack_that_the_refit_cannot_pool_is_warned_of(tmp_path):
    for name in "ab":
        save_case(growing_case(), tmp_path / f"{name}.toml")
    rows = cracked_fleet().assign(Case=[str(tmp_path / f"{name}.toml") for name in "aaaaaabb"])
    study = fleet_study(growing_case(), rows, refit={"sigma": 0.5})
    codes = [each.code for each in refitted(study).diagnostics]
    assert codes == ["refit-not-pooled", "refit-without-cracks"]


def test_one_aircraft_with_no_answer_fails_the_study():
    with pytest.raises(InputError, match=r"H: the finding at 640 h: "):
        run(growing_case(), cracked_fleet(3.0))


# It makes a case sampled, and leaves its risk as it was.
LATE_CORROSION = {"onset": 1e9, "time": "flights", "growth_factor": 2}


def test_three_locations_come_due_as_one_does_under_a_third_of_the_limit():
    several = first(run(growing_case(locations={"count": 3}), [("A", 600, None)], limit=3e-7))
    one = first(run(growing_case(), [("A", 600, None)], limit=1e-7))
    assert abs(several["due_hours"] - one["due_hours"]) <= 2
    assert several["is_proven"]


def test_a_sampled_case_is_never_due_late():
    result = run(growing_case(corrosion=LATE_CORROSION), [("A", 600, None)], limit=1e-7)
    risk, _ = every_flight(600, None, 700)
    exact = 2 * (int(np.argmax(risk > 1e-7)) - 1)
    assert exact - 40 <= first(result)["due_hours"] <= exact + 2
    assert not first(result)["is_proven"]


def test_a_sampled_risk_is_held_under_the_limit_by_three_standard_errors(monkeypatch):
    curves, solve = [], risk_module._curve
    monkeypatch.setattr(risk_module, "_curve", lambda *a: curves.append(solve(*a)) or curves[-1])
    flights = np.array([400, 450])
    risk = risk_module.location_risk(
        growing_case(corrosion=LATE_CORROSION), "lincoln", 300, flights
    )
    errors = curves[0].error("lincoln", flights)
    assert errors.min() > 0
    assert risk.upper_bound.tolist() == near((risk.sfpof + 3 * errors).tolist(), 1e-12)
    aircraft = risk_module.AircraftRisk(300, flights, [risk])
    assert aircraft.last_under_limit(risk.sfpof[1] + 2.5 * errors[1]) == 400


def test_a_warning_whose_figures_differ_by_aircraft_is_given_once_with_every_tail():
    table = [[0, 0.001], [766, 0.1], [1096, 1.0]]
    case = growing_case(growth={"time": "flights", "table": table})
    result = run(case, [("A", 800, 780), ("B", 700, 600), ("C", 600, None)], days=20)
    (said,) = (each for each in from_attributes(result.attrs) if each.code == "growth-extrapolated")
    assert {"A", "B", "C"} <= set(said.subjects)
    assert result.attrs["warnings"].splitlines().count(said) == 1


def test_diagnostics_keep_their_codes_in_a_study_a_journal_and_a_result_file(tmp_path):
    rows = cracked_fleet().iloc[[0, 7]].assign(Usage=[1.1, None])
    study = fleet_study(growing_case(), rows, days=20)
    assert [each.code for each in study.replace(title="x").warnings] == ["blank-defaulted"]
    journal = BatchJournal(tmp_path / "kept")
    result = run_study(study, workers=1, journal=journal)
    save_result(result, tmp_path / "study.h5")
    again = run_study(tmp_path / "study.h5", workers=1, journal=journal)
    journal.close()
    assert journal.reused == 4  # Each aircraft as given, and under the automatic refit.
    for each in (result, load_result(tmp_path / "study.h5"), again):
        assert "H" in subjects_of("blank-defaulted", each)  # From the sheet.
        assert "H" in subjects_of("growth-rate-not-updated", each)  # From a worker.
        assert each.attrs["diagnostics"] == result.attrs["diagnostics"]


def test_a_result_reruns_alone_and_a_journal_resumes(tmp_path):
    study = fleet_study(growing_case(), SMALL_FLEET[3:], *CHANGES[2:5], refit={})
    journal = BatchJournal(tmp_path / "kept")
    result = run_study(study, workers=1, journal=journal)
    save_result(result, tmp_path / "study.h5")
    again = run_study(load_study(tmp_path / "study.h5"), workers=1, journal=journal)
    journal.close()
    assert journal.reused == 2
    xr.testing.assert_identical(again, result)
    assert actions(load_result(tmp_path / "study.h5")) == actions(result)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"campaign": {"by": later(-1), **INSPECTING}}, r"campaign\.by: 2025-12-31 is past"),
        ({"campaign": {"by": "01/06/2027", **INSPECTING}}, "is not a date.*year-month-day"),
        ({"retirement": {"tails": ["a1"]}}, r"retirement\.tails: 'a1' is not known"),
        ({"campain": {}}, "unknown key. Fix: write campaign"),
        ({"by": later(9), "campaign": INSPECTING}, "changes no section"),
        ({"restriction": {}}, "changes nothing"),
        ({"units": {"stress": "psi"}}, "must be the same in every option"),
    ],
)
def test_a_slip_in_an_option_is_named(option, message):
    with pytest.raises(InputError, match=message):
        fleet_study(growing_case(), ONE, option, fleet={"hours_per_year": DAILY})


def test_the_882e_matrix_is_the_transcribed_one(shared):
    chances = dict(zip("ABCDE", (0.1, 0.01, 1e-3, 1e-6, 9e-7), strict=True))
    with (shared / "rules" / "mil_std_882e_matrix.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            level, severity = row["probability"], "ABCD"[int(row["severity"]) - 1]
            rating = ratings.mil_std_882e_rating([chances[level]], [severity])
            assert rating == f"{row['severity']}{level} {row['risk']}"
