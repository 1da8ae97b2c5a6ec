import math

import numpy as np
import pytest

from riskengine.fracture.geometry import CENTRE, EDGE, HOLE, Shape, out_of_range
from riskengine.fracture.growth import Crack, tip_alphas
from validation.checks import crack_growth

OPEN_HOLE = Shape(HOLE, diameter=2.0)


def beta(shape, size, depth=math.inf):
    return float(tip_alphas(shape, size, depth)[0]) / math.sqrt(math.pi * size)


def test_the_reference_tables_are_met(shared):
    rows = list(crack_growth.betas(shared / "fracture" / "sif"))
    assert len(rows) > 10
    assert [row for row in rows if not row.passed] == []


@pytest.mark.parametrize(
    ("shape", "size", "expected"),
    [
        (Shape(CENTRE), 5.0, 1.0),
        (Shape(CENTRE, 4.0), 1.0, 2**0.25),
        (Shape(EDGE), 1.0, 1.122),
        (Shape(EDGE, 2.0), 1.0, 2.827),
        (Shape(EDGE, 2.0, tension=0.0, bending=1.0), 1.0, 1.475),
        (OPEN_HOLE, 1e-8, 3 * 1.1215),
        (OPEN_HOLE._replace(cracks=2), 1e-8, 3 * 1.1215),
        (OPEN_HOLE, 1e5, math.sqrt(0.5)),
        (OPEN_HOLE._replace(cracks=2), 1e5, 1.0),
    ],
)
def test_through_cracks_reach_their_limits(shape, size, expected):
    assert beta(shape, size) == pytest.approx(expected, rel=2e-3, abs=0)


def test_long_cracks_at_a_hole_are_a_centre_crack_in_a_strip_too():
    strip = Shape(HOLE, 1000.0, diameter=0.2, edge=500.0, cracks=2)
    assert beta(strip, 300.0) == pytest.approx(beta(Shape(CENTRE, 1000.0), 300.0), rel=1e-3, abs=0)


@pytest.mark.parametrize("cracks", [1, 2])
def test_a_pin_far_behind_the_tips_is_a_point_force(cracks):
    pin = OPEN_HOLE._replace(tension=0.0, bearing=1.0, cracks=cracks)
    half = 1 + cracks * 10 / 2
    force = 1 / math.sqrt(math.pi * half) * (1 if cracks == 2 else math.sqrt(1 / 11))
    assert float(tip_alphas(pin, 10.0)[0]) == pytest.approx(force, rel=0.07, abs=0)


def test_a_small_corner_crack_feels_the_whole_concentration_of_a_narrow_strip():
    wide = Shape(HOLE, thickness=1.0, aspect=1.0, diameter=2.0)
    narrow = wide._replace(width=4.0, edge=2.0)
    ratio = beta(narrow, 1e-6, 1e-6) / beta(wide, 1e-6, 1e-6)
    assert ratio == pytest.approx(4.32 / 3, rel=0.02, abs=0)


def test_a_hole_near_an_edge_is_worse_than_a_central_one():
    central = Shape(HOLE, 20.0, diameter=2.0, edge=10.0)
    assert beta(central._replace(edge=2.0), 1e-6) > 1.2 * beta(central, 1e-6)


def test_a_shallow_half_circle_is_near_the_penny_crack_with_a_free_face():
    down = tip_alphas(Shape(CENTRE, thickness=1.0, aspect=1.0), 1e-4, 1e-4)[1]
    assert down / math.sqrt(math.pi * 1e-4) == pytest.approx(1.04 * 2 / math.pi, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    "shape", [Shape(CENTRE, 100.0), Shape(EDGE, 100.0), Shape(HOLE, 100.0, diameter=2.0, edge=50.0)]
)
def test_a_deep_crack_tends_to_the_through_crack(shape):
    part = shape._replace(thickness=1.0, aspect=1.0)
    shares = [beta(part, 1.0, depth) / beta(shape, 1.0) for depth in (0.3, 0.6, 0.999)]
    assert shares == sorted(shares)
    assert 0.85 < shares[-1] < 1.15
    assert beta(part, 1.0, 1.0) == beta(shape, 1.0)


def test_the_table_of_beta_follows_the_solution_and_keeps_its_step():
    crack = Crack.of_fixed_shape(Shape(HOLE, 60.0, 4.0, 1.0, 6.0, 30.0), 1e-3, 25.0)
    sizes, betas = crack.betas()
    assert sizes.size < 400
    assert sizes[1:][np.diff(sizes) == 0].tolist() == [4.0]
    tried = np.geomspace(1e-4, 25, 3000)
    table = np.interp(tried, sizes, betas) * np.sqrt(np.pi * tried)
    np.testing.assert_allclose(table, crack.alpha(tried), rtol=1e-4)


def test_each_limit_of_the_range_is_named_where_it_is_first_passed():
    sizes, depths = np.array([1.0, 2.0, 6.0, 9.0]), np.array([0.1, 0.9, 0.95, math.inf])
    found = {words: knot for knot, words in out_of_range(Shape(CENTRE, 20, 1, 1), sizes, depths)}
    assert list(found.values()) == [0, 1, 2, 3]
    assert not list(out_of_range(Shape(CENTRE, 20, 1, 1), sizes[:1], np.array([0.8])))
