"""Mixes of features by quadrature, against values from elsewhere."""

import numpy as np
import pytest

from riskengine import load_case, sfpof
from riskengine.solver.quadrature import flying
from validation.checks import mixes, outside
from validation.damage_cases import ONE_CRACK, high_risk_case
from validation.plain_simulation import all_distances, simulate


def assert_within_its_error(result, expected, allowance):
    own = result.sel(sfpof_method=list(mixes.METHODS))
    assert own["converged"].all()
    assert (abs(own["sfpof"] - expected) <= own["sfpof_error"] + allowance * expected).all()


@pytest.mark.parametrize("name", mixes.BUDGETS)
def test_ordinary_mixes_are_within_their_stated_error(shared, name):
    folder = shared / "mixed" / name
    case = load_case(folder / "case.toml")
    assert_within_its_error(sfpof(case), mixes.reference(folder), 2e-4 if case.scatter else 2e-5)


def test_a_value_does_not_depend_on_the_other_flights_asked_for(shared):
    case = load_case(shared / "mixed" / "stress-table" / "case.toml")
    flights = case.report_flights()
    more = case.replace(analysis=case.analysis.at_flights([*flights, *range(120, 12_001, 120)]))
    assert sfpof(more)["sfpof"].sel(flight=flights).equals(sfpof(case)["sfpof"])


@pytest.mark.slow
def test_cross_checked_combinations_are_within_four_errors(shared):
    folders = mixes.one_crack_folders(shared)
    assert len(folders) > 10
    for folder in folders:
        result = sfpof(load_case(folder / "case.toml"))
        assert mixes.distances(result, folder).max() < 4, folder.name


@pytest.mark.parametrize("name", ["imp-marl-inspected", "damocles-disk"])
def test_other_programs_values_are_met(shared, name):
    folder = shared / "outside" / name
    case = load_case(folder / "case.toml")
    result = sfpof(case.replace(analysis=case.analysis.replace(tolerance=0.02)))
    assert result.attrs["solver"] == "quadrature"
    assert mixes.distances(result, folder).max() < 4


def test_a_very_narrow_load_is_a_fixed_one(shared):
    case = load_case(shared / "faults" / "narrow-load" / "case.toml")
    case = case.replace(analysis=case.analysis.replace(tolerance=0.01))
    narrow = sfpof(case)
    fixed = sfpof(case.replace(max_stress={"distribution": "fixed", "value": 505.26316}))
    assert narrow["converged"].all()
    np.testing.assert_allclose(narrow["cumulative_pof"], fixed["cumulative_pof"], 3e-3)


@pytest.mark.slow
def test_sixty_measurements_give_a_range_that_holds_the_reference_size(shared):
    (low, _, high), mean, deviation = outside.size_today(shared)
    assert low < mean < high
    assert high - low == pytest.approx(3.29 * deviation, rel=0.2)


@pytest.mark.parametrize("name", ONE_CRACK)
def test_high_risks_agree_with_a_plain_simulation(name):
    case = high_risk_case(name, 0.05)
    case = case.replace(analysis=case.analysis.replace(tolerance=0.01))
    scores = all_distances(sfpof(case, solver="quadrature"), simulate(case, 100_000))
    assert scores.size > 20
    assert np.abs(scores).max() < 4.5


def test_aircraft_flown_in_shares_give_the_same_risk(make_case, monkeypatch):
    pod = {"distribution": "lognormal", "median": 0.05, "sigma": 0.6}
    case = make_case(
        scatter={"usage": {"distribution": "lognormal", "median": 1, "sigma": 0.1}},
        inspection=[{"flights": [60], "pod": pod, "repair": 0.002}],
    )
    whole = sfpof(case)
    monkeypatch.setattr(flying, "MOST_NUMBERS", 30_000)
    shared_out = sfpof(case)
    assert shared_out["converged"].all()
    np.testing.assert_allclose(shared_out["sfpof"], whole["sfpof"], 1e-3, 1e-19)


def test_the_cells_that_a_reading_passes_over_do_not_add_up(shared):
    """A net section gives each of the many cells of two factors about the same small hazard."""
    case = load_case(shared / "mixed" / "plain" / "case.toml")
    case = case.replace(analysis=case.analysis.at_flights([1]), inspection=[])
    factor = {"distribution": "lognormal", "median": 1, "sigma": 0.1}
    scattered = sfpof(case.replace(scatter={"growth": factor, "usage": factor}))
    assert scattered["converged"].all()
    # On the first flight, the speed has next to no bearing on the risk.
    np.testing.assert_allclose(scattered["sfpof"], sfpof(case)["sfpof"], 3e-4)
