"""Functions of age that are quadratic on each cell, and may jump between cells.

A function is its `edges`, and by cell and channel three Legendre coefficients in u, which runs
from −1 to 1 across the cell. For a population they are masses: the first is the cell's own, and a
cell of no width is a point mass. For anything else they are values.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.physics import last_below

Triple = tuple[float, float, float]

# Gauss's three nodes are at −NODE, 0 and NODE.
NODE = math.sqrt(0.6)
# Masses between these points and the edges give the coefficients with no cubic error.
_SPLIT = math.sqrt(0.2)


@leaf
def node_weight(node: int) -> float:
    """The share of a cell that a node stands for."""
    return 8 / 18 if node == 1 else 5 / 18


@leaf
def from_nodes(left: float, middle: float, right: float) -> Triple:
    """The coefficients of the quadratic through the values at the nodes."""
    outer = left + right
    return (5 * outer + 8 * middle) / 18, (right - left) / (2 * NODE), (outer - 2 * middle) * 5 / 9


@leaf
def value_at(c: Triple, u: float) -> float:
    return c[0] + c[1] * u + c[2] * (1.5 * u * u - 0.5)


@leaf
def get(array: Array, cell: int, channel: int) -> Triple:
    return array[cell, channel, 0], array[cell, channel, 1], array[cell, channel, 2]


@leaf
def add(array: Array, cell: int, channel: int, weight: float, c: Triple) -> None:
    array[cell, channel, 0] += weight * c[0]
    array[cell, channel, 1] += weight * c[1]
    array[cell, channel, 2] += weight * c[2]


@leaf
def put(array: Array, cell: int, channel: int, c: Triple) -> None:
    array[cell, channel, 0], array[cell, channel, 1], array[cell, channel, 2] = c


@leaf
def narrowed(c: Triple, centre: float, half: float) -> Triple:
    """The quadratic on the piece from centre − half to centre + half, as a cell of its own."""
    mean = c[0] + c[1] * centre + c[2] * (1.5 * centre * centre - 0.5 + 0.5 * half * half)
    return mean, half * (c[1] + 3 * c[2] * centre), c[2] * half * half


@leaf
def widened(c: Triple, centre: float, half: float) -> Triple:
    """The mass on such a piece as the whole cell's, with the same first three moments."""
    bend = 1.5 * centre * centre - 0.5 + 0.5 * half * half
    second = 5 * (c[0] * bend + c[1] * half * centre) + c[2] * half * half
    return c[0], 3 * c[0] * centre + c[1] * half, second


@leaf
def dot(a: Triple, b: Triple) -> float:
    """The mean of the product over the cell."""
    return a[0] * b[0] + a[1] * b[1] * (1 / 3) + a[2] * b[2] * 0.2


@leaf
def times(a: Triple, b: Triple) -> Triple:
    """The quadratic nearest to the product."""
    first = a[0] * b[1] + a[1] * b[0] + 0.4 * (a[1] * b[2] + a[2] * b[1])
    return (
        dot(a, b),
        first,
        a[0] * b[2] + a[2] * b[0] + a[1] * b[1] * (2 / 3) + a[2] * b[2] * (2 / 7),
    )


@helper
def project(
    edges: Array, source: Array, origin: float, scale: float, target: Array, is_mass: bool
) -> Array:
    """A function on the cells `target`. Its own edges lie at (edges − origin) × scale."""
    cells, wanted = edges.size - 1, target.size - 1
    out = np.zeros((max(wanted, 0), source.shape[1], 3))
    if cells < 1 or wanted < 1:
        return out
    i = max(last_below(edges, 0, cells, target[0] / scale + origin) - 2, 0)
    while i > 0 and (edges[i] - origin) * scale >= target[0]:
        i -= 1
    j = 0
    while i < cells and j < wanted:
        a, b = (edges[i] - origin) * scale, (edges[i + 1] - origin) * scale
        c, d = target[j], target[j + 1]
        if a <= c < d < b:
            # The usual case: target cells that lie whole within one of the source's.
            inverse = 1 / (b - a)
            while a <= c < d < b:
                centre, half = ((c - a) - (b - d)) * inverse, (d - c) * inverse
                for channel in range(source.shape[1]):
                    piece = narrowed(get(source, i, channel), centre, half)
                    add(out, j, channel, half if is_mass else 1.0, piece)
                j += 1
                c, d = (d, target[j + 1]) if j < wanted else (d, d)
            continue
        low, high = max(a, c), min(b, d)
        is_point = False
        if high == low:
            if is_mass:
                is_point = a == b and (a < d or c == d or j == wanted - 1)
            else:
                is_point = c == d and c < b
        if high > low or is_point:
            own = (
                (((low - a) - (b - high)) / (b - a), (high - low) / (b - a))
                if b > a
                else (0.0, 1.0)
            )
            new = (
                (((low - c) - (d - high)) / (d - c), (high - low) / (d - c))
                if d > c
                else (0.0, 1.0)
            )
            weight = own[1] if is_mass else new[1]
            for channel in range(source.shape[1]):
                piece = narrowed(get(source, i, channel), own[0], own[1])
                add(out, j, channel, weight, widened(piece, new[0], new[1]))
        if is_point:
            i, j = i + is_mass, j + (not is_mass)
        elif b < d or (b == d and (a < b or not is_mass)):
            i += 1
        else:
            j += 1
    return out


@helper
def sampled(edges: Array, source: Array, origin: float, scale: float, target: Array) -> Array:
    """As `project` for values, but only at each target cell's start: for point masses."""
    out = np.zeros((target.size - 1, source.shape[1], 3))
    for j in range(out.shape[0]):
        x = target[j]
        i = min(max(last_below(edges, 0, edges.size, x / scale + origin), 0), edges.size - 2)
        while i and (edges[i] - origin) * scale > x:
            i -= 1
        a, b = (edges[i] - origin) * scale, (edges[i + 1] - origin) * scale
        u = min(((x - a) - (b - x)) / (b - a), 1.0) if b > a else 0.0
        for channel in range(source.shape[1]):
            out[j, channel, 0] = value_at(get(source, i, channel), u)
    return out


@helper
def refined(
    edges: Array, marks: Array, widths: Array, held: Array, keeps_corners: bool, extends: bool
) -> Array:
    """`edges`, with each of `marks` at which a cell is wider than its entry in `widths`.

    A width of 0 or less marks a corner, which is kept exactly if `keeps_corners`. A cell is left
    whole if it `held` nothing. If it `extends`, the result also reaches as far as the marks.
    """
    if edges.size == 0:
        return marks if extends else edges
    out, count, mark = np.empty(edges.size + marks.size), 0, 0
    while mark < marks.size and marks[mark] < edges[0]:
        width = abs(widths[mark])
        if extends:
            is_kept = widths[mark] <= 0 and keeps_corners
            if is_kept or edges[0] - marks[mark] > 0.3 * width:
                out[count], count = marks[mark], count + 1
            elif mark == 0:
                out[count], count = edges[0] - width, count + 1
        mark += 1
    for cell in range(edges.size - 1):
        low, high = edges[cell], edges[cell + 1]
        out[count], count = low, count + 1
        while mark < marks.size and marks[mark] < high:
            room, width = min(marks[mark] - low, high - marks[mark]), abs(widths[mark])
            is_kept = widths[mark] <= 0 and keeps_corners and room > 1e-8
            if (extends or held[cell] != 0) and (
                is_kept or (high - low > 1.5 * width and room > 0.3 * width)
            ):
                low = marks[mark]
                out[count], count = low, count + 1
            mark += 1
    out[count], count = edges[-1], count + 1
    while extends and mark < marks.size:
        if marks[mark] > edges[-1]:
            out[count], count = marks[mark], count + 1
        mark += 1
    return out[:count]


@helper
def mapped(values: Array, origin: float, scale: float) -> Array:
    """(values − origin) × scale."""
    out = np.empty(values.size)
    for index in range(values.size):
        out[index] = (values[index] - origin) * scale
    return out


@inner
def _spacing(marks: Array, x: float) -> float:
    """The narrower of the gaps of `marks` beside x, or infinity outside them."""
    if marks.size < 2 or not marks[0] <= x <= marks[-1]:
        return math.inf
    row = min(last_below(marks, 0, marks.size, x), marks.size - 2)
    gap = marks[row + 1] - marks[row]
    if row and x == marks[row] and marks[row] > marks[row - 1]:
        gap = min(gap, marks[row] - marks[row - 1]) if gap else marks[row] - marks[row - 1]
    return float(gap) if gap else math.inf


@kernel
def laid_out(outline: Array, guides: Array, corners: Array) -> tuple[Array, Array]:
    """Edges across `outline`, as close as it and `guides` are, and on every corner between.

    All three rise. Also returns the width wanted at each edge, negative at a corner.
    """
    most = outline.size + guides.size + corners.size
    edges, widths, count = np.empty(most), np.empty(most), 0
    low, high = outline[0], outline[-1]
    first = second = third = 0
    for _ in range(most):
        a = outline[first] if first < outline.size else math.inf
        b = guides[second] if second < guides.size else math.inf
        corner = corners[third] if third < corners.size else math.inf
        x = min(a, b, corner)
        is_corner = x == corner
        if is_corner:
            third += 1
        elif x == a:
            first += 1
        else:
            second += 1
        if x < low or x > high or (count and x - edges[count - 1] <= 3e-12 * abs(x) and x < high):
            continue
        width = min(_spacing(outline, x), _spacing(guides, x), high - low)
        if count and x == edges[count - 1]:
            continue
        is_end = not low < x < high
        if is_corner or is_end or min(x - edges[count - 1], corner - x) > 0.4 * width:
            edges[count], widths[count] = x, -width if is_corner else width
            count += 1
    return edges[:count], widths[:count]


@kernel
def inner_points(edges: Array, are_nodes: bool) -> Array:
    """Three points in each cell, then the last edge: its nodes, or where its masses are cut."""
    points = np.empty(3 * edges.size - 2)
    for cell in range(edges.size - 1):
        middle, half = (edges[cell] + edges[cell + 1]) / 2, (edges[cell + 1] - edges[cell]) / 2
        if are_nodes:
            points[3 * cell], points[3 * cell + 1] = middle - NODE * half, middle
            points[3 * cell + 2] = middle + NODE * half
        else:
            points[3 * cell], points[3 * cell + 1] = edges[cell], middle - _SPLIT * half
            points[3 * cell + 2] = middle + _SPLIT * half
    points[-1] = edges[-1]
    return points


@kernel
def from_masses(masses: Array) -> Array:
    """A population of one channel, from the three masses that each cell is cut into."""
    out = np.empty((masses.size // 3, 1, 3))
    for cell in range(out.shape[0]):
        left, right = masses[3 * cell], masses[3 * cell + 2]
        whole = left + masses[3 * cell + 1] + right
        bend = (left + right - (1 - _SPLIT) * whole) / (0.4 * _SPLIT)
        put(out, cell, 0, (whole, (right - left) / 0.4, bend))
    return out


@kernel
def from_values(values: Array) -> Array:
    """A function from its values by channel: before the cells, at each node, and after them."""
    cells = values.shape[1] // 3
    out = np.zeros((cells + 2, values.shape[0], 3))
    for channel in range(values.shape[0]):
        row = values[channel]
        out[0, channel, 0], out[-1, channel, 0] = row[0], row[-1]
        for cell in range(cells):
            at = 3 * cell + 1
            put(out, cell + 1, channel, from_nodes(row[at], row[at + 1], row[at + 2]))
    return out
