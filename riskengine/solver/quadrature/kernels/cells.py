"""Functions of age, and populations spread over age, on cells (Eq. 8).

Across a cell, u runs from −1 to 1. A *function* is a cubic in u on each cell, in one or more
channels, and may jump between cells. Its `cubics` are by cell × channels + channel, and by power.
A *population* is four masses on each cell, at Gauss's four nodes. They are the weights of a rule
that integrates against its density, so that a product with a function is one product per node.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.fours import Four, four, four_at, put_four
from riskengine.solver.quadrature.kernels.records import TABLE_CHANNELS, Row

NODES = 4
_INNER, _OUTER = (math.sqrt(3 / 7 + side * 2 / 7 * math.sqrt(1.2)) for side in (-1, 1))
GAUSS_U = (-_OUTER, -_INNER, _INNER, _OUTER)
_HEAVY = (18 + math.sqrt(30)) / 72
GAUSS_WEIGHTS = (0.5 - _HEAVY, _HEAVY, _HEAVY, 0.5 - _HEAVY)
# Functions are sampled at Lobatto's nodes, which include the cell's ends.
LOBATTO = math.sqrt(0.2)
LOBATTO_U = (-1.0, -LOBATTO, LOBATTO, 1.0)

# By power of u and node: the cubics that are 1 at one of Gauss's nodes, and 0 at the others.
_BASIS = np.linalg.inv(np.vander(GAUSS_U, increasing=True))
# By node and power of u: the same, each over its node's weight.
_DENSITY_BASIS = np.ascontiguousarray((_BASIS / GAUSS_WEIGHTS).T)

# A cell is cut at a mark if it is this many times as wide as the mark asks for,
_TOO_WIDE = 1.5
# and the cut leaves this share of that width on either side.
_LEAST_ROOM = 0.3
# A cell under this share of the width that is wanted has no error to speak of.
_NARROW = 0.3


@leaf
def last_at_most(values: Array, first: int, end: int, x: float) -> int:
    """The index of the last of `values[first:end]` that is at most x, or else `first`."""
    # Unsigned and without branches, since it runs for every node.
    low, left = np.uint64(first), np.uint64(end - first)
    while left > 1:
        half = left >> np.uint64(1)
        low += half * np.uint64(values[low + half] <= x)
        left -= half
    return int(np.int64(low))


# These give slices, since code that counts no references must never return an array.
@leaf
def edges_of(record: Row) -> slice:
    """Where the edges of a cohort, a function or a leg's table lie among all."""
    return slice(record.first_edge, record.first_edge + record.cells + 1)


@leaf
def rows_of(function: Row) -> slice:
    """Where a function's cubics lie among all."""
    return slice(function.first_row, function.first_row + function.cells * function.channels)


@leaf
def table_rows_of(leg: Row) -> slice:
    """Where the cubics of a leg's shared table lie in `Hazards.tables`."""
    return slice(TABLE_CHANNELS * leg.first_edge, TABLE_CHANNELS * (leg.first_edge + leg.cells))


@leaf
def first_row_of(cohort: Row, channel: int) -> int:
    """Where a cohort's cells start in `State.masses`, for one member × populations + population."""
    return int(cohort.first_mass + channel * cohort.cells)


@leaf
def cubic_at(cubics: Array, row: int, u: float) -> float:
    """One cubic's value."""
    return float(cubics[row, 0] + u * (cubics[row, 1] + u * (cubics[row, 2] + u * cubics[row, 3])))


@leaf
def cubic_on(cubic: Four, u: Four) -> Four:
    """A cubic's values at four places."""
    return cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3]))


@leaf
def mean_of(cubics: Array, row: int) -> float:
    """One cubic's mean over its cell."""
    return float(cubics[row, 0] + cubics[row, 2] * (1 / 3))


@leaf
def cubic_through(a: float, b: float, c: float, d: float) -> Four:
    """The cubic with four values at Lobatto's nodes."""
    across = 1 / (1 - LOBATTO * LOBATTO)
    square = ((a + d) - (b + c)) * (0.5 * across)
    inner_slope = (c - b) * (0.5 / LOBATTO)
    cube = ((d - a) * 0.5 - inner_slope) * across
    return four((b + c) * 0.5 - square * LOBATTO**2, inner_slope - cube * LOBATTO**2, square, cube)


@leaf
def put_sampled(cubics: Array, row: int, a: float, b: float, c: float, d: float) -> None:
    """Store the cubic through four values at Lobatto's nodes."""
    put_four(cubics, row, 0, cubic_through(a, b, c, d))


@leaf
def combined(rows: Array, factors: Four) -> Four:
    """The sum of four rows of an array, each times its factor."""
    first = four_at(rows, 0, 0) * factors[0] + four_at(rows, 1, 0) * factors[1]
    return first + (four_at(rows, 2, 0) * factors[2] + four_at(rows, 3, 0) * factors[3])


@leaf
def density_of(masses: Four) -> Four:
    """The cubic density of a cell's four masses. Its mean over the cell is their sum."""
    return combined(_DENSITY_BASIS, masses)


@leaf
def shares_at(u: float) -> Four:
    """How a mass at u is shared among the four nodes, so that its first four moments are kept."""
    return combined(_BASIS, four(1.0, u, u * u, u * u * u))


@leaf
def nodes_of(piece: tuple[float, float]) -> Four:
    """The u of Gauss's nodes on a piece of a cell. See `piece_in`."""
    return piece[0] + piece[1] * four(*GAUSS_U)


@leaf
def masses_in(piece: tuple[float, float], masses: Four) -> Four:
    """The four masses of a piece of a cell, from the cell's own."""
    return cubic_on(density_of(masses), nodes_of(piece)) * (piece[1] * four(*GAUSS_WEIGHTS))


@leaf
def piece_in(start: float, end: float, low: float, high: float) -> tuple[float, float]:
    """The centre and the half-width, in u, of the piece from `low` to `high` of a cell."""
    if not end > start:
        return 0.0, 1.0
    inverse = 1 / (end - start)
    return ((low - start) - (end - high)) * inverse, (high - low) * inverse


@inner
def project(
    edges: Array, cubics: Array, channels: int, first_channel: int, target: Array, out: Array
) -> None:
    """Put a function on the nodes of the cells `target`, into `out` by channel and node.

    The values are those of the nearest cubic on each cell, so a population's sum against them is
    its exact integral against the function. Beyond its own edges, the function is 0.
    """
    cells, count = edges.size - 1, out.shape[0]
    source = last_at_most(edges, 0, cells, target[0])
    for cell in range(target.size - 1):
        start, end, at = target[cell], target[cell + 1], NODES * cell
        while source < cells - 1 and edges[source + 1] <= start:
            source += 1
        if edges[source] <= start and end <= edges[source + 1]:
            u = nodes_of(piece_in(edges[source], edges[source + 1], start, end))
            for channel in range(count):
                cubic = four_at(cubics, source * channels + first_channel + channel, 0)
                put_four(out, channel, at, cubic_on(cubic, u))
            continue
        for channel in range(count):
            put_four(out, channel, at, four(0.0, 0.0, 0.0, 0.0))
        piece = source
        while piece < cells and edges[piece] < end:
            low, high = max(start, edges[piece]), min(end, edges[piece + 1])
            if high > low:
                in_source = piece_in(edges[piece], edges[piece + 1], low, high)
                row = piece * channels + first_channel
                _add_piece(cubics, row, in_source, piece_in(start, end, low, high), out, at)
            piece += 1


@leaf
def _add_piece(
    cubics: Array,
    row: int,
    in_source: tuple[float, float],
    in_target: tuple[float, float],
    out: Array,
    at: int,
) -> None:
    """Add a piece of one cell's cubics to the nodes of another cell that holds the piece."""
    u, t = nodes_of(in_source), nodes_of(in_target)
    weights = in_target[1] * four(*GAUSS_WEIGHTS)
    a, b, c, d = GAUSS_WEIGHTS
    per_weight = four(1 / a, 1 / b, 1 / c, 1 / d)
    # What a value at each of the piece's nodes adds to the cell's, which every channel shares.
    first, second = shares_at(t[0]) * per_weight, shares_at(t[1]) * per_weight
    third, fourth = shares_at(t[2]) * per_weight, shares_at(t[3]) * per_weight
    for channel in range(out.shape[0]):
        values = cubic_on(four_at(cubics, row + channel, 0), u) * weights
        added = (first * values[0] + second * values[1]) + (third * values[2] + fourth * values[3])
        put_four(out, channel, at, four_at(out, channel, at) + added)


@inner
def cut_cells(
    edges: Array, marks: Array, widths: Array, keeps_corners: bool, extends: bool, out: Array
) -> int:
    """Write `edges` to `out`, with each of `marks` that is needed. Returns the count of edges.

    A mark is needed where a cell is wider than the mark's entry in `widths`. A width of 0 or less
    is that of a corner, which is always needed if `keeps_corners`. If the result `extends`, it
    also reaches as far as the marks do.
    """
    count, mark = 0, 0
    first_edge = edges[0] if edges.size else math.inf
    while mark < marks.size and marks[mark] < first_edge:
        width, is_corner = abs(widths[mark]), widths[mark] <= 0 and keeps_corners
        if extends and (is_corner or first_edge - marks[mark] > _LEAST_ROOM * width):
            out[count], count = marks[mark], count + 1
        elif extends and mark == 0:
            out[count], count = first_edge - width, count + 1
        mark += 1
    for cell in range(edges.size - 1):
        low, high = edges[cell], edges[cell + 1]
        out[count], count = low, count + 1
        while mark < marks.size and marks[mark] < high:
            room, width = min(marks[mark] - low, high - marks[mark]), abs(widths[mark])
            is_corner = widths[mark] <= 0 and keeps_corners and room > 1e-8 + 1e-13 * abs(low)
            if is_corner or (high - low > _TOO_WIDE * width and room > _LEAST_ROOM * width > 0):
                low = marks[mark]
                out[count], count = low, count + 1
            mark += 1
    if edges.size:
        out[count], count = edges[-1], count + 1
    while extends and mark < marks.size:
        if marks[mark] > out[count - 1]:
            out[count], count = marks[mark], count + 1
        mark += 1
    return count


@inner
def _spacing(marks: Array, x: float) -> float:
    """The narrower of the gaps of `marks` beside x, or infinity outside them."""
    if marks.size < 2 or not marks[0] <= x <= marks[-1]:
        return math.inf
    row = last_at_most(marks, 0, marks.size - 1, x)
    gap = marks[row + 1] - marks[row]
    if row and x == marks[row] and marks[row] > marks[row - 1]:
        gap = min(gap, marks[row] - marks[row - 1]) if gap else marks[row] - marks[row - 1]
    return float(gap) if gap else math.inf


@kernel
def laid_out(outline: Array, guides: Array, corners: Array, parts: int) -> tuple[Array, Array]:
    """Edges across `outline`, as close as it and `guides` are, and on every corner between.

    All three are rising ages. Each cell is then cut into so many `parts`, or fewer if it is narrow.
    Also returns the width wanted at each edge, negative at a corner.
    """
    most = outline.size + guides.size + corners.size
    room = most * parts
    edges, widths, count = np.empty(room), np.empty(room), 0
    low, high = outline[0], outline[-1]
    in_outline = in_guides = in_corners = 0
    for _ in range(most):
        own = outline[in_outline] if in_outline < outline.size else math.inf
        guide = guides[in_guides] if in_guides < guides.size else math.inf
        corner = corners[in_corners] if in_corners < corners.size else math.inf
        x = min(own, guide, corner)
        is_corner = x == corner
        if is_corner:
            in_corners += 1
        elif x == own:
            in_outline += 1
        else:
            in_guides += 1
        gap = x - edges[count - 1] if count else math.inf
        if x < low or x > high or gap == 0 or (gap <= 3e-12 * abs(x) and x < high):
            continue
        width = min(_spacing(outline, x), _spacing(guides, x), high - low)
        is_end = not low < x < high
        if not (is_corner or is_end or min(gap, corner - x) > 0.4 * width):
            continue
        width /= parts
        if count and width > 0:
            own = math.ceil(min(gap / (_NARROW * width), parts))
            width = min(width, max(gap / own, _NARROW * width))
            for part in range(own - 1, 0, -1):
                edges[count], widths[count], count = x - part * gap / own, width, count + 1
        edges[count], widths[count], count = x, -width if is_corner else width, count + 1
    return edges[:count], widths[:count]


@kernel
def sample_ages(edges: Array) -> Array:
    """Lobatto's four nodes in each cell. The ends are just inside it, in case of a jump there."""
    ages = np.empty(NODES * (edges.size - 1))
    for cell in range(edges.size - 1):
        start, end = edges[cell], edges[cell + 1]
        for node in range(NODES):
            ages[NODES * cell + node] = sample_age(start, end, LOBATTO_U[node])
    return ages


@leaf
def sample_age(start: float, end: float, u: float) -> float:
    """The age at u, kept from the cell's ends by more than the rounding of an age."""
    width = end - start
    margin = min(1e-9 * min(width, 1.0) + 2e-14 * abs(end), width / 8)
    return min(max(start + width * (1 + u) / 2, start + margin + 2e-16 * width), end - margin)


@kernel
def from_samples(values: Array) -> Array:
    """A function's cubics, from its values by channel at `sample_ages`."""
    channels, cells = values.shape[0], values.shape[1] // NODES
    cubics = np.empty((cells * channels, 4))
    for cell in range(cells):
        for channel in range(channels):
            row, at = values[channel], NODES * cell
            put_sampled(
                cubics, cell * channels + channel, row[at], row[at + 1], row[at + 2], row[at + 3]
            )
    return cubics


@kernel
def values_at(edges: Array, cubics: Array, ages: Array) -> Array:
    """A function's values, by channel and age. Its first and last cells run on."""
    cells = edges.size - 1
    channels = cubics.shape[0] // cells
    values = np.empty((channels, ages.size))
    cell = 0
    for index in range(ages.size):
        if not edges[cell] <= ages[index] < edges[cell + 1]:
            cell = last_at_most(edges, 0, cells, ages[index])
        u = piece_in(edges[cell], edges[cell + 1], ages[index], ages[index])[0]
        for channel in range(channels):
            values[channel, index] = cubic_at(cubics, cell * channels + channel, u)
    return values


@leaf
def mapped(old: Array, new: Array, first: int, end: int, age: float) -> float:
    """The age in `new` of an age in `old`, on straight lines between the knots `first` to `end`."""
    knot = last_at_most(old, first, end - 1, age)
    slope = (new[knot + 1] - new[knot]) / (old[knot + 1] - old[knot])
    # Counted from the later knot, since the first is so early that it has no digits to spare.
    return float(new[knot + 1] + (age - old[knot + 1]) * slope)
