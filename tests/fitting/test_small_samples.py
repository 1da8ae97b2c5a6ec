"""Fits to few data, against closed forms, and the warnings that sound data must not get."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine import InputError
from riskengine.fitting import (
    LifeData,
    fit_eifs,
    fit_growth,
    fit_life,
    fit_maxima,
    fit_pod_hit_miss,
)
from riskengine.fitting.chart.point import summary_point
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.requests import CrackingSummary
from tests.fitting.diagnostics import codes, only

SHARES = (np.arange(20) + 0.5) / 20
SCORES = stats.norm.ppf(SHARES)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def test_weibayes_bounds_the_chance_of_failure_from_above_only():
    fit = fit_life(LifeData([100, 200], [None, None], count=[3, 2]), shape=2, confidence=0.9)
    hazard, found = 50**2 / (3 * 100**2 + 2 * 200**2), fit.failed_by(50)
    assert (found.lower, found.value, found.upper) == close(
        (0, -math.expm1(-hazard), 1 - 0.1**hazard)
    )


@pytest.mark.parametrize("method", ["rank-x", "rank-y"])
def test_rank_regression_joins_two_failures_and_reports_its_r_squared(method):
    two = fit_life(LifeData([100, 400]), "lognormal", method=method)
    assert (two.parameters["median"], two.r_squared) == close((200, 1))
    # Three ranks lie at scores of −z, 0 and z, whatever the formula for them.
    three = fit_life(LifeData([100, 200, 800]), "lognormal", method=method)
    assert three.r_squared == close(27 / 28)


def test_an_assumed_scatter_or_many_failures_are_not_called_too_few():
    assert "2 failures" in only(fit_life(LifeData([100, 400])), "life-fit-few-failures")
    assert "life-fit-few-failures" not in codes(fit_life(LifeData([100, 400]), shape=2))
    assert "life-fit-few-failures" not in codes(fit_life(LifeData(np.exp(5 + SCORES))))


def test_a_test_article_at_the_85th_percentile_is_plotted_at_15_percent():
    point = summary_point(CrackingSummary(hours=9000, test_article=85))
    assert (point.hours, point.probability) == close((9000, 0.15))
    with pytest.raises(InputError, match="one summary"):
        summary_point(CrackingSummary(hours=9000, test_article=85, fleet=40))


def is_too_high(others, value, upper, **options):
    lower, upper = np.append(others, value), np.append(others, upper)
    return outliers(NORMAL, lower, upper, np.ones(lower.size), **options)[1].size == 1


def test_grubbs_critical_value_holds_closely_for_six_values():
    others = np.arange(-2.0, 3.0)
    edge = stats.t.isf(0.001 / 6, 4) * others.std(ddof=1) * math.sqrt(1 + 1 / 5)
    values = edge * np.array([0.9999, 1.0001])
    assert [is_too_high(others, value, value) for value in values] == [False, True]


def test_a_survivor_is_an_outlier_by_the_likelihood_that_it_costs():
    def cost(value):
        return optimize.minimize_scalar(lambda m: 10 * m**2 - stats.norm.logsf(value - m)).fun

    edge = optimize.brentq(lambda value: cost(value) - stats.norm.isf(0.001 / 21) ** 2 / 2, 2, 6)
    values = edge * np.array([0.9999, 1.0001])
    assert [is_too_high(SCORES, value, np.inf, slope=1.0) for value in values] == [False, True]


def test_detection_that_barely_rises_with_size_has_no_curve():
    with pytest.raises(InputError, match="not found more often"):
        fit_pod_hit_miss([0.1, 0.2, 0.4], [900, 900, 901], trials=1000)


def test_gumbel_maxima_are_not_said_to_have_a_heavier_tail():
    assert codes(fit_maxima(stats.gumbel_r.ppf(SHARES, 20, 1.5), per="flight")) == [
        "stress-fit-few-maxima"
    ]


@pytest.mark.parametrize(("bend", "is_warned"), [(0.01, False), (0.3, True)])
def test_curves_differ_in_shape_only_if_that_matters_beside_their_scatter(bend, is_warned):
    tests = {
        str(sign): (np.exp(0.1 * sign) * np.array([0, 700 * (1 + bend * sign), 1000]), [1, 2, 4])
        for sign in (-1, 0, 1)
    }
    assert ("growth-fit-shapes-differ" in codes(fit_growth(tests))) == is_warned


@pytest.mark.parametrize("clear", [[], [(9500, 0, 30)]])
def test_clear_locations_are_asked_for_only_if_there_are_none(clear):
    findings = [(9000, 0.032, 1), (11_000, 0.064, 1), *clear]
    fit = fit_eifs([[0, 0.001], [10_000, 1.024]], crack=0.032, findings=findings, sigma=0.2)
    assert ("eifs-fit-no-clear-findings" in codes(fit)) == (not clear)
