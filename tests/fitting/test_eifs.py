"""Findings with an assumed scatter, and what the bands draw from them."""

import math
import tomllib

import numpy as np
import pytest
from scipy import optimize, stats

from riskengine import InputError
from riskengine.decision.sensitivity.life_draws import draw_diagnostics, life_draws
from riskengine.fitting import fit_eifs
from riskengine.model.sizes.ttcs import Ttcs
from tests.fitting.diagnostics import codes, only

# The size doubles every 1,000 hours.
CURVE = [[0, 0.001], [10_000, 1.024]]
CRACK = 0.032
FINDINGS = [(9000, 0.032, 1), (11_000, 0.064, 1), (9500, 0, 30)]
LEVELS = [0.05, 0.5, 0.95]


def fitted(**keys):
    return fit_eifs(CURVE, crack=CRACK, **{"findings": FINDINGS, **keys})


def draws(fit, section=None):
    return life_draws(section or fit.section, fit.sizes.curve, 1.0, 4000)


def test_an_assumed_sigma_leaves_the_median_to_the_findings():
    def cost(location):
        law = stats.norm(location, 0.2)
        return -law.logpdf(np.log([9000, 10_000])).sum() - 30 * law.logsf(math.log(9500))

    best = optimize.minimize_scalar(cost, (9, 10), tol=1e-12).x
    fit = fitted(sigma=0.2)
    assert (fit.life.median, fit.life.sigma) == pytest.approx((math.exp(best), 0.2))
    assert fit.size_exceeded(0.5) == pytest.approx(CRACK / 2 ** (math.exp(best) / 1000), rel=1e-5)
    assert "eifs-fit-few-cracks" not in codes(fit)


def test_an_assumed_shape_has_the_closed_form():
    scale = ((9000**4 + 10_000**4 + 30 * 9500**4) / 2) ** 0.25
    assert (fitted(shape=4).life.scale, fitted(shape=4).life.shape) == pytest.approx((scale, 4))


def test_one_crack_is_enough_and_none_is_not():
    fit = fitted(findings=[(9000, CRACK)], sigma=0.2)
    assert fit.life.median == pytest.approx(9000) and fit.scatter_bounds is None
    with pytest.raises(InputError, match="no crack"):
        fitted(findings=[(9000, 0)], sigma=0.2)
    with pytest.raises(InputError, match="assume a sigma"):
        fitted(findings=[(9000, CRACK)])
    with pytest.raises(InputError, match="does not go with a weibull fit"):
        fitted(sigma=0.2, fit="weibull")


def test_an_assumption_that_the_findings_contradict_is_warned_of():
    findings = [(time, CRACK) for time in (6000, 8000, 9000, 11_000, 14_000)]
    code = "eifs-fit-scatter-contradicted"
    assert "0.05" in only(fitted(findings=findings, sigma=0.05), code)
    assert code not in codes(fitted(findings=findings, sigma=0.3))


def test_a_known_sigma_gives_the_exact_normal_interval():
    fit = fitted(findings=FINDINGS[:2], sigma=0.2)
    locations, spreads = draws(fit)
    exact = stats.norm(math.log(9000 * 10_000) / 2, 0.2 / math.sqrt(2))
    assert np.quantile(locations, LEVELS) == pytest.approx(exact.ppf(LEVELS), abs=0.003)
    assert (
        set(spreads) == {0.2} and next(draw_diagnostics(fit.section)).code == "band-scatter-assumed"
    )


def test_censored_findings_are_drawn_under_the_stated_prior():
    # With 3 cracks among 203 parts, the prior matters: a flat one would overstate sigma.
    times, sound = np.array([7000.0, 8200, 9000]), 200
    findings = [*((time, CRACK, 1) for time in times), (9500, 0, sound)]
    locations, spreads = draws(fitted(findings=findings))
    sigma = np.geomspace(0.02, 5, 600)[:, None]
    score = np.linspace(-5, 0, 400)  # Of the sound parts, so that d(mu) = sigma d(score).
    mu = math.log(9500) - score * sigma
    likelihood = stats.norm.sf(score) ** sound * stats.norm.pdf(
        np.log(times)[:, None, None], mu, sigma
    ).prod(axis=0)
    prior = (np.sqrt(sound * stats.norm.cdf(score)) / sigma) ** (sound / 203)
    weights = likelihood * prior * sigma
    for drawn, values, axis in (
        (np.log(spreads), np.log(sigma).ravel(), 1),
        ((math.log(9500) - locations) / spreads, score, 0),
    ):
        margin = weights.sum(axis=axis) / weights.sum()
        expected = np.interp(LEVELS, margin.cumsum() - margin / 2, values)
        assert np.quantile(drawn, LEVELS) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sigma": 0.2},
        {"shape": 4, "detectable": 0.016},
        {"fit": "weibull"},
        {"findings": None, "sigma": 0.2, "anchor": {"at": 9000, "inspected": 40}},
    ],
)
def test_the_printed_section_gives_the_same_draws(keys):
    fit = fitted(**keys)
    section = Ttcs.from_dict(fit.to_dict())
    assert section.life == fit.life and section.is_weibull == fit.section.is_weibull
    np.testing.assert_allclose(draws(fit, section), draws(fit))
    assert list(draw_diagnostics(section)) == list(draw_diagnostics(fit.section))


def test_a_life_that_has_parted_from_its_source_has_no_bands():
    fit = fitted(sigma=0.2)
    section = Ttcs.from_dict(fit.to_dict())
    with pytest.raises(InputError, match=r"^eifs\.life: "):
        draws(fit, section.replace(life=fit.life.replace(median=1.01 * fit.life.median)))
    with pytest.raises(InputError, match=r"fitted_to\.anchor: is missing"):
        section.replace(fitted_to={"sigma": 0.2})


def test_bands_take_what_the_command_prints(cli, tmp_path, make_case):
    from riskengine import save_case

    case, found = tmp_path / "case.toml", tmp_path / "found.csv"
    save_case(make_case(analysis={"report_flights": [100]}), case)
    found.write_text("flights,crack\n120,0.1\n150,0.2\n130,0\n130,0\n", encoding="utf-8")
    options = ("--case", case, "--crack", 0.1, "--time", "flights", "--sigma", 0.2, "--toml")
    block = tomllib.loads(cli("fit", "eifs", found, *options).out)
    save_case(make_case(analysis={"report_flights": [100]}, **block), case)
    run = cli("bands", case, "--draws", 100, "--json")
    assert run.status == 0, run.err
    assert "[band-scatter-assumed]" in run.err
