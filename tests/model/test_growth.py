import math

import numpy as np
import pytest
from scipy import stats

from riskengine import InputError, load_case, save_case, sfpof
from riskengine.core.diagnostics import from_attributes

PARIS = {
    "law": "paris",
    "coefficient": 1e-9,
    "exponent": 3.0,
    "spectrum": [[20, -5, 2], [15, 5, 30]],
    "block_hours": 4,
    "initial_crack": 1e-5,
}
STRENGTH = {"toughness": 1e4, "beta": 1.1, "critical_crack": 1.0}


def curve_of(case):
    return case.original_part().curve


def paris_flights(start, end, per_block):
    return 2 * (start**-0.5 - end**-0.5) / (1e-9 * (1.1 * math.sqrt(math.pi)) ** 3 * per_block / 2)


@pytest.mark.parametrize(("interpolation", "middle"), [("linear", 0.025), ("log", 0.02)])
def test_a_table_interpolates_and_extends_backwards_exponentially(make_case, interpolation, middle):
    table = [[100, 0.01], [300, 0.04], [400, 1.0]]
    curve = curve_of(
        make_case(growth={"time": "hours", "table": table, "interpolation": interpolation})
    )
    ages, sizes = [-50, 100, 200], [0.0025, middle, 1.0]
    np.testing.assert_allclose(curve.size(ages), sizes)
    np.testing.assert_allclose(curve.age(sizes), ages)


def test_a_first_segment_from_size_zero_is_straight(make_case):
    curve = curve_of(make_case(growth={"time": "flights", "table": [[0, 0], [10, 0.01], [20, 1]]}))
    np.testing.assert_allclose(curve.size([5, 15]), [0.005, 0.1])


def test_the_result_says_when_growth_is_extrapolated(make_case):
    diagnostics = from_attributes(sfpof(make_case()).attrs)
    (said,) = (each for each in diagnostics if each.code == "growth-extrapolated")
    assert "first size, 0.001" in said


@pytest.mark.parametrize(
    ("changes", "per_block"),
    [
        ({}, 2 * 20**3 + 30 * 10**3),
        ({"law": "walker", "gamma": 1.0}, 2 * 20**3 + 30 * 10**3),
        ({"law": "walker", "gamma": 0.5}, 2 * 20**3 + 30 * (10 / math.sqrt(2 / 3)) ** 3),
    ],
)
def test_growth_laws_give_the_closed_form_life(make_case, changes, per_block):
    curve = curve_of(make_case(growth=PARIS | changes, strength=STRENGTH))
    life = curve.age(0.7) - curve.age(0.003)
    assert life == pytest.approx(paris_flights(0.003, 0.7, per_block), rel=1e-6)


def test_risk_on_a_paris_curve_is_that_of_the_smooth_law(make_case):
    flights, per_block = 60_000, 2 * 20**3 + 30 * 10**3
    case = make_case(
        growth=PARIS, strength=STRENGTH, analysis={"report_flights": [flights], "tolerance": 1e-4}
    )
    starts = (1 + np.array([flights, flights - 1]) / paris_flights(0.25, 1, per_block)) ** -2.0
    now, before = stats.lognorm(0.9, scale=0.004).sf(starts)
    np.testing.assert_allclose(sfpof(case)["sfpof"][[0, 3], 0], [now, now - before], 1e-4)


def test_a_growth_law_needs_a_geometry(make_case):
    with pytest.raises(InputError, match="geometry or beta"):
        make_case(growth=PARIS, strength={"residual": [[0, 50], [1, 20]]})


def test_easigrow_output_is_read_in_blocks_and_cut_at_the_critical_size(
    make_case, shared, tmp_path
):
    path = tmp_path / "case.toml"
    strength = {"toughness": 31.54, "beta": 1.1, "critical_crack": 0.001}
    save_case(make_case(units={"length": "m", "stress": "MPa"}, strength=strength), path)
    text = path.read_text(encoding="utf-8")
    start, end = text.index("[growth]"), text.index("[max_stress]")
    source = (shared / "formats" / "easigrow_results.txt").as_posix()
    growth = f'[growth]\ntable = "{source}"\ntime = "blocks"\nper_hour = 0.01\n'
    path.write_text(text[:start] + growth + text[end:], encoding="utf-8")
    curve = curve_of(load_case(path))
    np.testing.assert_allclose(curve.size([0, 427 * 50]), [1e-5, 3.27997e-4])
    assert 427 * 50 < curve.age(0.001) < 428 * 50
