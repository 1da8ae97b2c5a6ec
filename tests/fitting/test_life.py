import math

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine import InputError
from riskengine.fitting import LifeData, compare_life_fits, fit_life
from riskengine.fitting.estimation.ranks import median_ranks, plotting_positions
from tests.fitting.diagnostics import codes
from validation.checks import life_fits

INF = math.inf
MIXED = LifeData(
    [3, 5, 0, 4, 8, 9, 6],
    [3, 5, 4, 7, INF, 9, INF],
    count=[1, 2, 2, 3, 4, 1, 2],
    entry=[0, 2, 0, 1, 3, 0, 5],
)


def by_scipy(data, law):
    exact = data.lower == data.upper
    chance = np.where(exact, law.pdf(data.lower), law.sf(data.lower) - law.sf(data.upper))
    return data.count @ np.log(chance / law.sf(data.entry))


def test_published_and_hard_answers(shared, tmp_path):
    rows = list(life_fits.comparisons(shared, tmp_path))
    assert len(rows) > 20 and [row for row in rows if not row.passed] == []


@pytest.mark.parametrize(
    ("name", "law"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)]
)
def test_every_kind_of_row_against_a_plain_likelihood(name, law):
    def cost(logs):
        return -by_scipy(MIXED, law(math.exp(logs[0]), scale=math.exp(logs[1])))

    best = optimize.minimize(cost, [0, 2], method="BFGS")
    fit = fit_life(MIXED, name)
    assert sorted(fit.parameters.values()) == pytest.approx(np.exp(best.x), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-7)


def test_bounds_on_time_and_on_probability_are_one_band():
    fit = fit_life(MIXED)
    b10 = fit.life(0.1)
    assert fit.failed_by(b10.lower).upper == pytest.approx(0.1)
    assert fit.failed_by(b10.upper).lower == pytest.approx(0.1)
    shape = fit.estimates()["shape"]
    for bound in (shape.lower, shape.upper):
        drop = fit.log_likelihood - fit_life(MIXED, shape=bound).log_likelihood
        assert 2 * drop == pytest.approx(3.841459)


def test_a_narrow_interval_is_nearly_an_exact_time():
    times = np.array([3.0, 5, 8, 9])
    for width in (1e-5, 1e-12):
        narrow = fit_life(LifeData(times, times * (1 + width))).parameters
        assert narrow == pytest.approx(fit_life(LifeData(times)).parameters, rel=1e-4)


def test_weibayes():
    fit = fit_life(LifeData([100, 200], [None, None], count=[3, 2]), shape=2, confidence=0.9)
    assert fit.method == "weibayes" and "life-fit-no-failures" in codes(fit)
    assert fit.parameters["scale"] == pytest.approx(math.sqrt(110_000))
    assert fit.estimates()["scale"].lower == pytest.approx(math.sqrt(110_000 / math.log(10)))
    lognormal = fit_life(LifeData([100], [INF], count=5), "lognormal", sigma=0.3)
    assert lognormal.distribution.sf(100) ** 5 == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
@pytest.mark.parametrize(
    "data",
    [
        LifeData([5]),
        LifeData([5, 5, 5]),
        LifeData([5, 6], [INF, INF]),
        LifeData([0, 0], [5, 6]),
        LifeData([0, 5], [5, INF]),
        LifeData([1, 2], [4, 5]),
        LifeData([0, 9, 0, 8], [2, INF, 3, INF]),
        LifeData([1.01, 1.02, 1.05, 1000], entry=1),
    ],
)
def test_no_maximum_is_never_a_number(data, law):
    with pytest.raises(InputError, match="no maximum"):
        fit_life(data, law)


def test_three_parameters():
    times = 50 + 30 * stats.weibull_min(2.0).ppf((np.arange(40) + 0.5) / 40)
    fit = fit_life(LifeData(times), threshold="fit")
    shape, threshold, scale = stats.weibull_min.fit(times, 2, loc=50, scale=30)
    expected = {"shape": shape, "scale": scale, "threshold": threshold}
    assert fit.parameters == pytest.approx(expected, rel=1e-3)
    held = fit_life(LifeData(times), threshold=fit.parameters["threshold"])
    assert fit.life(0.01).lower < held.life(0.01).lower
    with pytest.raises(InputError, match="no maximum"):
        fit_life(LifeData([10, 10.1, 10.5, 14, 60]), threshold="fit")


def test_johnsons_ranks_and_both_regressions():
    data = LifeData([10, 20, 30, 40, 50], [10, INF, 30, INF, 50])
    times, ranks = median_ranks(data)
    assert ranks * 5.4 + 0.3 == pytest.approx([1, 2.25, 4.125])
    x, z = np.log(times), np.log(-np.log1p(-ranks))
    assert fit_life(data, method="rank-y").parameters["shape"] == pytest.approx(
        np.polyfit(x, z, 1)[0]
    )
    assert fit_life(data, method="rank-x").parameters["shape"] == pytest.approx(
        1 / np.polyfit(z, x, 1)[0]
    )
    with pytest.raises(InputError, match="exact failure times"):
        fit_life(MIXED, method="rank-y")


def test_late_entry_is_plotted_by_kaplan_meier():
    _, failed = plotting_positions(LifeData([2, 4, 5, 6], [2, 4, INF, INF], entry=[0, 0, 3, 3]))
    assert failed == pytest.approx([1 / 2, 2 / 3])


def test_extrapolation_is_flagged():
    fit = fit_life(LifeData([19, 31, 43, 55], [19, 31, 43, INF], count=[1, 1, 1, 200]))
    assert [fit.life(p).extrapolated for p in (1e-6, 0.01, 0.5)] == [True, False, True]
    assert "life-fit-median-extrapolated" in codes(fit)


def test_comparison_prefers_the_true_law():
    times = stats.lognorm(0.8).ppf((np.arange(200) + 0.5) / 200)
    assert next(iter(compare_life_fits(LifeData(times)))) == "lognormal mle"


@pytest.mark.parametrize(
    "options",
    [{"shape": math.nan}, {"sigma": 1}, {"confidence": 95}, {"threshold": 3}, {"method": "ols"}],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        fit_life(MIXED, **options)
