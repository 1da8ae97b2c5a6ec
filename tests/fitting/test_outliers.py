import math

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine.fitting import Findings, LifeData, fit_growth, fit_life, fit_maxima, fleet_chart
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import NORMAL
from tests.fitting.diagnostics import only

SHARES = (np.arange(20) + 0.5) / 20
SCORES = stats.norm.ppf(SHARES)


def named(values, **options):
    values = np.array(values)
    found = outliers(NORMAL, values, values, np.ones(values.size), **options)
    return [sorted(values[rows].tolist()) for rows in found]


def odd(fit):
    return [each for each in fit.warnings if each.code.endswith("-outlier")]


@pytest.mark.parametrize("side", [0, 1])
def test_a_normal_sample_is_judged_by_grubbs_test(side):
    edge = (2 * side - 1) * stats.t.isf(0.001 / 21, 19) * SCORES.std(ddof=1) * math.sqrt(1 + 1 / 20)
    assert named([*SCORES, 1.002 * edge])[side] == [1.002 * edge]
    assert named([*SCORES, 0.998 * edge]) == [[], []]


def test_an_assumed_scale_is_taken_as_known():
    edge = 2 * stats.norm.isf(0.001 / 21) * math.sqrt(1 + 1 / 20)
    assert named([*SCORES, 1.002 * edge], slope=0.5) == [[], [1.002 * edge]]
    assert named([*SCORES, 0.998 * edge], slope=0.5) == [[], []]


@pytest.mark.parametrize(
    ("low", "high"),
    [([-999], [999]), ([-20, -20, -20], []), ([-999, -500, -20], [30, 31]), ([-50] * 8, [])],
)
def test_outliers_do_not_hide_each_other(low, high):
    assert named([*high, *SCORES, *low]) == [low, high]


def test_an_interval_is_judged_as_its_middle_would_be():
    def is_named(value):
        values = np.append(SCORES, value)
        return outliers(NORMAL, values - 0.01, values + 0.01, np.ones(21))[1].size - 0.5

    assert optimize.bisect(is_named, 3, 9, xtol=0.01) == pytest.approx(5.0, abs=0.3)


def test_sound_samples_are_seldom_blamed():
    rng = np.random.default_rng(0)
    fits = [fit_life(LifeData(rng.weibull(3, 15))) for _ in range(100)]
    fits += [fit_maxima(rng.gumbel(20, 1, 60).round(), per="hour") for _ in range(100)]
    assert sum(bool(odd(fit)) for fit in fits) <= 4


@pytest.mark.parametrize(("name", "value"), [("zero", "0"), ("m999", "-999")])
def test_a_placeholder_among_maxima_is_named(cli, shared, name, value):
    table = shared / "faults" / "maxima-placeholder" / f"{name}.csv"
    answer = cli("fit", "stress", table, "--maxima", "--per", "flight", "--json").json
    first = answer["diagnostics"][0]
    assert (first["code"], first["subjects"]) == ("stress-fit-low-outlier", ["row 7"])
    assert all(f" {figure}" in first["message"] for figure in (f"{value} ", "19.681", "1.0371"))


def test_a_high_maximum_is_named():
    (high,) = odd(fit_maxima([99, *stats.gumbel_r(20, 1).ppf(SHARES)], per="hour"))
    assert (high.code, high.subjects) == ("stress-fit-high-outlier", ("row 1",)) and " 99 " in high


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_lives_are_named_at_both_ends_with_survivors(law):
    lives = 9000 * np.exp(0.1 * SCORES)
    assert not odd(fit_life(LifeData(lives), law))
    short, long = odd(fit_life(LifeData([*lives, 90, 99999], [*lives, 90, None]), law))
    assert (short.code, long.code) == ("life-fit-short-outlier", "life-fit-long-outlier")
    assert " 90 " in short and " 99999 " in long


def test_specimens_and_aircraft_are_named():
    factors = {**dict(enumerate(np.exp(0.05 * SCORES))), "slow": 3, "fast": 0.3}
    slow, fast = odd(fit_growth({str(n): ([0, 100 * f], [1, 2]) for n, f in factors.items()}))
    assert (slow.subjects, fast.subjects) == (("specimen slow",), ("specimen fast",))
    assert f"sigma is {0.05 * SCORES.std():.3g}" in slow
    assert odd(fleet_chart(Findings([90, *9000 * np.exp(0.1 * SCORES)], 1), log_sd=0.1))


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_a_few_placeholders_in_a_large_sample_are_named(law):
    lives = 9000 * np.exp(0.1 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
    assert " 1 " in only(fit_life(LifeData([*lives, *[1] * 9]), law), "life-fit-short-outlier")
    assert "1e+09" in only(fit_life(LifeData([*lives, *[1e9] * 9]), law), "life-fit-long-outlier")
