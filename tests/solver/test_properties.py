"""What must hold for any case, on seeded random ones."""

import numpy as np
import pytest
import xarray as xr

from riskengine import Case, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.solver.quadrature import passes
from validation.checks.error_estimate import errors_by_default
from validation.plain_simulation import all_distances, simulate
from validation.random_cases import random_case


def codes(result):
    return {each.code for each in from_attributes(result.attrs)}


def quick_cases(count, **options):
    return [random_case(seed, **options) for seed in range(1000, 1000 + count)]


def assert_no_more(result, smaller, larger):
    low, high = result.sel(sfpof_method=smaller), result.sel(sfpof_method=larger)
    assert (low["sfpof"] <= high["sfpof"] + low["sfpof_error"] + high["sfpof_error"]).all()


@pytest.mark.parametrize("case", quick_cases(40))
def test_results_are_probabilities_that_converged_or_are_flagged(case):
    result = sfpof(case)
    for name in ("sfpof", "sfhpof", "sfpof_error", "cumulative_pof", "detected"):
        assert ((result[name] >= 0) & (result[name] <= 1)).all()
    is_within = result["sfpof_error"] <= 1e-3 * np.maximum(result["sfpof"], 1e-16)
    assert (is_within | ~result["converged"]).all()
    assert bool(result["converged"].all()) != ("sfpof-not-converged" in codes(result))
    assert (np.diff(result["cumulative_pof"]) >= -1e-3 * result["cumulative_pof"][1:]).all()
    assert_no_more(result, "prof-v3.2", "freudenthal")


@pytest.mark.parametrize("case", quick_cases(20))
def test_without_inspection_freudenthal_never_exceeds_lincoln(case):
    # Survivors are the stronger parts only if strength falls as a crack grows.
    strength = {"toughness": case.strength.toughness or 45, "beta": 1.2}
    strength["critical_crack"] = case.strength.critical_crack
    assert_no_more(sfpof(case.replace(inspection=(), strength=strength)), "freudenthal", "lincoln")


@pytest.mark.parametrize("case", quick_cases(10, lives=(100, 600)))
def test_prof_v3_2_sums_to_the_cumulative_probability(case):
    result = sfpof(
        case.replace(analysis={"flights": case.horizon, "step": 1, "methods": ["prof-v3.2"]})
    )
    np.testing.assert_allclose(result["sfpof"][0].cumsum(), result["cumulative_pof"], 1e-3, 1e-18)


@pytest.mark.parametrize("case", quick_cases(8, smooth=True))
def test_the_true_error_is_within_the_tolerance_and_the_estimate(case):
    few = case.replace(
        inspection=case.inspection[:1], analysis=case.analysis.at_flights([2, case.horizon])
    )
    relative, over_estimate = errors_by_default(few)
    assert relative <= 1e-3
    assert over_estimate <= 1


@pytest.mark.parametrize("seed", [2, 20])
def test_the_stated_error_holds_at_a_kink_or_a_step_between_knots(seed):
    assert errors_by_default(random_case(seed))[1] <= 1


@pytest.mark.parametrize(
    ("length", "inch", "stress", "ksi", "toughness", "per_ksi_root_inch"),
    [
        ("m", 0.0254, "MPa", 6.894757293168361, None, 1.098843494108),
        ("mm", 25.4, "MPa", 6.894757293168361, "MPa*sqrt(m)", 1.098843494108),
        ("mm", 25.4, "psi", 1000, "ksi*sqrt(in)", 1),
    ],
)
def test_units_do_not_change_the_answer(
    make_case, length, inch, stress, ksi, toughness, per_ksi_root_inch
):
    def build(units, inch, ksi, kc):
        size = {"distribution": "weibull", "shape": 0.8, "scale": 0.004 * inch}
        pod = {"distribution": "exponential", "rate": 20 / inch, "smallest": 0.01 * inch}
        return make_case(
            units=units,
            eifs=size,
            growth={"time": "hours", "table": [[0, 0.001 * inch], [340, inch]]},
            max_stress={
                "distribution": "gumbel",
                "location": 20 * ksi,
                "scale": ksi,
                "per": "hour",
            },
            strength={
                "toughness": {"distribution": "normal", "mean": 40 * kc, "sd": 3 * kc},
                "geometry": [[0, 0], [0.1 * inch, 0.7 * inch**0.5], [inch, 2 * inch**0.5]],
            },
            inspection=[{"flights": [60], "pod": pod, "repair": size}],
        )

    us = sfpof(build({"length": "in", "stress": "ksi"}, 1, 1, 1))
    other = sfpof(
        build(
            {"length": length, "stress": stress, "toughness": toughness},
            inch,
            ksi,
            per_ksi_root_inch,
        )
    )
    for name in ("sfpof", "cumulative_pof", "detected"):
        np.testing.assert_allclose(other[name], us[name], 1e-7, 1e-22)


def test_a_hump_in_stress_intensity_gives_an_answer_or_a_flag(make_case):
    toughness = {"distribution": "normal", "mean": 40, "sd": 3}
    beta = [[0, 100], [0.02, 1.1], [1, 1.1]]
    case = make_case(strength={"toughness": toughness, "beta": beta})
    result = sfpof(case.replace(analysis=case.analysis.replace(tolerance=0.02)))
    scores = all_distances(result, simulate(case, 20_000))
    assert np.abs(scores).max() < 4.5


def test_a_value_that_misses_the_tolerance_is_flagged(make_case, monkeypatch):
    monkeypatch.setattr(passes, "MOST_WORK", 1)
    result = sfpof(make_case(analysis={"flights": 100, "tolerance": 1e-8}))
    missed = ~result["converged"].values
    assert missed.any()
    assert (result["sfpof_error"].values > 1e-8 * result["sfpof"].values)[missed].all()
    assert "sfpof-not-converged" in codes(result)


def test_the_dataset_is_what_the_public_constructor_would_build(make_case):
    result = sfpof(make_case())
    plain = xr.Dataset(
        {name: (array.dims, array.values, array.attrs) for name, array in result.items()},
        {name: (array.dims, array.values) for name, array in result.coords.items()},
        result.attrs,
    )
    xr.testing.assert_identical(result, plain)
    assert set(result.xindexes) == {"sfpof_method", "flight", "inspection"}
    assert Case.model_validate_json(result.attrs["inputs"]) == make_case()
