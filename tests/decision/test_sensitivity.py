import math

import numpy as np
import pytest
from scipy import special

from riskengine import InputError, load_result, save_result, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import rank_inputs, risk_drivers, sweep_inputs
from riskengine.decision.sensitivity.keys import changed, uncertain_inputs
from validation.decision_cases import POD, RATE, every_flight, short_case

# Nothing fails below the critical size, so SFPOF is the share of cracks that have reached it.
BRITTLE = {"residual": [[0, 900], [1.0, 900]], "critical_crack": 1.0}


def past_critical(flight, median=0.005, sigma=0.5, rate=RATE):
    return special.ndtr((math.log(median) + rate * flight) / sigma)


def test_the_tornado_matches_a_closed_form():
    result = rank_inputs(short_case(strength=BRITTLE, inspection=[]), flight=800, limit=1e-6)
    assert result["input"].values[:2].tolist() == ["growth.rate", "eifs.sigma"]
    for key, name, base in (("growth.rate", "rate", RATE), ("eifs.median", "median", 0.005)):
        own, sides = result.sel(input=key), [{name: base * factor} for factor in (0.9, 1.1)]
        effects = [math.log10(past_critical(800, **side) / past_critical(800)) for side in sides]
        assert own["log10_change"].values == pytest.approx(effects, abs=1e-3)
        assert own["elasticity"] == pytest.approx(np.diff(effects)[0] / math.log10(1.1 / 0.9), 1e-2)
        times = [np.argmax(past_critical(np.arange(2000), **side) > 1e-6) for side in sides]
        assert own["flights_to_limit"].values.tolist() == times
    assert np.isnan(result["sfpof"].sel(input="strength.critical_crack", side="high"))
    left_out = {
        each.subjects: each
        for each in from_attributes(result.attrs)
        if each.code == "tornado-value-invalid"
    }
    assert " 1.1 " in left_out["strength.critical_crack",]


def test_chosen_ranges_the_default_flight_and_a_limit_never_reached():
    inputs = {"growth.rate": (1e-5, 0.005), "inspection[1].probability": None}
    result = rank_inputs(short_case(), inputs=inputs)
    assert result.attrs["flight"] == every_flight(short_case(), "lincoln").argmax() + 1 == 900
    assert result["value"].values.tolist() == [[1e-5, 0.005], [0.95 * 0.9, 1.0]]
    assert np.isinf(result["flights_to_limit"][0, 0])


def test_tables_are_scaled_by_column():
    growth = {"time": "flights", "table": [[0, 0.001], [2000, 1.5]]}
    case = short_case(growth=growth, scatter={"usage": 1.2})
    keys = uncertain_inputs(case)
    assert {"growth.table.time_factor", "scatter.usage.value", "eifs.sigma"} <= set(keys)
    assert not {"growth.table.size_factor", "usage.hours_per_flight"} & set(keys)
    assert changed(case, {"growth.table.time_factor": 2}).growth.table.x.tolist() == [0, 4000]


def test_a_sweep_adds_a_dimension_for_each_key(tmp_path):
    values = {
        "inspection[1].flights[1]": [601, 702],
        "usage.hours_per_flight": np.array([1.0, 3.0]),
    }
    save_result(
        sweep_inputs(short_case(), {**values, "max_stress.per": ["hour"]}), tmp_path / "a.h5"
    )
    result = load_result(tmp_path / "a.h5")
    assert result["sfpof"].dims == (*values, "max_stress.per", "sfpof_method", "flight")
    assert not result["sfpof"].isnull().any()
    setting = {
        "inspection[1].flights[1]": 702,
        "usage.hours_per_flight": 3.0,
        "max_stress.per": "hour",
    }
    direct = sfpof(changed(short_case(), setting))
    own = result.sel(setting).sel(flight=direct["flight"])
    assert own["sfpof"].values == pytest.approx(direct["sfpof"].values, rel=2e-3, abs=1e-19)
    assert own["hours"].values.tolist() == direct["hours"].values.tolist()


def test_a_sweep_says_once_what_several_of_its_cases_share():
    growth = {"time": "flights", "table": [[0, 0.001], [2000, 1.5]]}
    values = {"growth.table.size_factor": [1.0, 1.01], "title": ["a", "b"]}
    result = sweep_inputs(short_case(growth=growth, inspection=[]), values)
    found = [each for each in from_attributes(result.attrs) if each.code == "growth-extrapolated"]
    assert [each.subjects for each in found] == [
        tuple(f"growth.table.size_factor = {factor} and title = '{title}'" for title in "ab")
        for factor in (1.0, 1.01)
    ]


def test_a_sweep_can_set_a_key_that_the_case_leaves_out():
    result = sweep_inputs(short_case(), {"scatter.usage": [1.0, 1.2]})["sfpof"].sel(flight=800)
    assert np.all(result[1] > 10 * result[0])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"eifs.mediam": [1]}, "write median"),
        ({"inspection[2].probability": [1]}, "is not in this case"),
        ({"eifs.median.x": [1]}, "is not in this case"),
        ({"eifs[0]": [1]}, "is not a key"),
        ({"eifs.median": [-1]}, r"with eifs.median = -1"),
        ({"eifs.median": [1, 1]}, "twice"),
        ({"eifs.median": [math.nan]}, "no usable values"),
        ({"eifs.median": range(1, 10**12)}, "too many cases"),
        ({"analysis.methods[1]": ["lincoln"]}, "already a dimension"),
        ({}, "has 0 keys"),
    ],
)
def test_bad_sweeps(values, words):
    with pytest.raises(InputError, match=words):
        sweep_inputs(short_case(), values)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"change": 0}, "change"),
        ({"flight": 0}, "flight"),
        ({"inputs": {"eifs.mediam": None}}, "write eifs.median"),
        ({"inputs": {"units.length": None}}, "is not a number"),
        ({"inputs": {"eifs.median": (2, 1)}}, "is not a range"),
        ({"inputs": {"eifs.median": 2}}, "is not a range"),
        ({"inputs": {}}, "inputs"),
    ],
)
def test_bad_tornados(options, words):
    with pytest.raises(InputError, match=words):
        rank_inputs(short_case(), **options)


def test_the_drivers_match_a_direct_double_sum():
    case = short_case(inspection=[short_case().inspection[0].replace(flights=[600])])
    result = risk_drivers(case, method="lincoln", flight=800)
    scores = np.linspace(-8, 8, 1601)
    initial, toughness = 0.005 * np.exp(0.5 * scores), 35 + 2 * scores
    sizes, weights = initial * math.exp(RATE * 800), np.exp(-(scores**2) / 2)
    strength = toughness / np.sqrt(np.pi * sizes)[:, None] * (sizes < 1.5)[:, None]
    missed = 1 - 0.95 * special.ndtr((np.log(initial / POD["median"]) + RATE * 600) / POD["sigma"])
    risk = -np.expm1(-np.exp((20 - strength) / 1.2)) * np.outer(weights * missed, weights)
    own = result["sfpof"] * (1 - result["repaired_share"])
    assert own == pytest.approx(risk.sum() / weights.sum() ** 2, rel=2e-3)
    for name, values, axis in (("size_quantile", initial, 1), ("toughness_quantile", toughness, 0)):
        shares = risk.sum(axis) / risk.sum()
        expected = np.interp([0.05, 0.5, 0.95], shares.cumsum() - shares / 2, values)
        assert result[name].values == pytest.approx(expected, rel=0.015)
    assert result["risk_map"].sum() == pytest.approx(1, abs=0.01)
    assert result["fleet_by_size"].sum() == pytest.approx(1)


def test_a_rogue_flaw_carries_the_early_risk_and_repairs_the_late():
    eifs = {"distribution": "mixture", "weights": [0.999, 0.001], "components": [0.001, 0.1]}
    perfect = {"distribution": "table", "table": [[0, 1], [1, 1]]}
    repair = {"flights": [600], "probability": 0.5, "pod": perfect, "repair": 0.5}
    case = short_case(eifs=eifs, strength=BRITTLE, inspection=[repair])
    early, late = (risk_drivers(case, flight=flight) for flight in (590, 1000))
    assert early["size_quantile"].values == pytest.approx(0.1)
    assert late["repaired_share"] == pytest.approx(0.5 / 0.5005)
    with pytest.raises(InputError, match="too small to split"):
        risk_drivers(case, flight=5)
