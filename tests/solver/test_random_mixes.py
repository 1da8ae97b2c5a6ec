"""A few of the random mixes that `make validate` runs by the hundred, and their simulation."""

import numpy as np
import pytest

from riskengine import Case, sfpof
from validation import plain_simulation
from validation.random_mixes.cases import ordinary_mix
from validation.random_mixes.simulation import simulate
from validation.random_mixes.trial import misses, run_trial

# These have risks high enough for a small simulation, and are quick to solve.
SEEDS = (4, 9, 21, 31, 44)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_mix_is_converged_and_agrees_with_its_simulation(seed):
    trial = run_trial(seed, 20_000)
    assert trial.faults.keys() <= {"over 2 s"}, str(trial)
    assert trial.compared >= 5


def test_every_mix_is_a_valid_case():
    for seed in range(100, 160):
        assert Case.from_dict(ordinary_mix(seed).sections).horizon >= 120


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_wrong_risk_is_caught(make_case, factor):
    case = make_case(analysis={"report_flights": [80, 100]})
    result, simulated = sfpof(case), simulate(case, 20_000)
    assert not misses(result, simulated, 20_000)
    assert misses(result.assign(sfpof=factor * result["sfpof"]), simulated, 20_000)


def test_flying_from_event_to_event_equals_flying_every_flight(make_case):
    hump = [[0, 1.1], [0.05, 1.1], [0.06, 3.5], [0.06, 1.0], [1, 1.1]]
    strength = {"toughness": {"distribution": "normal", "mean": 38, "sd": 3}, "beta": hump}
    case = make_case(strength=strength, analysis={"report_flights": [70, 100]})
    quick, plain = simulate(case, 20_000), plain_simulation.simulate(case, 20_000)
    for flight in (70, 100):
        value, error, _ = quick["cumulative_pof", "", flight]
        there = plain.sel(flight=flight)
        assert value > 0.02
        assert abs(value - there["cumulative_pof"]) < 4 * np.hypot(
            error, there.cumulative_pof_error
        )


@pytest.mark.parametrize(("seed", "flight"), [(110, 6274), (124, 59599), (153, 1961)])
def test_the_stated_error_holds_where_two_passes_or_the_knots_nearly_hide_it(seed, flight):
    """Just after an inspection, with a hump in a cohort's own table; and between two corners."""
    case = Case.from_dict(ordinary_mix(seed).sections)
    analysis = case.analysis.at_flights([flight, case.horizon])
    usual, close = (
        sfpof(case.replace(analysis=analysis.replace(tolerance=tolerance))).sel(flight=flight)
        for tolerance in (1e-3, 1e-4)
    )
    assert (abs(usual["sfpof"] - close["sfpof"]) < 0.6 * usual["sfpof_error"]).all()


def test_new_parts_with_next_to_no_toughness_fail_on_their_first_flights():
    """Their own table's ratio is fitted over very uneven cells, where a parabola can run wild."""
    case = Case.from_dict(ordinary_mix(15).sections)
    result = sfpof(case.replace(analysis=case.analysis.at_flights([146_289])))
    assert result["converged"].all()
    # On the first flight after a renewal, no part has had the chance to fail before.
    first, every = (result["sfpof"].sel(sfpof_method=each) for each in ("prof-v3.2", "lincoln"))
    assert first.item() == pytest.approx(every.item(), abs=2e-19)
