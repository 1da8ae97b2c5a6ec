"""Blocks 2, 7 and 8, and interval extension: a small scripted fleet triggers each decision."""

import math

import pytest
from scipy import stats

from riskengine.fleet import simulate

TEST = {"acceleration": 10, "closer_at": 0.1}
LINE = {"aircraft": 3, "production": {"interval": 2500}}


def test_a_test_that_lasts_two_lives_changes_nothing(story):
    run = story({"actual_life": 40000}, fatigue_test=TEST, **LINE)
    assert run("fatigue test failed") == run("modification decided") == []


def test_a_failure_within_two_lives_modifies_production_only(story):
    run = story({"actual_life": 30000}, fatigue_test={**TEST, "start": 200}, **LINE)
    assert run("fatigue test failed") == [3200]
    assert run("modification ready") == [3700]
    assert run("delivered", "value") == [0, 0, 1]
    assert run("modified") == []
    assert run("closer inspection") == [3200, 5500]
    assert run["modifications"] == [1, 0]
    assert run["cost"][3] == 1e12 + 1e9


def test_a_failure_within_one_life_is_retrofitted_at_overhaul(story):
    run = story({"actual_life": 15000}, fatigue_test=TEST, **LINE)
    assert run("modification ready") == [2000]
    assert run("closer inspection", "value") == [2000]
    assert (run("modified"), run("modified", "level")) == ([2000], ["D"])
    assert run("fatigue crack") == []
    # The first aircraft returns to 4,000 hours: 2,000, 6,000 and so on.
    assert run["checks"][3] == 5 + 4 + 4


def test_a_retrofit_waits_for_the_next_overhaul(story):
    run = story({"actual_life": 15000, "test_factor": 1, "lead_time": 3000}, fatigue_test=TEST)
    assert (run("modification ready"), run("modified")) == ([4500], [8000])


def test_closer_inspection_starts_no_earlier_than_the_test_failure(story):
    run = story({"actual_life": 30000}, fatigue_test={**TEST, "start": 6000})
    assert run("closer inspection") == [9000]
    assert run["checks"][3] == len([4000, 8000, 10000, 12000, 14000, 16000, 18000])


def test_a_finding_installs_a_pending_modification(story):
    element = {"actual_life": 2500, "external_level": "C", "test_factor": 1, "lead_time": 100}
    run = story(element, fatigue_test={**TEST, "acceleration": 1})
    assert (run("modified"), run("modified", "level"), run("repaired")) == ([3000], ["C"], [])


def test_an_untested_modification_follows_section_2_4(scripted):
    # Every part is modified at delivery, and cracks in service if the new life is short enough.
    element = {"count": 10000, "actual_life": 10000, "predicted_life": 50000, "slow_growth": 1e-9}
    element |= {"modification_tested": False, "internal_level": "none", "external_level": "none"}
    fleet = scripted(element, fatigue_test=TEST, production={"start": 5000})
    mean, sd = 0.841 + 0.15 * (1 - 0.841), 0.85 * 0.695
    sigma = math.sqrt(math.log(1 + (sd / mean) ** 2))
    expected = stats.lognorm(sigma, scale=mean * math.exp(-(sigma**2) / 2)).cdf(0.4)
    assert simulate(fleet)["cracks"].sum() / 10000 == pytest.approx(expected, abs=0.013)


def test_quiet_high_time_aircraft_extend_the_intervals(story):
    run = story({"extend_factor": 1.5}, aircraft=12)
    assert run("intervals extended") == [900 + 4000, 4900 + 6000, 10900 + 9000]
    assert run("intervals extended", "value") == [6000, 9000, 13500]
    assert story({"extend_factor": 1.5}, inspection={"extension": False})["extensions"] == 0


def test_the_check_that_ends_a_quiet_interval_is_made(story):
    assert story({"extend_factor": 1.5})["checks"][3] == 3  # 4,000, 10,000 and 19,000


def test_a_finding_on_a_high_time_aircraft_restarts_the_wait(story):
    run = story({"extend_factor": 1.5, "actual_life": 3000})
    assert run("crack found") == [4000, 8000, 12000, 16000]
    assert run("intervals extended") == []


def test_criterion_1_a_crack_past_the_fail_safe_length(story):
    run = story({"actual_life": 1000, "fail_safe_crack": 2.95}, aircraft=3, service_life=4500)
    assert (run("special inspection"), run["triggers"]) == ([4000], [1, 0, 0])
    assert run("crack found", "level") == ["D", "special", "special"]
    assert run("crack found", "value") == [3, 2.9, 2.8]
    assert run("intervals shortened", "value") == [2000]
    assert run["cost"][1:3] == [3 * 5, 40 + 50 + 50]


def test_special_findings_shorten_the_intervals_again(story):
    run = story({"actual_life": 1000, "fail_safe_crack": 2.5}, aircraft=3, service_life=4500)
    assert run("intervals shortened", "value") == [2000, 1000]
    assert run["special_inspections"] == 1


@pytest.mark.parametrize(("life", "triggers"), [(2400, [0, 1, 0]), (2600, [0, 0, 0])])
def test_criterion_2_growth_through_the_next_interval(story, life, triggers):
    # Half of 2.5 g is lost at 10 in, which a crack reaches 5,500 hours after it starts.
    run = story({"actual_life": life}, inspection={"large_crack_loss": 0.5}, service_life=4500)
    assert run["triggers"] == triggers


def test_criterion_3_many_small_cracks(story):
    # Each 3 in crack costs 0.375 g, and 10% of 2.5 g on each of 4 aircraft is 1 g.
    run = story(
        {"actual_life": 1000}, inspection={"fleet_loss": 0.1}, aircraft=4, service_life=4500
    )
    assert (run("special inspection"), run["triggers"]) == ([4200], [0, 0, 1])


def test_intervals_are_never_shorter_than_b(story):
    run = story({"actual_life": 300, "fail_safe_crack": 0.01, "shorten_factor": 0.1})
    assert run("intervals shortened", "value") == [400, 250]


@pytest.mark.parametrize(("tooling", "decided"), [(59, [4000]), (61, [])])
def test_equation_48_against_repairs(story, tooling, decided):
    # $40 in 4,000 hours, over the 16,000 that remain, pays for $160.
    run = story({"actual_life": 3000, "tooling_cost": tooling, "installation_cost": 100})
    assert run("modification decided") == decided
    assert run("modified") == [8000] * len(decided)


@pytest.mark.parametrize(("tooling", "decided"), [(75, [4000]), (77, [])])
def test_equation_48_counts_the_added_inspections(story, tooling, decided):
    # Halving the D interval adds $4 every 4,000 hours: $16 more.
    element = {"actual_life": 3000, "fail_safe_crack": 0.9}
    run = story({**element, "tooling_cost": tooling, "installation_cost": 100})
    assert (4000 in run("modification decided")) == bool(decided)


def test_a_second_modification_has_its_own_costs(story):
    costs = {"tooling_cost": 50, "installation_cost": 20}
    costs |= {"additional_tooling_cost": 7, "additional_installation_cost": 3}
    run = story({"actual_life": 3000, "predicted_life": 3000, **costs})
    assert run("modification decided") == [4000, 12000]
    assert run("modified", "value") == [1, 2]
    assert run["cost"][3] == 80


def test_repairs_can_justify_retrofitting_a_production_change(story):
    element = {
        "actual_life": 30000,
        "corrosion_rate": 4e-3,
        "installation_cost": 1,
        "test_factor": 1,
    }
    run = story(element, fatigue_test=TEST)
    assert (run("retrofit decided"), run("modified")) == ([4000], [8000])
    assert run["modifications"] == [1, 0]


def test_a_test_failure_adds_nothing_to_a_service_modification(story):
    element = {"actual_life": 3000, "tooling_cost": 1, "installation_cost": 1}
    run = story(element, fatigue_test={**TEST, "start": 4000})
    assert (run("fatigue test failed"), run["modifications"]) == ([4300], [0, 1])
