import math

import numpy as np
import pytest
from scipy import integrate

from riskengine.fracture import laws
from riskengine.fracture.geometry import CENTRE, EDGE, HOLE, PLAIN, Shape
from riskengine.fracture.growth import grow, growth_rates, tip_alphas
from validation.plain_growth import centre_crack_life

WALKER = (3.1e-11, 3.3, 0.6)
NASGRO = laws.nasgro(6e-10, 2.8, 2, 0.3, p=0.5, q=1, threshold=1.9, c_th=1.3, toughness=55)
BLOCK = np.array([[120.0, -20, 2], [90, 30, 40], [70, 50, 300]])
PANEL = Shape(CENTRE, 0.15)


def flights(seed, rows):
    swings = np.random.default_rng(seed).exponential(11, rows) + 8
    return np.column_stack((70 + swings, 70 - swings, np.ones(rows)))


@pytest.mark.parametrize("exponent", [1.0, 2.0, 3.0, 8.0])
def test_paris_growth_is_its_closed_form(exponent):
    crack = grow(Shape(PLAIN), laws.walker(1e-11, exponent), np.array([[50.0, 0, 7]]), (1e-5, 0.1))
    power, drive = 1 - exponent / 2, 1e-11 * (50 * math.sqrt(math.pi)) ** exponent
    sizes = crack.sizes[1:]
    exact = (sizes**power - 1e-5**power) / power if power else np.log(sizes / 1e-5)
    np.testing.assert_allclose(crack.cycles[1:], exact / drive, 3e-6)
    assert crack.cycles[-1] == pytest.approx(exact[-1] / drive, rel=1e-7, abs=0)


def test_forman_growth_ends_where_it_is_unstable():
    crack = grow(Shape(PLAIN), laws.forman(1e-8, 3, 60), np.array([[100.0, 0, 1]]), (1e-3, 5))
    k, end = 100 * math.sqrt(math.pi), 0.36 / math.pi
    life = (120 / k**3 * (1e-3**-0.5 - end**-0.5) - math.log(end / 1e-3) / k**2) / 1e-8
    assert crack.ending == "unstable"
    assert [crack.sizes[-1], crack.cycles[-1]] == pytest.approx([end, life], rel=1e-6, abs=0)


def test_a_step_and_a_narrow_spike_in_a_table_are_not_stepped_over():
    sizes, factors = np.array(
        [[0, 1], [1, 1], [1, 2], [2, 2], [2, 0.1], [2.001, 0.1], [2.001, 2], [4, 2]]
    ).T
    shape = Shape(PLAIN, sizes=sizes.copy(), factors=factors.copy())
    crack = grow(shape, laws.walker(1 / math.pi, 2), np.array([[1.0, 0, 1]]), (0.5, 4))
    life = math.log(2) + math.log(4) / 4 + math.log(1.0005) * (100 - 0.25)
    assert crack.cycles[-1] == pytest.approx(life, rel=1e-7, abs=0)


def test_a_crack_stops_where_k_falls_to_the_threshold():
    shape = Shape(PLAIN, sizes=np.array([0, 0.01, 0.01, 1]), factors=np.array([1, 1, 0.01, 0.01]))
    for retardation in (None, (2.3, 0, 400)):
        crack = grow(shape, NASGRO, BLOCK, (0.005, 0.1), retardation)
        assert (crack.ending, crack.sizes[-1]) == ("stopped", pytest.approx(0.01, rel=1e-3, abs=0))


@pytest.mark.parametrize(
    "shape",
    [
        Shape(CENTRE, 0.1, 0.004, 0.3),
        Shape(EDGE, 0.05, 0.004, 1.8),
        Shape(HOLE, 0.06, 0.004, 1.0, 0.006, 0.02, bearing=0.5),
    ],
)
def test_a_part_through_crack_matches_a_general_solver_on_through_the_wall(shape):
    def rate(size, depth, tip):
        alpha = float(tip_alphas(shape, size, depth)[tip])
        return growth_rates(NASGRO, *BLOCK.T[:2], alpha, (size, depth)[tip]) @ BLOCK[:, 2]

    def by_depth(depth, state):
        depth = min(depth, 0.004 * (1 - 1e-12))
        return np.array([rate(state[0], depth, 0), 1]) / rate(state[0], depth, 1)

    start = 5e-4
    span = (start * shape.aspect, 0.004)
    wall, blocks = integrate.solve_ivp(by_depth, span, [start, 0], rtol=1e-8, atol=1e-13).y[:, -1]
    blocks += integrate.quad(lambda size: 1 / rate(size, math.inf, 0), wall, 0.009, epsrel=1e-6)[0]
    crack = grow(shape, NASGRO, BLOCK, (start, 0.009))
    assert crack.breakthrough == pytest.approx(wall, rel=3e-5, abs=0)
    assert crack.cycles[-1] == pytest.approx(blocks * 342, rel=3e-5, abs=0)
    # A huge shut-off ratio retards nothing, so the cycle-by-cycle code must agree.
    stepped = grow(shape, NASGRO, BLOCK, (start, 0.009), (1e12, 0, 400))
    assert stepped.cycles[-1] == pytest.approx(crack.cycles[-1], rel=2e-3, abs=0)


def test_one_tip_waits_below_its_threshold_while_the_other_grows():
    crack = grow(Shape(CENTRE, 0.1, 0.01, 0.2), NASGRO, np.array([[70.0, 0, 1]]), (2e-3, 0.02))
    assert crack.ending == "size"
    assert crack.sizes[20] == pytest.approx(2e-3, rel=1e-9, abs=0)
    assert crack.depths[20] > 1.01 * crack.depths[0]


@pytest.mark.parametrize(
    ("cycles", "model", "start"),
    [
        (flights(1, 500), (2.0, 0.0, 365.0), 0.004),
        (flights(2, 3000), (2.5, 4.0, 600.0), 0.006),
        (flights(3, 20), (2.0, 0.0, 365.0), 0.002),
        (np.array([[150.0, 0, 1], [100, 10, 4000]]), (2.2, 1.0, 500.0), 0.004),
        (np.array([[100.0, 10, 300], [-5, -50, 9], [140, -30, 20]]), (3.0, 0.0, 365.0), 0.002),
    ],
)
def test_retardation_matches_a_plain_loop(cycles, model, start):
    plain = centre_crack_life(cycles, 0.15, (start, 0.04), WALKER, model)
    for leaps in (True, False):
        crack = grow(PANEL, laws.walker(*WALKER), cycles, (start, 0.04), model, leaps=leaps)
        assert crack.cycles[-1] == pytest.approx(plain, rel=1e-3, abs=0)
    assert plain > 1.05 * grow(PANEL, laws.walker(*WALKER), cycles, (start, 0.04)).cycles[-1]


def test_constant_amplitude_is_not_retarded_however_long_the_life():
    arguments = PANEL, laws.walker(1e-17, 3), np.array([[80.0, 8, 1]]), (1e-3, 0.05)
    life = grow(*arguments).cycles[-1]
    assert life > 1e11
    assert grow(*arguments, (2, 0, 365)).cycles[-1] == pytest.approx(life, rel=2e-4, abs=0)
    assert grow(*arguments, (2, 0, 365), most_cycles=1e9).ending == "too long"
