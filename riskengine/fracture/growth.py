"""Growing one crack: its size and depth against cycles."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.laws import Law

# With retardation, no more rows of a spectrum than this are applied: a few seconds' work.
MOST_ROWS_APPLIED = 500_000_000
# Knots this far apart in ln a hold ln a to about 1e-7 between them.
_KNOT_SPACING = 0.001
_MOST_KNOTS = 40_000
_BETA_ERROR = 4e-5
_JUST_UNDER = 1 - 1e-12

Ending = Literal["size", "unstable", "stopped", "too long"]


def tip_alphas(shape: Shape, size: ArrayLike, depth: ArrayLike = math.inf) -> tuple[Array, Array]:
    """K/σ at the surface and at the deepest point. Through the thickness, they are equal."""
    from riskengine.fracture.geometry_kernels import alphas_at

    sizes, depths = np.broadcast_arrays(np.asarray(size, float), np.asarray(depth, float))
    along, down = alphas_at(shape, sizes.flatten(), depths.flatten())
    return along.reshape(sizes.shape), down.reshape(sizes.shape)


def growth_rates(
    law: Law, peaks: ArrayLike, valleys: ArrayLike, alpha: float = 1.0, size: float = 1e30
) -> Array:
    """da/dN for cycles between these stresses, at a crack of this K/σ and size."""
    from riskengine.fracture.law_kernels import rates_at

    cycles = np.column_stack((peaks, valleys, np.ones(np.size(peaks)))).astype(float, order="C")
    return rates_at(law, cycles, float(alpha), float(size))


@dataclass(frozen=True, eq=False)
class Crack:
    """A crack's history. A depth is infinite once the crack is through the thickness.

    It ends at the size asked for, where the law's toughness makes it unstable, where it stopped
    growing, or where it was taking too long.
    """

    shape: Shape
    cycles: Array
    sizes: Array
    depths: Array
    ending: Ending = "size"

    @classmethod
    def of_fixed_shape(cls, shape: Shape, start: float, end: float) -> Crack:
        """The sizes that a crack passes through if it keeps its aspect. It has no times."""
        wall = shape.thickness / shape.aspect if shape.aspect else 0.0
        sizes = np.unique(np.clip([start, wall * _JUST_UNDER, wall, end], start, end))
        depths = np.where(sizes < wall, shape.aspect * sizes, math.inf)
        return cls(shape, np.zeros(sizes.size), sizes, depths)

    @property
    def breakthrough(self) -> float | None:
        """The size at which a part-through crack reaches the far face, if it does."""
        is_through = np.isinf(self.depths)
        return float(self.sizes[is_through.argmax()]) if is_through[-1] > is_through[0] else None

    def depth_at(self, size: ArrayLike) -> Array:
        """The depth at a size. Below the first size, the crack has its first aspect."""
        sizes, is_part = np.asarray(size, dtype=float), np.isfinite(self.depths)
        if not is_part[0]:
            depths = self.shape.aspect * sizes if self.shape.aspect else sizes + math.inf
            return np.where(depths < self.shape.thickness, depths, math.inf)
        known = self.sizes[is_part]
        depths = sizes * np.interp(sizes, known, self.depths[is_part] / known)
        depths = np.minimum(depths, self.shape.thickness * _JUST_UNDER)
        return np.where(sizes >= (self.breakthrough or math.inf), math.inf, depths)

    def alpha(self, size: ArrayLike) -> Array:
        """K/σ at a size: the larger of the two tips'."""
        return np.maximum(*tip_alphas(self.shape, size, self.depth_at(size)))

    def cycles_at(self, size: ArrayLike) -> Array:
        """The cycles taken to reach a size."""
        return np.interp(np.log(size), np.log(self.sizes), self.cycles)

    def kinks(self) -> Array:
        """The sizes inside its span at which K/σ turns or steps."""
        sizes = np.append(self.shape.sizes, self.breakthrough or 0.0)
        return np.unique(sizes[(sizes > self.sizes[0]) & (sizes < self.sizes[-1])])

    def until(self, size: float) -> Crack:
        """The history up to a size."""
        if size >= self.sizes[-1]:
            return self
        size = max(size, float(self.sizes[0]))
        kept = self.sizes < size * (1 - 1e-9)
        cycles = np.append(self.cycles[kept], self.cycles_at(size) if kept.any() else 0.0)
        depths = np.append(self.depths[kept], self.depth_at(size))
        return Crack(self.shape, cycles, np.append(self.sizes[kept], size), depths)

    def first_size(
        self, fails: Callable[[Array], ArrayLike], corners: ArrayLike = ()
    ) -> float | None:
        """The smallest size in its span that `fails`. That may change suddenly at `corners`."""
        first, last = self.sizes[0], self.sizes[-1]
        marks = np.append(self.kinks(), corners)
        sizes = np.concatenate((np.geomspace(first, last, 200), marks, marks * _JUST_UNDER))
        sizes = np.unique(np.clip(sizes, first, last))
        for _ in range(9):
            failed = np.flatnonzero(fails(sizes))
            if not failed.size:
                return None
            if not failed[0]:
                return float(sizes[0])
            sizes = np.linspace(sizes[failed[0] - 1], sizes[failed[0]], 17)
        return float(sizes[-1])

    def betas(self) -> tuple[Array, Array]:
        """Sizes from 0, and a β for `alpha` that is straight between them. A step repeats one."""

        def beta(sizes: Array) -> Array:
            sizes = np.maximum(sizes, 1e-9 * self.sizes[0])
            return self.alpha(sizes) / np.sqrt(np.pi * sizes)

        first, last = self.sizes[0], self.sizes[-1]
        marks = np.append(self.shape.sizes, self.breakthrough or 0.0)
        marks = marks[(marks > 0) & (marks <= last)]
        steps = marks[~np.isclose(beta(marks * _JUST_UNDER), beta(marks), rtol=1e-7, atol=0)]
        outline = np.geomspace(first, last, int(math.log(last / first)) + 2)
        sizes = np.unique(np.concatenate(([0.0], outline, marks, steps * _JUST_UNDER)))
        values = beta(sizes)
        for _ in range(12):
            middles = (sizes[:-1] + sizes[1:]) / 2
            exact = beta(middles)
            is_off = np.abs((values[:-1] + values[1:]) / 2 - exact) > _BETA_ERROR * exact
            places = np.flatnonzero(is_off & (np.diff(sizes) > 1e-3 * middles))
            if not places.size:
                break
            sizes = np.insert(sizes, places + 1, middles[places])
            values = np.insert(values, places + 1, exact[places])
        sizes[np.searchsorted(sizes, steps * _JUST_UNDER)] = steps
        return np.maximum.accumulate(sizes), values


def _condensed(law: Law, cycles: Array) -> Array:
    """The same block in fewer rows. Under a power law, one row does it."""
    if not law.is_power:
        levels, place = np.unique(cycles[:, 0] + 1j * cycles[:, 1], return_inverse=True)
        return np.column_stack((levels.real, levels.imag, np.bincount(place, cycles[:, 2])))
    highest = cycles[:, 0].max()
    unit = law._replace(log_coefficient=0.0)
    worth = growth_rates(unit, cycles[:, 0] / highest, cycles[:, 1] / highest) @ cycles[:, 2]
    return np.array([[highest, 0.0, worth]])


def _averaged(shape: Shape, law: Law, cycles: Array, span: tuple[float, float, float]) -> Crack:
    from riskengine.fracture import averaged_kernels as k

    start, end, _ = span
    steps, is_stopped = k.integrate(shape, law, _condensed(law, cycles), *span)
    s = steps[:, k.S]
    u, blocks = steps[:, k.U], steps[:, k.BLOCKS]
    if s.size > 1:
        even = np.linspace(s[0], s[-1], min(int((s[-1] - s[0]) / _KNOT_SPACING), _MOST_KNOTS) + 2)
        is_needed = (steps[:, k.IS_KINK] > 0) | (np.diff(s, prepend=s[0]) < 10 * _KNOT_SPACING)
        knots = np.union1d(even, s[is_needed])
        row = np.clip(s.searchsorted(knots), 1, s.size - 1)
        width = s[row] - s[row - 1]
        t = (knots - s[row - 1]) / width

        def cubic(values: Array, first: int, last: int) -> Array:
            rise = values[row] - values[row - 1]
            early, late = width * steps[row, first] - rise, rise - width * steps[row, last]
            return np.asarray(values[row - 1] + t * (rise + (1 - t) * (early + t * (late - early))))

        s, u = knots, cubic(u, k.U_START, k.U_END)
        blocks = np.maximum.accumulate(cubic(blocks, k.BLOCKS_START, k.BLOCKS_END))
    sizes = np.clip(np.maximum.accumulate(np.exp(s - u / 2)), start, end)
    sizes[sizes < start * (1 + 1e-12)] = start
    sizes[sizes > end * (1 - 1e-9)] = end
    depths = np.exp(s + u / 2) * (shape.aspect > 0)
    ending: Ending = "stopped" if is_stopped else "size"
    return Crack(shape, blocks * cycles[:, 2].sum(), sizes, depths, ending)


def grow(
    shape: Shape,
    law: Law,
    cycles: Array,
    sizes: tuple[float, float],
    retardation: tuple[float, float, float] | None = None,
    most_cycles: float = math.inf,
    *,
    leaps: bool = True,
) -> Crack:
    """Grow a crack between two `sizes`, under a repeated block of `cycles`.

    `retardation` is Willenborg's shut-off ratio, threshold and flow stress. Only then does the
    order of the cycles matter, and do `most_cycles` and `leaps` (over like blocks) save work.
    """
    unstable = law.toughness / cycles[:, 0].max()
    span = (float(sizes[0]), float(sizes[1]), float(unstable))
    if retardation is None:
        crack = _averaged(shape, law, cycles, span)
    else:
        from riskengine.fracture import retarded_kernels as k

        model, limits = k.Willenborg(*map(float, retardation)), (most_cycles, MOST_ROWS_APPLIED)
        knots, outcome = k.follow(
            shape, law, model, cycles.T.copy(), span, (float(limits[0]), float(limits[1])), leaps
        )
        endings: dict[int, Ending] = {k.ENDED: "size", k.STOPPED: "stopped", k.TOO_LONG: "too long"}
        times = np.maximum.accumulate(knots[:, 0])
        crack = Crack(shape, times, np.minimum(knots[:, 1], span[1]), knots[:, 2], endings[outcome])
    is_through = (crack.depths == 0) | (crack.depths > shape.thickness * (1 - 1e-9))
    crack = replace(crack, depths=np.where(is_through, math.inf, crack.depths))
    if math.isinf(unstable):
        return crack
    size = crack.first_size(lambda size: crack.alpha(size) >= unstable)
    if size is None and crack.ending == "size" and crack.sizes[-1] < span[1]:
        size = float(crack.sizes[-1])
    return crack if size is None else replace(crack.until(size), ending="unstable")
