"""Right values, worked out apart from the code, for the formulas that the fits share."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine.fitting import (
    AveragedPoint,
    Findings,
    LifeData,
    fit_exceedances,
    fit_growth,
    fit_life,
    fit_maxima,
    fleet_chart,
)
from riskengine.fitting.estimation import standard
from riskengine.fitting.estimation.likelihood import Likelihood
from riskengine.fitting.estimation.ranks import plotting_positions
from tests.fitting.diagnostics import codes, only

LAWS = [
    (standard.NORMAL, stats.norm),
    (standard.EXTREME, stats.gumbel_l),
    (standard.LARGEST_EXTREME, stats.gumbel_r),
    (standard.LOGISTIC, stats.logistic),
]
TIMES = np.array([52.0, 61, 70, 74, 83, 95, 110])
INF = math.inf


@pytest.mark.parametrize(("law", "known"), LAWS)
def test_each_law_with_its_derivatives(law, known):
    z, step = np.array([-3.0, -0.7, 0.2, 2.5]), 1e-4
    for terms, log in (
        (law.density, known.logpdf),
        (law.below, known.logcdf),
        (law.above, known.logsf),
    ):
        before, at, after = log(z - step), log(z), log(z + step)
        expected = at, (after - before) / (2 * step), (after - 2 * at + before) / step**2
        np.testing.assert_allclose(terms(z), expected, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(law.score(known.cdf(z)), z)
    np.testing.assert_allclose(law.sf([-6, 6]), known.sf([-6, 6]))


def test_the_likelihoods_gradient_and_hessian():
    lower, upper = np.array([0.1, -INF, 0.5, -0.4, 1.0]), np.array([0.1, 0.3, INF, 0.2, 1.7])
    entry, x = np.array([-1, -INF, 0, -INF, 0.5]), np.linspace(-1, 1, 5)
    likelihood = Likelihood(
        standard.EXTREME, lower, upper, np.arange(1.0, 6), entry=entry, covariate=x
    )
    theta = np.array([1.3, 0.2, 0.4])
    _, gradient, hessian = likelihood(theta)
    for index, step in enumerate(1e-6 * np.eye(3)):
        after, before = likelihood(theta + step), likelihood(theta - step)
        assert gradient[index] == pytest.approx((after[0] - before[0]) / 2e-6, rel=1e-6)
        assert hessian[index] == pytest.approx((after[1] - before[1]) / 2e-6, rel=1e-5)


def test_a_complete_lognormal_sample_has_closed_bounds():
    logs, cut = np.log(TIMES), stats.chi2.ppf(0.9, 1)
    fit = fit_life(LifeData(TIMES), "lognormal", confidence=0.9)
    median, sigma = fit.estimates()["median"], fit.estimates()["sigma"]
    reach = logs.std() * math.sqrt(math.expm1(cut / 7))
    assert np.log([median.lower, median.upper]) == pytest.approx(
        logs.mean() + np.array([-reach, reach])
    )
    ratios = (logs.std() / np.array([sigma.lower, sigma.upper])) ** 2
    assert (
        7 * (ratios - 1 - np.log(ratios)) == pytest.approx([cut, cut]) and ratios[0] > 1 > ratios[1]
    )
    assert fit.aic == pytest.approx(
        4 - 2 * stats.lognorm(logs.std(), scale=median.value).logpdf(TIMES).sum()
    )
    held = fit_life(LifeData(TIMES), "lognormal", sigma=0.3, confidence=0.9)
    assert math.log(held.life(0.5).upper) == pytest.approx(logs.mean() + 0.3 * math.sqrt(cut / 7))
    assert held.aic == pytest.approx(2 - 2 * held.log_likelihood)


def test_survival_keeps_its_digits(cli, tmp_path):
    (tmp_path / "t.csv").write_text("\n".join(map(str, ["hours", *TIMES])), encoding="utf-8")
    scale = float(np.mean(TIMES**4) ** 0.25)
    (row,) = cli("fit", "life", tmp_path / "t.csv", "--shape", 4, "--at", 250, "--json").json[
        "survival"
    ]
    hazard = (250 / scale) ** 4
    assert row["survival"] == pytest.approx(math.exp(-hazard), rel=1e-6, abs=0) and hazard > 70
    # With the shape fixed, the likelihood ratio bounds a factor on the hazard.
    ends = [
        optimize.brentq(lambda r: 14 * (r - 1 - math.log(r)) - 3.841459, *span)
        for span in ((1, 9), (0.01, 1))
    ]
    assert np.log([row["lower"], row["upper"]]) == pytest.approx(-hazard * np.array(ends), rel=1e-5)
    fit = fit_life(LifeData(TIMES), "lognormal")
    far, exact = (
        fit.survival(2000),
        stats.lognorm(fit.parameters["sigma"], scale=fit.parameters["median"]),
    )
    assert far.value == pytest.approx(exact.sf(2000), rel=1e-9, abs=0)
    assert 0 < far.lower < far.value < far.upper and far.extrapolated


def test_a_thresholds_bounds_are_where_its_profile_falls():
    data = LifeData(50 + 30 * stats.weibull_min(2.5).ppf((np.arange(60) + 0.5) / 60))
    fit = fit_life(data, threshold="fit")
    bounds = fit.estimates()["threshold"]
    for threshold in (bounds.lower, bounds.upper):
        shape, _, scale = stats.weibull_min.fit(data.lower, floc=threshold)
        value = stats.weibull_min(shape, threshold, scale).logpdf(data.lower).sum()
        assert 2 * (fit.log_likelihood - value) == pytest.approx(3.841459, rel=1e-4)
    assert fit.aic == pytest.approx(6 - 2 * fit.log_likelihood)


def test_the_kinds_of_rows_and_turnbulls_estimate():
    data = LifeData(
        [1, 0, 2, 4, 3], [1, 2, 3, INF, 3], count=[1, 2, 3, 4, 5], entry=[0, 0, 0, 0, 1]
    )
    assert list(data.kinds().values()) == [6, 4, 2, 3, 5]
    assert (data.parts, data.failures, data.oldest) == (15, 11, 4)
    # Parts seen once give the isotonic regression of the share cracked.
    once = LifeData([0, 1, 0, 2], [1, INF, 2, INF], count=[1, 4, 3, 2])
    assert plotting_positions(once)[1] == pytest.approx([0.2, 0.6], abs=1e-4)


def test_growth_sigma_has_one_degree_of_freedom_fewer_than_specimens():
    lives = np.array([900.0, 1000, 1150, 1300])
    fit = fit_growth({str(t): ([0, 0.6 * t, t], [1, 2, 4]) for t in lives}, confidence=0.9)
    squares = np.sum((np.log(lives) - np.log(lives).mean()) ** 2)
    assert fit.sigma == pytest.approx(math.sqrt(squares / 4))
    # From tables of chi-squared with 3 degrees of freedom.
    assert fit.sigma_bounds == pytest.approx(
        np.sqrt(squares / np.array([7.81473, 0.351846])), rel=1e-5
    )
    assert fit.log_mean == pytest.approx(np.log(lives).mean())
    assert fit.sigma_by_size == pytest.approx([fit.sigma] * 2)


def test_growth_is_interpolated_in_log_size_and_its_misfit_is_of_the_late_life():
    fit = fit_growth({"a": ([0, 100], [1, 16]), "b": ([0, 9, 90, 100], [1, 2, 8, 16])})
    assert fit.times == pytest.approx([0, 15, math.sqrt(75 * 90), 100])
    assert fit.misfit == pytest.approx(math.log(90 / 75) / 2 / math.sqrt(2))
    assert "growth-fit-shapes-differ" in codes(fit)


def test_a_dip_is_averaged_with_the_readings_before_it():
    dipped = ([0, 10, 20, 30, 40], [1, 2.01, 2.04, 1.95, 3])
    fit = fit_growth({"a": dipped, "b": ([0, 20, 40], [1, 2, 3])})
    assert fit.sizes[[0, 1, -1]] == pytest.approx([1, 2, 3])
    assert fit.specimen_times[0, :2] == pytest.approx([0, 20])
    dip = only(fit, "growth-fit-readings-dip")
    assert dip.subjects == ("specimen a",) and "4.4%" in dip


def test_the_standard_errors_and_positions_of_maxima():
    fit = fit_maxima(TIMES, per="flight")
    # The Gumbel's asymptotic variances are 1.10866 and 0.60793 times scale squared, over n.
    expected = fit.section.scale * np.sqrt(np.array([1.10866, 0.60793]) / 7)
    assert fit.standard_errors == pytest.approx(expected, rel=1e-5)
    assert fit.probabilities[[0, -1]] == pytest.approx([6.56 / 7.12, 0.56 / 7.12])


def test_a_block_of_flights_becomes_a_maximum_per_hour():
    stresses = np.arange(20.0, 25)
    counts = 1000 * np.exp((15 - stresses) / 2)
    fit = fit_exceedances(stresses, counts, block_flights=1000, per="hour", hours_per_flight=4)
    assert fit.section.location == pytest.approx(15 - 2 * math.log(4))
    assert fit.probabilities == pytest.approx(1 - np.exp(-counts / 4000))


def test_the_charts_points_and_lines():
    assert AveragedPoint.from_counts([4000, 9000], cracked=3, fleet=20).probability == 0.1
    point = AveragedPoint.from_percent([4000, 9000], percent=20)
    chart = fleet_chart(point, log_sd=0.1, severity=1.5, growth_hours=500)
    median = 6000 * 10**0.1281552
    assert (chart.median_a, chart.median_failure) == pytest.approx((median, 1.5 * median + 500))
    assert chart.hours_at(0.1, "failure") == pytest.approx(9500)
    hours = np.array([5000, 6000, 8000])
    ranked = fleet_chart(Findings([*hours, 9000], [1, 1, 1, 0]), log_sd=0.1)
    line = stats.linregress(np.log10(hours), stats.norm.ppf([0.25, 0.5, 0.75]))
    assert (ranked.trendline.log_sd, ranked.trendline.r_squared) == pytest.approx(
        (1 / line.slope, line.rvalue**2)
    )
    assert ranked.ranked.fleet_log_average == pytest.approx(stats.gmean([*hours, 9000]))
    assert ranked.likelihood_fit_assumed_sd.parameters["sigma"] == pytest.approx(0.2302585)


def test_repeated_inspections_keep_the_first_crack_and_the_last_clear_look():
    found = Findings([300, 100, 200, 400, 150, 250], [1, 0, 0, 1, 0, 0], names="AAAABB")
    kept, clear = found.one_per_name()
    assert (kept.hours.tolist(), clear.tolist()) == ([300, 250], [200, 150])
