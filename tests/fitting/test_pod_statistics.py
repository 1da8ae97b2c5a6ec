"""Each figure of a POD fit, against a plain likelihood written out with scipy."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine import InputError
from riskengine.fitting import fit_pod_hit_miss, fit_pod_signal
from tests.fitting.diagnostics import codes, only, with_code

LAWS = {
    "logit": stats.logistic,
    "probit": stats.norm,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
}
SIZES = np.array([1.0, 1.5, 2, 3, 4, 6, 9, 14])
RISING = np.array([2, 4, 9, 13, 17, 18, 20, 20])
LEVELLING = np.array([2, 14, 52, 84, 93, 95, 96, 95])
CUT = 3.841459


def least(cost, start):
    options = {"xatol": 1e-8, "fatol": 1e-10}
    return optimize.minimize(cost, start, method="Nelder-Mead", options=options)


def deviance(pods, hits, trials):
    pods = np.clip(pods, 1e-15, 1 - 1e-15)
    return -2 * np.sum(hits * np.log(pods) + (trials - hits) * np.log1p(-pods))


def results(fit):
    return {test.name: (test.statistic, test.degrees, test.p_value) for test in fit.tests}


@pytest.mark.parametrize("link", LAWS)
def test_each_link_and_its_bound(link):
    law, x = LAWS[link], np.log(SIZES)
    best = least(lambda p: deviance(law.cdf((x - p[0]) / p[1]), RISING, 20), [1, 0.5])
    fit = fit_pod_hit_miss(SIZES, RISING, trials=20, link=link)
    assert (fit.location, fit.spread, fit.deviance) == pytest.approx((*best.x, best.fun), rel=1e-6)
    assert fit.a90 == pytest.approx(math.exp(best.x[0] + best.x[1] * law.ppf(0.9)), rel=1e-6)
    rise, score = x - math.log(fit.a90_95), law.ppf(0.9)
    through = least(lambda p: deviance(law.cdf(score + rise / p[0]), RISING, 20), [0.5])
    assert through.fun - best.fun == pytest.approx(CUT, rel=1e-5) and fit.a90_95 > fit.a90
    assert fit.deviances[f"{link}, log"] == pytest.approx(best.fun)
    assert fit.maximum == 1 and fit.maximum_bounds is None and fit.false_calls is None


def test_hits_out_of_trials_are_the_same_as_single_trials():
    hits = np.concatenate([np.arange(20) < found for found in RISING])
    grouped = fit_pod_hit_miss(SIZES, RISING, trials=20)
    single = fit_pod_hit_miss(np.repeat(SIZES, 20), hits)
    assert (grouped.a90_95, grouped.deviance) == pytest.approx((single.a90_95, single.deviance))
    assert grouped.warnings == single.warnings == ()


def test_the_test_of_fit_is_pearsons_with_thin_groups_joined():
    fit = fit_pod_hit_miss(SIZES, RISING, trials=20)
    expected = 20 * fit.pod(SIZES)
    assert 20 - expected[-2] < 0.5 < 40 - expected[-2:].sum()
    seen, expected, total = (
        np.add.reduceat(v, range(7)) for v in (RISING, expected, np.full(8, 20))
    )
    statistic = np.sum((seen - expected) ** 2 * (1 / expected + 1 / (total - expected)))
    pearson = statistic, 5, stats.chi2.sf(statistic, 5)
    assert results(fit)["shape of the curve"] == pytest.approx(pearson)


def test_many_sizes_are_tested_in_tenths():
    sizes = np.geomspace(1, 4, 100)
    hits = np.random.default_rng(2).random(100) < 1 / (1 + (2 / sizes) ** 3)
    fit = fit_pod_hit_miss(sizes, hits)
    seen, expected = (values.reshape(10, 10).sum(axis=1) for values in (hits, fit.pod(sizes)))
    statistic = np.sum((seen - expected) ** 2 / (expected * (1 - expected / 10)))
    assert results(fit)["shape of the curve"][:2] == pytest.approx((statistic, 8))


def test_a_curve_of_the_wrong_shape_is_warned_of():
    erratic = fit_pod_hit_miss(SIZES, [1, 15, 3, 16, 6, 19, 20, 20], trials=20)
    assert "pod-fit-poor-shape" in codes(erratic)
    hits = np.round(200 * stats.gumbel_l.cdf((SIZES - 6) / 2))
    better = only(fit_pod_hit_miss(SIZES, hits, trials=200), "pod-fit-better-curve")
    assert 'link="cloglog"' in better and 'size_scale="linear"' in better


def levelled(location, spread, maximum):
    pods = maximum * stats.logistic.cdf((np.log(SIZES) - location) / spread)
    return deviance(pods, LEVELLING, 100)


def test_a_ceiling_and_its_bounds():
    fit, best = (
        fit_pod_hit_miss(SIZES, LEVELLING, trials=100),
        least(lambda p: levelled(*p), [0.7, 0.2, 0.9]),
    )
    assert (fit.location, fit.spread, fit.maximum) == pytest.approx(best.x, rel=1e-5)
    assert fit.pod([fit.a50, fit.a90]) == pytest.approx([0.5, 0.9])
    assert fit.curve()(SIZES) == pytest.approx(fit.pod(SIZES))
    assert fit.maximum_bounds[0] < fit.maximum < fit.maximum_bounds[1]
    for bound in fit.maximum_bounds:
        held = least(lambda p, top=bound: levelled(*p, top), [0.7, 0.2])
        assert held.fun - best.fun == pytest.approx(CUT, rel=1e-4)

    def through(p):
        return levelled(math.log(fit.a90_95) - p[0] * stats.logistic.ppf(0.9 / p[1]), *p)

    assert least(through, [0.2, 0.94]).fun - best.fun == pytest.approx(CUT, rel=1e-4)
    gain = least(lambda p: levelled(*p, 1), [0.7, 0.2]).fun - best.fun
    expected = (gain, 1, stats.chi2.sf(gain, 1) / 2)
    assert results(fit)["no ceiling"] == pytest.approx(expected, rel=1e-5, abs=0)
    ceiling = only(fit, "pod-fit-ceiling")
    assert "0.95" in ceiling and "a90" not in ceiling


def test_a_ceiling_can_be_assumed_or_refused():
    fit = fit_pod_hit_miss(SIZES, LEVELLING, trials=100, maximum=0.93)
    best = least(lambda p: levelled(*p, 0.93), [0.7, 0.2])
    assert (fit.location, fit.spread) == pytest.approx(best.x, rel=1e-5)
    assert "deviance" not in only(fit, "pod-fit-ceiling")
    score = stats.logistic.ppf(0.9 / 0.93)
    through = least(lambda p: levelled(math.log(fit.a90_95) - p[0] * score, p[0], 0.93), [0.2])
    assert through.fun - best.fun == pytest.approx(CUT, rel=1e-4)
    plain = fit_pod_hit_miss(SIZES, LEVELLING, trials=100, maximum=1)
    assert plain.maximum == 1 and "0.95" in only(plain, "pod-fit-possible-ceiling")


def test_a_ceiling_that_may_be_under_nine_tenths_leaves_a90_unbounded():
    fit = fit_pod_hit_miss(SIZES, [0, 3, 10, 17, 19, 18, 19, 18], trials=20, maximum="fit")
    assert fit.a90 < fit.a90_95 == math.inf and "0.9" in only(fit, "pod-fit-a90-unbounded")


def test_a_step_to_a_ceiling_is_said_to_be_one():
    fit = fit_pod_hit_miss(SIZES, [0, 0, 0, 16, 16, 16, 16, 16], trials=20)
    assert fit.maximum == pytest.approx(0.8, abs=1e-4) and 2 < fit.a50 < 3
    assert "pod-fit-step" in codes(fit)


def test_stray_hits_and_misses_are_named():
    sizes, trials = [0.02, *SIZES, 300], [1, *[200] * 8, 1]
    fit = fit_pod_hit_miss(sizes, [1, *10 * RISING, 0], trials=trials, maximum=1)
    missed, found = with_code(fit, "pod-fit-outlier")
    assert " 300 " in missed and " 0.02 " in found


@pytest.mark.parametrize("cracks", [10, 80])
def test_copies_of_one_inspection_add_nothing(cracks):
    sizes = np.geomspace(1, 6, cracks)
    hits = np.random.default_rng(5).random(cracks) < 1 / (1 + (2 / sizes) ** 3)
    once = fit_pod_hit_miss(sizes, hits)
    for labels in ({"target": [*range(cracks)] * 3}, {"inspector": np.repeat([*"ABC"], cracks)}):
        thrice = fit_pod_hit_miss(np.tile(sizes, 3), np.tile(hits, 3), **labels)
        assert (thrice.a90, thrice.size_bound(0.6)) == pytest.approx(
            (once.a90, once.size_bound(0.6))
        )
        assert thrice.looks.distinct == cracks


def test_the_design_effect_follows_the_correlation_of_the_looks():
    rng, sizes = np.random.default_rng(0), np.geomspace(1, 4, 400)
    pods = 1 / (1 + (2 / sizes) ** 3)
    first = rng.random(400) < pods
    second = np.where(rng.random(400) < 0.4, first, rng.random(400) < pods)
    fit = fit_pod_hit_miss(np.tile(sizes, 2), np.append(first, second), target=[*range(400)] * 2)
    a, b = first - fit.pod(sizes), second - fit.pod(sizes)
    ratio = 2 * a @ b / (a @ a + b @ b)
    error = math.sqrt(np.sum((2 * a * b - ratio * (a * a + b * b)) ** 2)) / (a @ a + b @ b)
    assert ratio == pytest.approx(0.4, abs=0.1)
    assert fit.looks.repeats == pytest.approx(1 + ratio + 1.644854 * error)


def test_inspectors_are_compared_by_likelihood_ratio():
    poor = np.array([0, 1, 2, 5, 10, 14, 17, 20])
    names = np.repeat(["good", "poor"], 8)
    fit = fit_pod_hit_miss(np.tile(SIZES, 2), np.append(RISING, poor), trials=20, inspector=names)
    alone = [fit_pod_hit_miss(SIZES, hits, trials=20) for hits in (RISING, poor)]
    gain = fit.deviance - sum(own.deviance for own in alone)
    assert results(fit)["inspectors alike"][:2] == pytest.approx((gain, 2))
    assert fit.inspectors["poor"].a90 == pytest.approx(alone[1].a90)
    assert only(fit, "pod-fit-inspectors-differ").subjects == ("poor",)


def test_false_calls_are_counted_apart():
    fit = fit_pod_hit_miss([0, *SIZES], [3, *RISING], trials=[40, *[20] * 8])
    false, exact = fit.false_calls, stats.binomtest(3, 40, alternative="less").proportion_ci(0.95)
    assert (false.calls, false.trials, false.rate) == (3, 40, 0.075)
    assert false.upper == pytest.approx(exact.high) and "3 of 40" in only(
        fit, "pod-fit-false-calls"
    )
    assert fit.a90 == fit_pod_hit_miss(SIZES, RISING, trials=20).a90


A = np.geomspace(1, 10, 40)
X = np.log(A)
SIGNALS = 10 + 30 * X + np.random.default_rng(3).normal(0, 6, 40)


def test_censored_signals_and_the_delta_method():
    low, high = SIGNALS <= 15, SIGNALS >= 70

    def cost(p):
        law = stats.norm(p[0] + p[1] * X, p[2])
        return -np.where(
            low, law.logcdf(15), np.where(high, law.logsf(70), law.logpdf(SIGNALS))
        ).sum()

    best = least(cost, [10, 30, 6])
    fit = fit_pod_signal(A, SIGNALS, threshold=30, floor=15, ceiling=70)
    line = fit.signal
    assert (line.intercept, line.slope, line.sd) == pytest.approx(best.x, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    steps = 1e-2 * np.eye(3)
    hessian = [
        [sum(i * j * cost(best.x + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    x90 = (30 - line.intercept + 1.281552 * line.sd) / line.slope
    gradient = np.array([-1, -x90, 1.281552]) / line.slope
    error = math.sqrt(gradient @ np.linalg.solve(np.array(hessian) / 4e-4, gradient))
    assert math.log(fit.a90_95) == pytest.approx(x90 + 1.644854 * error, rel=1e-5)
    marked = fit_pod_signal(A, SIGNALS.clip(15, 70), threshold=30, censored=1 * high - low)
    assert marked.a90_95 == pytest.approx(fit.a90_95) and marked.warnings == fit.warnings == ()


def test_the_tests_of_a_signal_line():
    fit = fit_pod_signal(A, SIGNALS, threshold=30)
    straight, bent = (SIGNALS - np.polyval(np.polyfit(X, SIGNALS, n), X) for n in (1, 2))
    tests = results(fit)
    assert tests["straight line"][0] == pytest.approx(40 * math.log(straight.var() / bent.var()))
    assert tests["even scatter"][0] == pytest.approx(40 * np.corrcoef(X, straight**2)[0, 1] ** 2)
    bent = fit_pod_signal(A, SIGNALS + 15 * X**2, threshold=30)
    assert "pod-fit-not-straight" in codes(bent)
    uneven = fit_pod_signal(A, 10 + 30 * X + straight * X**2, threshold=30)
    assert "pod-fit-uneven-scatter" in codes(uneven)


def test_repeated_signals_count_each_crack_once():
    names = np.repeat(["A", "B"], 40)
    once = fit_pod_signal(A, SIGNALS, threshold=30)
    twice = fit_pod_signal(np.tile(A, 2), np.tile(SIGNALS, 2), threshold=30, inspector=names)
    assert twice.a90_95 == pytest.approx(once.a90_95)
    assert results(twice)["straight line"] == pytest.approx(results(once)["straight line"])
    assert results(twice)["even scatter"] == pytest.approx(results(once)["even scatter"])
    apart = fit_pod_signal(np.tile(A, 2), [*SIGNALS, *SIGNALS - 8], threshold=30, inspector=names)
    gain = 80 * math.log(1 + 4**2 / once.signal.sd**2)
    assert results(apart)["inspectors alike"][:2] == pytest.approx((gain, 3))
    assert only(apart, "pod-fit-inspectors-differ").subjects == ("B",)


def test_noise_gives_the_chance_of_a_false_call():
    noise = np.array([4.0, 9, 12, 15, 31])
    fit = fit_pod_signal([*0 * noise, *A], [*noise, *SIGNALS], threshold=30)
    assert (fit.false_calls.calls, fit.false_calls.trials) == (1, 5)
    assert fit.false_calls.from_noise == pytest.approx(stats.norm(noise.mean(), noise.std()).sf(30))


def test_wild_signals_are_named():
    fit = fit_pod_signal([*A, 1.5, 8], [*SIGNALS, 99, 2], threshold=30)
    low, high = with_code(fit, "pod-fit-outlier")
    assert " 2 " in low and " 99 " in high and "1.5" in high


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 19}, "not a count of the trials"),
        ({"trials": 20.5}, "is not a count"),
        ({"trials": 20, "maximum": 1.5}, "maximum"),
        ({"trials": 20, "maximum": "high"}, "auto or fit"),
        ({"trials": 20, "target": [1, 2]}, "one label for each row"),
        ({}, "neither 1 nor 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        fit_pod_hit_miss(SIZES, RISING, **options)
