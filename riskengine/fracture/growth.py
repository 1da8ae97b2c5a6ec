"""Growing one crack: its size and depth against cycles.

`grow` calls one of two kernels. Without retardation, `averaged_kernels.py` integrates the block's
mean rate. With it, `retarded_kernels.py` applies the cycles in their order. The kernels are
imported only when they are called, since importing numba is slow.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.laws import Law, Willenborg

# With retardation, no more rows of a spectrum than this are applied: a few seconds' work.
MOST_ROWS_APPLIED = 500_000_000
# Knots this far apart in ln a hold ln a to about 1e-7 between them.
_KNOT_SPACING = 0.001
_MOST_KNOTS = 40_000
# The relative error allowed in a table of β that is straight between its rows.
_BETA_ERROR = 4e-5
# A size times this is on the near side of a step at that size.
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
    """One crack's history, as knots of time, size and depth."""

    shape: Shape
    """The part that it is in."""
    cycles: Array
    """The cycles since the first knot."""
    sizes: Array
    """The length along the surface at each knot, in the case's unit."""
    depths: Array
    """The depth at each knot. It is infinite once the crack is through the thickness."""
    ending: Ending = "size"
    """Why it ends: at the size asked for, where the law's toughness makes it unstable, where it
    stopped growing, or because it was taking too long."""

    @classmethod
    def of_fixed_shape(cls, shape: Shape, start: float, end: float) -> Crack:
        """The sizes that a crack passes through if it keeps its aspect. It has no times."""
        breakthrough = shape.thickness / shape.aspect if shape.aspect else 0.0
        sizes = np.unique(
            np.clip([start, breakthrough * _JUST_UNDER, breakthrough, end], start, end)
        )
        depths = np.where(sizes < breakthrough, shape.aspect * sizes, math.inf)
        return cls(shape, np.zeros(sizes.size), sizes, depths)

    @property
    def breakthrough(self) -> float | None:
        """The size at which a part-through crack reaches the far face, if it does."""
        is_through = np.isinf(self.depths)
        if is_through[0] or not is_through[-1]:
            return None
        return float(self.sizes[is_through.argmax()])

    def depth_at(self, size: ArrayLike) -> Array:
        """The depth at a size. Below the first size, the crack has its first aspect."""
        sizes, is_part_through = np.asarray(size, dtype=float), np.isfinite(self.depths)
        if not is_part_through[0]:
            depths = self.shape.aspect * sizes if self.shape.aspect else sizes + math.inf
            return np.where(depths < self.shape.thickness, depths, math.inf)
        known = self.sizes[is_part_through]
        depths = sizes * np.interp(sizes, known, self.depths[is_part_through] / known)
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
        """The smallest size in its span at which `fails` is true, or None if there is none.

        It tries 200 sizes, and both sides of every kink and of `corners`, where the answer may
        change suddenly. Then it narrows the first failing interval, 16 times in each round.
        """
        first, last = self.sizes[0], self.sizes[-1]
        kinks = np.append(self.kinks(), corners)
        sizes = np.concatenate((np.geomspace(first, last, 200), kinks, kinks * _JUST_UNDER))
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
        """A table of sizes from 0, and of β, which is straight between its rows.

        Intervals are halved until they are straight to `_BETA_ERROR`. A step repeats its size.
        """

        def beta(sizes: Array) -> Array:
            sizes = np.maximum(sizes, 1e-9 * self.sizes[0])
            return self.alpha(sizes) / np.sqrt(np.pi * sizes)

        first, last = self.sizes[0], self.sizes[-1]
        kinks = np.append(self.shape.sizes, self.breakthrough or 0.0)
        kinks = kinks[(kinks > 0) & (kinks <= last)]
        steps = kinks[~np.isclose(beta(kinks * _JUST_UNDER), beta(kinks), rtol=1e-7, atol=0)]
        outline = np.geomspace(first, last, int(math.log(last / first)) + 2)
        sizes = np.unique(np.concatenate(([0.0], outline, kinks, steps * _JUST_UNDER)))
        values = beta(sizes)
        for _ in range(12):
            middles = (sizes[:-1] + sizes[1:]) / 2
            exact = beta(middles)
            is_off = np.abs((values[:-1] + values[1:]) / 2 - exact) > _BETA_ERROR * exact
            rows = np.flatnonzero(is_off & (np.diff(sizes) > 1e-3 * middles))
            if not rows.size:
                break
            sizes = np.insert(sizes, rows + 1, middles[rows])
            values = np.insert(values, rows + 1, exact[rows])
        sizes[np.searchsorted(sizes, steps * _JUST_UNDER)] = steps
        return np.maximum.accumulate(sizes), values


def _condensed(law: Law, cycles: Array) -> Array:
    """The same block in fewer rows, for growth that does not depend on their order.

    Equal rows are merged. Under a power law, some count of cycles from 0 to the highest peak gives
    the same growth as the whole block at every size, so one row is enough.
    """
    if not law.is_power:
        # As complex numbers, pairs of stresses sort much faster than rows do.
        levels, level = np.unique(cycles[:, 0] + 1j * cycles[:, 1], return_inverse=True)
        return np.column_stack((levels.real, levels.imag, np.bincount(level, cycles[:, 2])))
    highest = cycles[:, 0].max()
    unit = law._replace(log_coefficient=0.0)
    equivalent_count = (
        growth_rates(unit, cycles[:, 0] / highest, cycles[:, 1] / highest) @ cycles[:, 2]
    )
    return np.array([[highest, 0.0, equivalent_count]])


def _between_steps(steps: Array) -> tuple[Array, Array, Array]:
    """s, u and the blocks at close knots, by cubic Hermite interpolation between the steps.

    `averaged_kernels.py` defines those three, and the columns of `steps`.
    """
    from riskengine.fracture import averaged_kernels as kernels

    s, u, blocks = steps[:, kernels.S], steps[:, kernels.U], steps[:, kernels.BLOCKS]
    if s.size == 1:
        return s, u, blocks
    even = np.linspace(s[0], s[-1], min(int((s[-1] - s[0]) / _KNOT_SPACING), _MOST_KNOTS) + 2)
    # The ends of short steps are kept too, since the rate changes fast there.
    is_short = np.diff(s, prepend=s[0]) < 10 * _KNOT_SPACING
    knots = np.union1d(even, s[(steps[:, kernels.IS_KINK] > 0) | is_short])
    row = np.clip(s.searchsorted(knots), 1, s.size - 1)
    width = s[row] - s[row - 1]
    t = (knots - s[row - 1]) / width

    def cubic(values: Array, start_slope: int, end_slope: int) -> Array:
        rise = values[row] - values[row - 1]
        early, late = width * steps[row, start_slope] - rise, rise - width * steps[row, end_slope]
        return np.asarray(values[row - 1] + t * (rise + (1 - t) * (early + t * (late - early))))

    blocks = np.maximum.accumulate(cubic(blocks, kernels.BLOCKS_START, kernels.BLOCKS_END))
    return knots, cubic(u, kernels.U_START, kernels.U_END), blocks


def _averaged(
    shape: Shape, law: Law, cycles: Array, start: float, end: float, unstable: float
) -> Crack:
    """Growth at the block's mean rate, until the size `end` or the K/σ `unstable`."""
    from riskengine.fracture.averaged_kernels import integrate

    steps, is_stopped = integrate(shape, law, _condensed(law, cycles), start, end, unstable)
    s, u, blocks = _between_steps(steps)
    sizes = np.clip(np.maximum.accumulate(np.exp(s - u / 2)), start, end)
    sizes[sizes < start * (1 + 1e-12)] = start
    sizes[sizes > end * (1 - 1e-9)] = end
    depths = np.exp(s + u / 2) if shape.aspect > 0 else np.zeros(s.size)
    ending: Ending = "stopped" if is_stopped else "size"
    return Crack(shape, blocks * cycles[:, 2].sum(), sizes, depths, ending)


def _ended_where_unstable(crack: Crack, end: float, unstable: float) -> Crack:
    """The crack, cut at the size at which its K/σ reaches `unstable`, if it does."""
    size = crack.first_size(lambda size: crack.alpha(size) >= unstable)
    if size is None and crack.ending == "size" and crack.sizes[-1] < end:
        size = float(crack.sizes[-1])  # The kernel met that K/σ at its very last knot.
    return crack if size is None else replace(crack.until(size), ending="unstable")


def grow(
    shape: Shape,
    law: Law,
    cycles: Array,
    sizes: tuple[float, float],
    retardation: Willenborg | None = None,
    most_cycles: float = math.inf,
    *,
    leaps: bool = True,
) -> Crack:
    """Grow a crack between two `sizes`, under a repeated block of `cycles`.

    `cycles` has rows of maximum stress, minimum stress and count. Their order matters only with
    `retardation`. Only then, too, does it give up after `most_cycles`, and does `leaps` let it
    skip blocks that are alike.
    """
    start, end = float(sizes[0]), float(sizes[1])
    unstable = float(law.toughness / cycles[:, 0].max())
    if retardation is None:
        crack = _averaged(shape, law, cycles, start, end, unstable)
    else:
        from riskengine.fracture import retarded_kernels as kernels

        # All floats, since numba would compile the kernel again for an integer.
        model = Willenborg(*map(float, retardation))
        stops = kernels.Stops(end, unstable, float(most_cycles), float(MOST_ROWS_APPLIED))
        knots, code = kernels.apply_cycles(shape, law, model, cycles.T.copy(), start, stops, leaps)
        endings: dict[int, Ending] = {
            kernels.ENDED: "size",
            kernels.STOPPED: "stopped",
            kernels.TOO_LONG: "too long",
        }
        times = np.maximum.accumulate(knots[:, 0])
        crack = Crack(shape, times, np.minimum(knots[:, 1], end), knots[:, 2], endings[code])
    # The kernels give a depth of 0 to a crack that was always through the thickness.
    is_through = (crack.depths == 0) | (crack.depths > shape.thickness * (1 - 1e-9))
    crack = replace(crack, depths=np.where(is_through, math.inf, crack.depths))
    return crack if math.isinf(unstable) else _ended_where_unstable(crack, end, unstable)
