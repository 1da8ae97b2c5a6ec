"""The independent check is itself held to closed forms."""

import numpy as np
from scipy import special

from riskengine import Case
from validation.damage_cases import SHORT_LIFE, lognormal
from validation.plain_simulation import simulate

SIZE = lognormal(0.02, 0.8)
# Only the critical size, 0.6, breaks a part. Cracks grow tenfold in ten flights.
EXPONENTIAL = SHORT_LIFE | {
    "analysis": {"report_flights": [12]},
    "growth": {"rate": np.log(10) / 10, "time": "flights"},
    "max_stress": {"distribution": "fixed", "value": 20},
    "strength": {"residual": [[0, 50], [0.6, 50]], "critical_crack": 0.6},
    "inspection": [],
}


def flown(aircraft=20_000, **sections):
    return simulate(Case.from_dict(EXPONENTIAL | sections), aircraft).sel(sfpof_method="lincoln")


def assert_close(result, name, exact, **where):
    there = result.sel(**where)
    assert 0 < there[f"{name}_error"] < 0.1 * exact
    assert abs(there[name] - exact) < 4 * there[f"{name}_error"]


def broken(curve_flights, median=0.02):
    return special.ndtr((np.log(median / 0.6) + curve_flights * np.log(10) / 10) / 0.8)


def test_a_row_stops_growing_at_link_up():
    inspection = {"flights": [12], "pod": lognormal(0.45, 0.5), "repair": lognormal(0.04, 0.6)}
    row = {"holes": 3, "pitch": 0.8, "diameter": 0.2, "yield_strength": 60, "exponent": 3}
    sections = {"analysis": {"report_flights": [13]}, "inspection": [inspection], "multi_site": row}
    result = simulate(Case.from_dict(SHORT_LIFE | sections), 5_000)
    assert_close(result, "sfpof", 0.399, sfpof_method="lincoln", flight=13)


def test_modifications_change_the_rate_and_renew_the_part():
    slower = {"flights": 4, "growth_factor": 0.5}
    assert_close(flown(modification=[slower]), "sfpof", broken(8), flight=12)
    renewed = {"flights": 2, "size": lognormal(0.03, 0.8)}
    assert_close(flown(modification=[renewed]), "sfpof", broken(10, 0.03), flight=12)


def test_stress_raises_the_rate_by_its_exponent():
    result = flown(scatter={"stress": 0.9, "stress_exponent": 3})
    assert_close(result, "sfpof", broken(12 * 0.9**3), flight=12)


def test_correlated_misses_follow_the_orthant_probability():
    even = {"distribution": "table", "table": [[0, 0.5], [1, 0.5]]}
    history = {"flights": 1, "pod": even, "correlation": 0.5, "inspection": [{"flights": 1}]}
    inspection = {"flights": [2], "pod": even, "correlation": 0.5, "repair": SIZE}
    # Both miss with chance 1/4 + asin(ρ)/2π = 1/3, so a third of those missed once are found.
    assert_close(flown(history=history, inspection=[inspection]), "detected", 1 / 3, inspection=2)


def test_a_measurement_weighs_earlier_flights_too():
    finding = {"flights": 11, "size": 0.04 * 10**1.1, "sizing_sigma": 0.8}
    endless = {"residual": [[0, 50], [0.3, 50], [0.3, 10], [1e3, 10]], "critical_crack": 1e3}
    result = flown(history={"flights": 11, "inspection": [finding]}, strength=endless)
    exact = special.ndtr(np.log(10 * (0.02 * 0.04) ** 0.5 / 0.3) / (0.8 / 2**0.5))
    assert_close(result, "sfpof", exact, flight=10)
