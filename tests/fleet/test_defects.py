"""Blocks 1 and 3: production, lives, and the defects that shorten them."""

import math

import numpy as np
import pytest
from scipy import stats

from riskengine.fleet import simulate
from riskengine.fleet.records import life_law

SHAPE = math.pi / (2.303 * 0.2 * math.sqrt(6))
# Cracks that are never looked for and never break, so that each one's start is seen.
UNWATCHED = {"internal_level": "none", "external_level": "none", "slow_growth": 1e-9}
MANY = {"aircraft": 4000, "production": {"interval": 0}}


def fits(sample, cdf):
    return stats.kstest(sample, cdf).pvalue > 1e-3


def test_equations_5_and_6():
    inverse_shape, scale_per_mean, variation = life_law(0.2)
    law = stats.weibull_min(1 / inverse_shape, scale=scale_per_mean)
    assert 1 / inverse_shape == pytest.approx(2.7845, abs=1e-4)
    assert (law.mean(), law.std()) == pytest.approx((1, variation))
    assert law.expect(lambda t: np.log10(t) ** 2) - law.expect(np.log10) ** 2 == pytest.approx(
        0.2**2, rel=1e-3
    )


def test_production_changes_rate_once(story):
    production = {"start": 1000, "interval": 100, "second_interval": 30, "second_after": 250}
    run = story(aircraft=6, production=production)
    assert run("delivered") == [1000, 1100, 1200, 1300, 1330, 1360]
    assert run("retired", "age") == [20000] * 6
    assert run["flight_hours"] == 120000


def test_actual_life_is_lognormal_about_the_prediction(scripted):
    # The test fails exactly when actual life is under two service lives.
    element = {"count": 8000, "actual_life": None, "predicted_life": 50000, **UNWATCHED}
    fleet = scripted(element, fatigue_test={"acceleration": 1000, "closer_at": 1})
    sigma = math.sqrt(math.log(1 + (0.695 / 0.841) ** 2))
    ratio = stats.lognorm(sigma, scale=0.841 * math.exp(-(sigma**2) / 2))
    assert (ratio.mean(), ratio.std()) == pytest.approx((0.841, 0.695))
    share = simulate(fleet)["modifications"].sum().item() / 8000
    assert share == pytest.approx(ratio.cdf(40000 / 50000), abs=0.02)


def test_three_cracks_follow_equations_7_to_9(story):
    run = story({"actual_life": 3000, **UNWATCHED}, fatigue={"scatter": 0.2, "cracks": 3}, **MANY)
    cracks = run.events[run.events["kind"] == "fatigue crack"].sort_values(["aircraft", "age"])
    ages = cracks["age"].to_numpy().reshape(4000, 3)
    law = stats.weibull_min(SHAPE, scale=3000 / math.gamma(1 + 1 / SHAPE))
    assert fits(ages[:, 0], law.cdf)
    for later in (1, 2):
        assert fits(law.sf(ages[:, later]) / law.sf(ages[:, later - 1]), "uniform")


def test_growth_is_normal_and_fast_where_life_is_short(story):
    run = story({"actual_life": 3000, **UNWATCHED}, fatigue={"scatter": 0.2}, **MANY)
    ages, rates = run.exact("fatigue crack", "age"), run.exact("fatigue crack", "value")
    life = stats.weibull_min(SHAPE)
    assert fits(rates / 1e-9, stats.norm(1, life.std() / life.mean() / 2).cdf)
    assert stats.spearmanr(ages, rates).statistic == pytest.approx(-1)


def test_a_production_defect_has_its_own_life(story):
    law = {"shape": 1.5, "scale": 2000, "threshold": 100}
    run = story(
        {"production_defect": 0.3, **UNWATCHED}, fatigue={"production_defect_life": law}, **MANY
    )
    ages = run.exact("production-defect crack", "age")
    assert len(ages) == pytest.approx(1200, abs=100)
    assert fits(ages, stats.weibull_min(1.5, 100, 2000).cdf)
    assert run["cracks"] == [0, len(ages), 0]


def test_service_damage_follows_equation_21(story):
    run = story({"damage_rate": 1e-3, **UNWATCHED}, **MANY)
    ages = run.exact("service-damage crack", "age")
    assert len(ages) == 4000
    assert fits(ages, stats.expon(scale=1000).cdf)


def test_corrosion_has_two_rates(story):
    rates = {"corrosion_rate": 1e-4, "second_corrosion_rate": 1e-3, "second_corrosion_after": 3000}
    ages = story({**rates, **UNWATCHED}, **MANY).exact("corrosion", "age")
    assert fits(ages, lambda t: -np.expm1(-1e-4 * t - 9e-4 * np.maximum(t - 3000, 0)))


@pytest.mark.parametrize(("in_concentration", "loss"), [(1, 0.4), (0, 0.2)])
def test_corrosion_costs_life_and_speeds_growth(story, in_concentration, loss):
    corroding = {"corrosion_rate": 4e-3, "corrosion_in_concentration": in_concentration}
    run = story({"actual_life": 10000, **UNWATCHED, "slow_growth": 1e-4, **corroding})
    (onset,), (start,) = run.exact("corrosion", "age"), run.exact("fatigue crack", "age")
    assert start == pytest.approx(onset + (1 - loss) * (10000 - onset))
    assert run.exact("retired", "value") == pytest.approx((20000 - start) * 1e-4 * (1 + loss))
    assert run["never_found"] == [1, 1]


@pytest.mark.parametrize(("rating", "factor"), [(1, 1.5), (2, 1.25), (3, 1), (4, 0.75)])
def test_corrosion_grows_by_equation_24(story, rating, factor):
    run = story({"corrosion_rate": 4e-3, "corrosion_resistance": rating})
    hours = 4000 - run.exact("corrosion", "age")[0]
    assert run.exact("corrosion found", "value")[0] == pytest.approx(2e-3 * factor * hours)
