"""The means over toughness (Eq. 4) against a very fine sum.

A table holds the means themselves at the ends of its cells, so those are compared. Under a narrow
load, survival is a double exponential of the score, which is the hardest shape for either rule.
"""

import numpy as np
import pytest

from riskengine.solver.quadrature.kernels.hazard.flights import rule_for_sum

GUMBEL = {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"}
LOADS = {
    "smooth": GUMBEL,
    "narrow": GUMBEL | {"scale": 0.3},
    "narrow, with a cutoff": GUMBEL | {"scale": 0.3, "cutoff": 24},
}
TOUGHNESS = {
    "normal": {"distribution": "normal", "mean": 40, "sd": 3},
    "lognormal": {"distribution": "lognormal", "median": 40, "sigma": 0.15},
    "weibull": {"distribution": "weibull", "shape": 25, "scale": 42},
}


@pytest.mark.parametrize("toughness", TOUGHNESS)
@pytest.mark.parametrize("load", LOADS)
def test_the_means_equal_a_fine_sum(make_pass, plain_part, shared_table, load, toughness):
    part = plain_part(LOADS[load], TOUGHNESS[toughness])
    one = make_pass(**part.sections())
    edges, cubics = shared_table(one)
    at_ends = cubics.sum(axis=2)[:, :4]
    (cells,) = np.nonzero((at_ends[:, 0] > 1e-14) & (edges[1:] < 0) & (edges[1:] > -100))
    assert cells.size >= 6
    for cell in cells[:: cells.size // 6]:
        expected = part.shared_means(edges[cell + 1] - 1e-9)
        np.testing.assert_allclose(at_ends[cell], expected, rtol=3e-4, atol=1e-19)


def test_the_lattice_and_the_adaptive_rule_agree(make_pass, plain_part, shared_table):
    """A cutoff that no flight could reach changes only which of the two rules is used."""
    passes = [make_pass(max_stress=load) for load in (GUMBEL, GUMBEL | {"cutoff": 150})]
    assert [one.hazards.legs[0, 0]["is_smooth"] for one in passes] == [1, 0]
    # The cell before the last is the flight that reaches the critical size.
    arrivals = [shared_table(one)[1][-2].sum(axis=1)[1] for one in passes]
    survivors = plain_part().shared_means(-1e-9)[2]
    np.testing.assert_allclose(arrivals, survivors, rtol=2e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 50, 1001])
@pytest.mark.parametrize("power", range(6))
def test_the_rule_for_sums_is_exact_up_to_the_fifth_power(count, power):
    reach, outer = rule_for_sum(float(count))
    nodes = (count + 1) / 2 + np.array([-reach, 0, reach])
    by_rule = np.array([outer, count - 2 * outer, outer]) @ nodes**power
    assert by_rule == pytest.approx(sum(flight**power for flight in range(1, count + 1)), 1e-12)
