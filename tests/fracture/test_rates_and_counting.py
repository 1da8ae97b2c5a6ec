import numpy as np
import pytest

from riskengine import InputError
from riskengine.fracture import laws, rainflow, spectra
from riskengine.fracture.growth import growth_rates
from validation.checks import crack_growth

RATIOS = np.array([-3.0, -1.0, -0.2, 0.0, 0.3, 0.7, 0.9])


def test_walker_counts_only_the_tensile_part():
    tensile = 1 - np.maximum(RATIOS, 0)
    rates = growth_rates(laws.walker(2e-10, 3.1, 0.6), np.full(7, 20.0), 20 * RATIOS)
    np.testing.assert_allclose(rates, 2e-10 * (20 * tensile / tensile**0.4) ** 3.1, 1e-10)


def test_forman_is_its_equation():
    ranges = 20 * (1 - RATIOS)
    rates = growth_rates(laws.forman(1e-8, 3.0, 60.0), np.full(7, 20.0), 20 * RATIOS)
    np.testing.assert_allclose(rates, 1e-8 * ranges**3 / ((1 - RATIOS) * 60 - ranges), 1e-10)


@pytest.mark.parametrize("q", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("peak", [2.5, 30.0])
def test_nasgro_is_its_equation(peak, q):
    a0, a1, a2, a3 = laws.closure(2.0, 0.3)
    r, ranges = RATIOS, peak * (1 - RATIOS)
    f = np.where(r < 0, a0 + a1 * np.maximum(r, -2), np.maximum(r, np.polyval([a3, a2, a1, a0], r)))
    fan = ((1 - a0) * (1 - r) / (1 - f)) ** (1 + np.where(r < 0, 0.1, 1.2) * r)
    margin = np.maximum(1 - 3 * np.sqrt(1e-4 / 1.4e-4) * fan / ranges, 0)
    expected = 1e-10 * ((1 - f) * peak) ** 3.2 * margin**0.25 / (1 - peak / 80) ** q
    terms = {"threshold": 3, "c_th": 1.2, "c_th_negative": 0.1, "intrinsic_crack": 4e-5}
    law = laws.nasgro(1e-10, 3.2, 2.0, 0.3, p=0.25, q=q, toughness=80, **terms)
    assert (expected == 0).any() == (peak < 3)
    np.testing.assert_allclose(
        growth_rates(law, np.full(7, peak), peak * r, 1, 1e-4), expected, 1e-9
    )


@pytest.mark.parametrize(
    "law", [laws.walker(1, 3, 0.0), laws.forman(1, 0.5, 60), laws.nasgro(1, 3, 2, 0.3)]
)
def test_a_cycle_with_no_tensile_range_does_nothing(law):
    assert growth_rates(law, [5.0, 0.0, -1.0], [5.0, -9.0, -9.0]).tolist() == [0, 0, 0]


def test_a_table_of_walker_data_is_walker_between_and_beyond_its_points():
    walker = laws.walker(2e-10, 3.1, 0.6)
    curves = {}
    for ratio, peaks in ((0.0, [3.0, 8, 20]), (0.5, [5.0, 30])):
        rates = growth_rates(walker, peaks, ratio * np.array(peaks))
        curves[ratio] = np.column_stack(((1 - ratio) * np.array(peaks), rates))
    for peak in (0.5, 10.0, 90.0):
        cycles = np.full(7, peak), peak * RATIOS
        ours = growth_rates(laws.tabulated(curves), *cycles)
        np.testing.assert_allclose(ours, growth_rates(walker, *cycles), 1e-9)


def test_a_table_bends_at_its_rows():
    law = laws.tabulated({0.0: np.array([[1, 1e-12], [4, 1e-8], [16, 1e-6]])})
    np.testing.assert_allclose(growth_rates(law, [2, 8, 32], [0, 0, 0]), [1e-10, 1e-7, 1e-5], 1e-9)


def test_closure_and_the_two_thresholds_match_other_programs():
    assert [row.passed for row in crack_growth.closure()] == [True, True]


def test_rainflow_counts_the_standards_example_and_a_coupon_sequence(shared):
    assert [row.passed for row in crack_growth.counting(shared / "fracture" / "spectra")] == [
        True
    ] * 8


def test_rainflow_passes_over_points_that_do_not_turn():
    plain = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    assert (plain[:, 0] - plain[:, 1]).tolist() == [3, 4, 4, 8, 9, 8, 6]
    padded = rainflow([-2, -2, 0, 1, 1, -3, 0, 2, 4.5, 5, -1, 3, 3, 0, -2, -4, 4, 1, -2, -2])
    assert padded.tolist() == plain.tolist()
    assert rainflow([]).shape == rainflow([3, 3], repeats=True).shape == (0, 3)


@pytest.mark.parametrize("seed", range(5))
def test_a_repeating_history_has_the_cycles_that_one_more_repeat_adds(seed):
    series = np.random.default_rng(seed).integers(-9, 10, 300).astype(float)

    def damage(cycles):
        return (cycles[:, 0] - cycles[:, 1]) ** 3 * (20 + cycles[:, 0]) @ cycles[:, 2]

    once = rainflow(series, repeats=True)
    assert set(once[:, 2]) == {1.0}
    assert damage(once) == damage(rainflow(np.tile(series, 3))) - damage(
        rainflow(np.tile(series, 2))
    )


def test_a_repeating_history_keeps_the_order_of_its_peaks():
    assert rainflow([0, 3, 1, 9, 2, 5, 4, 6], repeats=True)[:, 0].tolist() == [3, 9, 5, 6]


@pytest.mark.parametrize("series", [[1, np.nan], [[1, 2], [3, 4]], ["a"]])
def test_rainflow_refuses_what_is_no_history(series):
    with pytest.raises(InputError, match="series"):
        rainflow(series)


def test_exceedances_become_levels_that_keep_every_peak():
    peaks, counts = spectra.peaks_from_exceedances(np.array([0.0, 10, 30]), np.exp([9.0, 4, -6]))
    assert counts.sum() == pytest.approx(np.exp(9), rel=1e-12, abs=0)
    # The third moment of an exponential tail of scale 2.
    assert peaks**3 @ counts == pytest.approx(np.exp(9) * 6 * 2**3, rel=1e-3, abs=0)
