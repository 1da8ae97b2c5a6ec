import math

import numpy as np
import pytest
from scipy import special, stats

from riskengine import InputError
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import confidence_bands
from riskengine.decision.sensitivity.life_draws import life_draws
from validation.checks import bands as study
from validation.decision_cases import POD, short_case

TIMES = [610.0, 655.0, 700.0, 720.0, 790.0, 860.0]
FINDINGS = {"findings": [(time, study.CRACK) for time in TIMES]}


def draws(eifs, count=4000):
    case = study.case_with(eifs)
    return life_draws(case.eifs, case.original_part().curve, 2.0, count)


def test_a_complete_lognormal_sample_gives_the_exact_intervals():
    locations, spreads = draws(FINDINGS)
    logs, levels, score = np.log(TIMES), np.array([0.05, 0.95]), -3.0
    mean, sd, root = logs.mean(), logs.std(ddof=1), math.sqrt(6)
    exact = sd * np.sqrt(5 / stats.chi2.ppf(levels[::-1], 5))
    assert np.quantile(spreads, levels) == pytest.approx(exact, rel=0.02)
    tolerance_limits = mean + sd / root * stats.nct.ppf(levels, 5, score * root)
    assert np.quantile(locations + score * spreads, levels) == pytest.approx(
        tolerance_limits, abs=0.015
    )


def test_many_findings_are_merged_without_harm():
    times = np.exp(6.5 + 0.1 * special.ndtri((np.arange(3000) + 0.5) / 3000))
    locations, spreads = draws({"findings": [(time, study.CRACK) for time in times]}, 500)
    assert (locations.mean(), spreads.mean()) == pytest.approx((6.5, 0.1), abs=2e-4)
    assert locations.std() == pytest.approx(0.1 / math.sqrt(3000), rel=0.05)


def test_an_anchor_band_is_the_risk_at_the_ends_of_the_exact_binomial_interval():
    case = study.case_with({"anchor": {"at": 450, "inspected": 396}, "sigma": 0.15})
    result = confidence_bands(case, draws=100)
    shares = stats.binomtest(1, 396).proportion_ci(0.9)
    ends = [study.risk("lognormal", math.log(450) - 0.15 * z, 0.15) for z in special.ndtri(shares)]
    assert result["sfpof_band"].values.ravel() == pytest.approx(ends, rel=0.01, abs=0)
    assert "band-scatter-assumed" in [each.code for each in from_attributes(result.attrs)]


def test_a_borrowed_fit_widens_an_anchor():
    anchor = {"anchor": {"at": 450, "inspected": 396}}
    fitted, spreads = draws({**anchor, **FINDINGS})
    assert fitted.std() > 2 * draws({**anchor, "sigma": float(np.median(spreads))})[0].std()


@pytest.mark.parametrize("kind", ["lognormal", "weibull"])
def test_each_bound_misses_about_one_fleet_in_twenty(kind):
    # The 0.1% life stands in for the risk: it needs no solving.
    score = special.ndtri(1e-3) if kind == "lognormal" else math.log(1e-3)
    true = study.LOCATION + score * study.SPREAD
    upper, lower, _ = study.misses(study.torn_down(5), kind, lambda s: true - score * s, 200, 200)
    assert (upper, lower) == pytest.approx((0.05, 0.05), abs=3 * math.sqrt(0.05 * 0.95 / 200))


def test_the_band_surrounds_the_fit_and_takes_in_a_history():
    case = study.case_with(FINDINGS)
    sound = case.replace(history={"flights": 700, "pod": POD, "inspection": [{"flights": 700}]})
    uppers = []
    for each in (case, sound):
        result = confidence_bands(each, draws=100, confidence=0.8)
        lower, upper = result["sfpof_band"].values.ravel()
        assert lower < result["sfpof"].item() < upper
        uppers.append(upper)
    assert uppers[1] < uppers[0] / 10


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        (short_case(), {}, "is not a TTCS fit"),
        (study.case_with({"life": {**POD, "median": 700, "sigma": 0.1}}), {}, "no record"),
        (study.case_with(FINDINGS), {"confidence": 90}, "confidence"),
        (study.case_with(FINDINGS), {"confidence": 0.99}, "give 1000 or more"),
        (study.case_with(FINDINGS), {"draws": 10**9}, "draws"),
    ],
)
def test_refusals(case, options, words):
    with pytest.raises(InputError, match=words):
        confidence_bands(case, **options)
