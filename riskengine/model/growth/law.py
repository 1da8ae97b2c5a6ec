"""What every growth law shares: its spectrum, retardation and calibration, and its curve."""

from __future__ import annotations

import functools
import math
import statistics
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.fracture.geometry import Shape
from riskengine.fracture.growth import Crack, grow
from riskengine.fracture.laws import Law
from riskengine.fracture.materials import MATERIALS, Material
from riskengine.model.base import Array, NonNegative, Positive, Record
from riskengine.model.geometry import Geometry, shape_of
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.paths import GrowthTable, require_growth
from riskengine.model.growth.spectrum import AnySpectrum, Block, Spectrum, block_of
from riskengine.model.scatter import Exponent
from riskengine.model.strength import Strength
from riskengine.model.units import Units

MOST_CYCLES = 1e12
HANDBOOK_UNITS = Units(length="in", stress="ksi")
Size = Annotated[Positive, Field(ge=1e-30, le=1e9)]


class Retardation(Record):
    """The generalised Willenborg model: an overload's plastic zone slows the cycles after it."""

    model: Literal["willenborg"] = "willenborg"
    shutoff: Annotated[Positive, Field(gt=1, le=100)]
    """The ratio of overload to peak that stops growth. At 2, it is the original model."""
    threshold: NonNegative = 0.0
    """The Kmax below which nothing grows, in the case's toughness unit."""
    constraint: Annotated[Positive, Field(ge=0.5, le=5)] = 1.0
    """α in the zone (Kmax / (α × yield))² / π."""
    yield_strength: Positive | None = None
    """In the case's stress. By default, the material's."""


class Calibration(Record):
    """Tests of the same material. The rate is scaled so that the law gives their life.

    They state their own coupon and loads, so that a change to the part leaves the factor alone.
    """

    geometry: Geometry
    """The coupon."""
    spectrum: AnySpectrum
    """The tests' block of cycles, in the case's stress."""
    lives: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100_000)] | None = None
    """Each test's cycles from `initial_crack` to `final_crack`. Their geometric mean is matched."""
    initial_crack: Size | None = None
    """With `lives`: the size at which each test began, in the case's length."""
    final_crack: Size | None = None
    """With `lives`: the size at which each ended, in the case's length."""
    time: Literal["cycles"] = "cycles"
    """The unit of `lives` and of `curve`."""
    curve: GrowthTable | None = None
    """Cycles against measured size, in the case's length. Its whole life is matched."""

    @model_validator(mode="after")
    def _has_a_life(self) -> Self:
        given = [key is not None for key in (self.lives, self.initial_crack, self.final_crack)]
        if any(given) if self.curve else not all(given):
            fix = "give lives with initial_crack and final_crack, or else a curve alone"
            raise InputError("needs one kind of test result", fix)
        if self.curve:
            require_growth(self.curve, "curve")
        sizes, _ = self.measured()
        if not 0 < sizes[0] < sizes[-1] < self.geometry.shape().ligament:
            fix = "give sizes that rise from above 0, and stay short of the coupon's edge"
            raise InputError(f"runs from {sizes[0]:g} to {sizes[-1]:g}", fix)
        if sizes[-1] > self.geometry.shape().table_end:
            raise InputError("has a table that stops short of the tests", "extend it", "geometry")
        return self

    def measured(self) -> tuple[Array, Array]:
        """Sizes, and the cycles taken to reach each."""
        if self.curve:
            return self.curve.y, self.curve.x - self.curve.x[0]
        life = statistics.geometric_mean(self.lives or ())
        return np.array([self.initial_crack, self.final_crack]), np.array([0.0, life])


class Calibrated(NamedTuple):
    """The tests' life by the law and as measured, in cycles, and what one factor leaves over.

    `misfit` is the largest error in the time to any size, as a share of the life. `sigma` is the
    standard deviation of ln life among several tests.
    """

    predicted: float
    measured: float
    misfit: float
    sigma: float | None

    @property
    def factor(self) -> float:
        """The factor on the growth rate."""
        return self.predicted / self.measured


class GrowthLaw(Record):
    """A crack grown from `initial_crack` by a rate law, under a repeated block of cycles."""

    law: str
    units: Units | None = None
    """The units of the law's constants, da/dN being in `length`. By default, the case's own."""
    spectrum: AnySpectrum
    """One block: rows of maximum stress, minimum stress and count, or a table of keys."""
    block_flights: Positive | None = None
    """The block's length in flights."""
    block_hours: Positive | None = None
    """The block's length in flight hours."""
    initial_crack: Size
    """The size at which the curve starts, in the case's length."""
    retardation: Retardation | None = None
    """Load interaction. There is none by default."""
    calibration: Calibration | None = None
    """Tests to scale the rate to."""
    rate_factor: Annotated[Positive, Field(ge=1e-3, le=1e3)] | None = None
    """A factor on the growth rate, on top of any calibration."""
    stress_exponent: Exponent | None = None
    """The power of stress in the rate, for `scatter.stress`. By default, the law's exponent."""
    max_cycles: Annotated[Positive, Field(le=1e18)] | None = None
    """The longest life to follow, in cycles. For `grow` it is 1e12 by default."""

    @model_validator(mode="after")
    def _is_a_block(self) -> Self:
        if (self.block_flights is None) == (self.block_hours is None):
            raise InputError("the block needs one length", "give block_flights or block_hours")
        if self.retardation and not (self.retardation.yield_strength or self.handbook):
            raise InputError("is missing", "add it", "retardation.yield_strength")
        if isinstance(self.spectrum, Spectrum):
            unit = "hours" if self.block_hours else "flights"
            length = self.block_hours or self.block_flights or 0.0
            self.spectrum.require_block(length, unit, f"block_{unit}")
        self.block()
        return self

    @property
    def handbook(self) -> Material | None:
        """The shipped material that it names, if it does."""
        return MATERIALS.get(getattr(self, "material", None) or "")

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        raise NotImplementedError

    def block(self) -> Block:
        """One block's cycles: in their order, if that matters."""
        return block_of(self.spectrum, self.block_flights, self.retardation is not None)

    def block_length(self, hours_per_flight: float) -> float:
        """The flights in one block."""
        given = self.block_flights or (self.block_hours or 0.0) / hours_per_flight
        return self.block().flights or given

    def willenborg(self, units: Units) -> tuple[float, float, float] | None:
        """The retardation's shut-off ratio, threshold and flow stress."""
        if (given := self.retardation) is None:
            return None
        flow = given.yield_strength or 0.0
        if not flow and self.handbook:
            flow = self.handbook.yield_strength * HANDBOOK_UNITS.factors_to(units)[1]
        return given.shutoff, given.threshold * units.toughness_factor, given.constraint * flow

    def calibrated(self, units: Units) -> Calibrated | None:
        """How the law compares with the tests, if there are any."""
        return _calibrated(self, self.calibration, units) if self.calibration else None

    def crack(
        self, shape: Shape, units: Units, sizes: tuple[float, float], cycles: Array | None = None
    ) -> Crack:
        """A crack grown between two sizes, under its own block or under other `cycles`."""
        calibrated = self.calibrated(units)
        factor = (self.rate_factor or 1.0) * (calibrated.factor if calibrated else 1.0)
        block = self.block().cycles if cycles is None else cycles
        most = factor * (self.max_cycles or MOST_CYCLES)
        crack = grow(shape, self.rate_law(units), block, sizes, self.willenborg(units), most)
        return replace(crack, cycles=crack.cycles / factor)

    def curve_of(self, crack: Crack, hours_per_flight: float) -> Curve:
        """The master curve, in flights, that a crack's history gives."""
        first, last = crack.sizes[0], crack.sizes[-1]
        if crack.ending == "stopped":
            where = (
                "does not grow" if last <= first * (1 + 1e-9) else f"stops at a size of {last:g}"
            )
            raise InputError(
                f"a crack of this size {where}, so no one curve holds both it and larger cracks",
                "start above the size at which it stops, and check that K/stress is above 0 and "
                "the units of the threshold",
                "growth.initial_crack",
            )
        if crack.ending == "too long" or crack.cycles[-1] > (self.max_cycles or math.inf):
            fix = "start from a larger initial_crack, or raise max_cycles, and check the units"
            raise InputError(f"the life is over {crack.cycles[-1]:.3g} cycles", fix, "growth")
        flights = crack.cycles / self.block().cycles[:, 2].sum()
        flights = flights * self.block_length(hours_per_flight)
        if not 1 <= flights[-1] < math.inf:
            fix = "check the units of coefficient, and that initial_crack is not already critical"
            raise InputError(f"the life comes out as {flights[-1]:.3g} flights", fix, "growth")
        curve = Curve.through(flights, crack.sizes, log=True)
        outline = np.geomspace(first, last, int(2 * math.log(last / first)) + 2)
        corners = crack.sizes.searchsorted(np.append(outline, crack.kinks() * (1 - 1e-9)))
        return replace(curve, corners=np.unique(np.minimum(corners, crack.sizes.size - 1)))

    def curve(self, hours_per_flight: float, strength: Strength) -> Curve:
        """The master curve, in flights, of a law that needs no units and no `[geometry]`.

        `Case.design` gives any curve.
        """
        end = strength.critical_crack
        if self.law not in ("paris", "walker") or self.units or self.handbook or self.retardation:
            raise InputError("needs the case's units", "use case.design().curve", "growth")
        if not strength.has_fracture or end is None or end <= self.initial_crack:
            fix = "give [strength] a geometry or beta, and a critical_crack above initial_crack"
            raise InputError(f"{self.law} growth cannot be integrated", fix, "growth")
        crack = self.crack(shape_of(strength), HANDBOOK_UNITS, (self.initial_crack, end))
        return self.curve_of(crack, hours_per_flight)


@functools.lru_cache(maxsize=16)
def _calibrated(growth: GrowthLaw, tests: Calibration, units: Units) -> Calibrated:
    sizes, cycles = tests.measured()
    try:
        block = block_of(tests.spectrum, growth.block_flights, growth.retardation is not None)
    except InputError as error:
        raise InputError(error.problem, error.fix, f"growth.calibration.{error.field}") from None
    law, span = growth.rate_law(units), (sizes[0], sizes[-1])
    crack = grow(tests.geometry.shape(), law, block.cycles, span, growth.willenborg(units))
    if crack.ending != "size":
        what = "is unstable" if crack.ending == "unstable" else "stops growing"
        raise InputError(
            f"by this law the tests' crack {what} at a size of {crack.sizes[-1]:g}",
            "check the tests' stresses and sizes, and the law's threshold and toughness",
            "growth.calibration",
        )
    predicted, measured = float(crack.cycles[-1]), float(cycles[-1])
    if not 0.02 < predicted / measured < 50:
        fix = "check the units of the constants and of the tests, and that the lives are in cycles"
        problem = f"the law gives {predicted:.3g} cycles, where the tests lasted {measured:.3g}"
        raise InputError(problem, fix, "growth.calibration")
    misfit = np.abs(crack.cycles_at(sizes) / predicted - cycles / measured).max()
    logs = np.log(tests.lives or [1.0])
    sigma = float(logs.std(ddof=1)) if logs.size > 1 else None
    return Calibrated(predicted, measured, float(misfit), sigma)
