"""Stress-intensity solutions. docs/theory/crack-growth.md gives their sources and accuracy.

K = β σ √(πc) for a through crack, and K = F σ √(πa/Q) for a part-through one. "The handbook" is the
USAF Damage Tolerant Design Handbook, section 11.3. K/σ is called alpha.

In the equations c is the size along the surface, a the depth and t the thickness; x = a/c and
v = a/t. The angle φ is 0 at the surface and 90° at the deepest point.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core import jit
from riskengine.fracture.geometry import CENTRE, EDGE, HOLE, RAW, Array, Shape

# Just short of a right angle: a crack that has reached the edge has a huge K, and not a NaN.
_STEEPEST = math.pi / 2 - 1e-9
# The angles φ at which a corner crack at a hole grows: in size, and in depth.
_HOLE_ANGLES = (math.radians(10), math.radians(80))


@jit.inner
def _secant(angle: float) -> float:
    return 1 / math.cos(min(angle, _STEEPEST))


@jit.inner
def _edge_beta(shape: Shape, size: float) -> float:
    """β of an edge crack, in tension and in-plane bending (Tada's, from the handbook).

    β = √(tan w / w) sec w × a polynomial for each load, with w = πc/2W.
    """
    share = min(size / shape.width, 1.0)
    w = min(max(math.pi / 2 * share, 1e-9), _STEEPEST)
    rest = 1 - math.sin(w)
    tension = 0.752 + 2.02 * share + 0.37 * rest**3
    bending = 0.923 + 0.199 * rest**4
    loads = shape.tension * tension + shape.bending * bending
    return math.sqrt(math.tan(w) / w) / math.cos(w) * loads


@jit.inner
def _hole_loads(shape: Shape, z: float, pin_factor: float) -> float:
    """β at a hole in an infinite plate, under the bypass and bearing stresses.

    With z = 1 / (1 + c/r), the open hole's factor is f₀(z), and the pin's is f₀ D/2W + f₁(z). Both
    polynomials are the handbook's, except f₀ for two cracks, which is Newman and Raju's.
    """
    if shape.cracks == 1:
        open_hole = 0.7071 + z * (0.7548 + z * (0.3415 + z * (0.642 + z * 0.9196)))
    else:
        open_hole = 1 + z * (0.358 + z * (1.425 + z * (-1.578 + z * 2.156)))
        # A point force on a crack's face gives two cracks √(1 + c/D) times the K of one.
        pin_factor *= math.sqrt((1 + 1 / z) / 2)
    pin = z * (0.078 + z * (0.7588 + z * (-0.4293 + z * (0.0644 + z * 0.651))))
    bearing = open_hole * shape.diameter / (2 * shape.width) + pin * pin_factor
    return shape.tension * open_hole + shape.bearing * bearing


@jit.inner
def _hole_width(shape: Shape, size: float, root_v: float) -> float:
    """The finite-width factor at a hole. `root_v` is √v, which is 1 for a through crack.

    One crack:  √(sec λ₀ sec λ sin η / η), with λ = (π/2)(D + c)/(2B − c) and η = D/B − 2D/W.
    Two cracks: √(sec λ₀ sec(π(D + 2c)/4B)).

    B is the edge distance, and λ₀ = πD/4B. With no crack the factor is about sec λ₀, which is near
    Howland's stress concentration.
    """
    if math.isinf(shape.edge):
        return 1.0
    hole, span = shape.diameter, 2 * shape.edge
    uncracked = math.pi / 2 * hole / span
    if shape.cracks == 2:
        return math.sqrt(_secant(uncracked) * _secant(math.pi / 2 * (hole + 2 * size) / span))
    cracked = math.pi / 2 * (hole + size) / max(span - size, hole)
    # Only the crack's share fades with its depth: the hole is through the thickness regardless.
    angle = uncracked + (cracked - uncracked) * root_v
    eta = max(hole / shape.edge - 2 * hole / shape.width, 1e-9)
    return math.sqrt(_secant(uncracked) * _secant(angle) * math.sin(eta) / eta)


@jit.inner
def _through_beta(shape: Shape, size: float) -> float:
    """β of a through crack. For a centre crack it is √sec(πc/W)."""
    if shape.kind == CENTRE:
        return math.sqrt(_secant(math.pi * size / shape.width))
    if shape.kind == EDGE:
        return _edge_beta(shape, size)
    if shape.kind == HOLE:
        z = 1 / (1 + 2 * size / shape.diameter)
        return _hole_loads(shape, z, 1.0) * _hole_width(shape, size, 1.0)
    return 1.0


@jit.inner
def _surface_m(x: float, v: float) -> float:
    """Newman and Raju's M₁ + M₂v² + M₃v⁴, for a surface crack."""
    if x <= 1:
        m1, m2 = 1.13 - 0.09 * x, -0.54 + 0.89 / (0.2 + x)
        m3 = 0.5 - 1 / (0.65 + x) + 14 * (1 - x) ** 24
    else:
        y = 1 / x
        m1, m2, m3 = math.sqrt(y) * (1 + 0.04 * y), 0.2 * y**4, -0.11 * y**4
    return m1 + v * v * (m2 + v * v * m3)


@jit.inner
def _corner_m(x: float, v: float) -> float:
    """Newman and Raju's M₁ + M₂v² + M₃v⁴, for a corner crack."""
    if x <= 1:
        m1, m2 = 1.08 - 0.03 * x, -0.44 + 1.06 / (0.3 + x)
        m3 = -0.5 + 0.25 * x + 14.8 * (1 - x) ** 15
    else:
        y = 1 / x
        m1, m2, m3 = math.sqrt(y) * (1.08 - 0.03 * y), 0.375 * y * y, -0.25 * y * y
    return m1 + v * v * (m2 + v * v * m3)


@jit.inner
def _front_factor(shape: Shape, size: float, x: float, v: float, angle: float) -> float:
    """Newman and Raju's F, at one angle on the crack's front.

    F is the product of M, the corrections g for free surfaces, the ellipse's angular function and
    a finite-width factor. A corner crack at a hole also has the hole's β, as in the handbook.
    """
    sine, cosine = math.sin(angle), math.cos(angle)
    y = min(1 / x, 1.0)
    ellipse = math.sqrt(math.sqrt((min(x, 1.0) * cosine) ** 2 + (y * sine) ** 2))
    if shape.kind == EDGE:
        square, reach = (y * v) ** 2, size / shape.width * math.sqrt(v)
        g = 1 + (0.08 + 0.4 * square) * (1 - sine) ** 3
        g *= 1 + (0.08 + 0.15 * square) * (1 - cosine) ** 3
        width = 1 + reach * (-0.2 + reach * (9.4 + reach * (-19.4 + reach * 27.1)))
        return _corner_m(x, v) * g * ellipse * width
    surface = _surface_m(x, v) * (1 + (0.1 + 0.35 * y * v * v) * (1 - sine) ** 2) * ellipse
    if shape.kind == CENTRE:
        return surface * math.sqrt(_secant(math.pi * size / shape.width * math.sqrt(v)))
    z = 1 / (1 + 2 * size / shape.diameter * math.cos(0.85 * angle))
    h = 1 + 0.04 * x if x <= 1 else 1.13 - 0.09 * y
    g3 = h * (1 + 0.1 * (1 - cosine) ** 2) * (0.85 + 0.15 * math.sqrt(math.sqrt(v)))
    g4 = 1 - 0.7 * (1 - v) * (x - 0.2) * (1 - x) if x <= 1 else 1.0
    share = shape.diameter / shape.width
    loads = _hole_loads(shape, z, math.sqrt((1 + share) / (1 - share))) / (1 + 0.13 * z * z)
    return surface * g3 * g4 * loads * _hole_width(shape, size, math.sqrt(v))


@jit.inner
def row_after(values: Array, value: float) -> int:
    """The index of the first of the rising `values` above `value`, or their count if none is."""
    low, high = 0, values.size
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@jit.inner
def _tabulated(shape: Shape, size: float) -> float:
    """The factor from the shape's table: linear between rows, and constant beyond its ends."""
    sizes, factors = shape.sizes, shape.factors
    row = row_after(sizes, size)
    if row == 0 or row == sizes.size:
        return float(factors[max(row - 1, 0)])
    share = (size - sizes[row - 1]) / (sizes[row] - sizes[row - 1])
    return float(factors[row - 1] + share * (factors[row] - factors[row - 1]))


@jit.inner
def alphas(shape: Shape, size: float, depth: float, is_through: bool) -> tuple[float, float]:
    """K/σ at the surface and at the deepest point."""
    factor = _tabulated(shape, size)
    if is_through:
        if shape.kind != RAW:
            factor *= _through_beta(shape, size) * math.sqrt(math.pi * size)
        return factor, factor
    x, v = depth / size, min(depth / shape.thickness, 1.0)
    # √(πa/Q), where Q is Newman and Raju's shape factor of the ellipse.
    factor *= math.sqrt(math.pi * depth / (1 + 1.464 * min(x, 1 / x) ** 1.65))
    along, down = _HOLE_ANGLES if shape.kind == HOLE else (0.0, math.pi / 2)
    return (
        factor * _front_factor(shape, size, x, v, along),
        factor * _front_factor(shape, size, x, v, down),
    )


@jit.kernel
def alphas_at(shape: Shape, sizes: Array, depths: Array) -> tuple[Array, Array]:
    """`alphas` for many cracks. One as deep as the thickness is a through crack."""
    along, down = np.empty(sizes.size), np.empty(sizes.size)
    for i in range(sizes.size):
        along[i], down[i] = alphas(shape, sizes[i], depths[i], depths[i] >= shape.thickness)
    return along, down
