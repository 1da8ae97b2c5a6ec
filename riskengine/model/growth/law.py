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
from riskengine.core.spelling import section
from riskengine.fracture.geometry import Shape
from riskengine.fracture.growth import Crack, grow
from riskengine.fracture.laws import Law, Willenborg
from riskengine.fracture.materials import MATERIALS, Material
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.geometry import Geometry, shape_of
from riskengine.model.growth.paths import GrowthTable, require_growth
from riskengine.model.growth.spectrum import AnySpectrum, Block, Spectrum, block_of
from riskengine.model.records.base import Array, NonNegative, Positive, Record, inside
from riskengine.model.records.case_units import as_size
from riskengine.model.scatter import Exponent
from riskengine.model.strength import Strength
from riskengine.model.units import Units

MOST_CYCLES = 1e12
# A calibration by more than this factor, either way, is taken for a mistake of units.
_LARGEST_CALIBRATION = 50
# The units of the materials that come with the program.
HANDBOOK_UNITS = Units(length="in", stress="ksi")
Size = Annotated[Positive, Field(ge=1e-30, le=1e9)]


class Retardation(Record):
    """The generalised Willenborg model: an overload's plastic zone slows the cycles after it."""

    model: Literal["willenborg"] = "willenborg"
    """The model of retardation. There is only this one."""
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
        has_one_kind = not any(given) if self.curve else all(given)
        if not has_one_kind:
            fix = "give lives with initial_crack and final_crack, or else a curve alone"
            raise InputError("needs one kind of test result", fix)
        if self.curve:
            require_growth(self.curve, "curve")
        sizes, _ = self.measured()
        shape = self.geometry.shape()
        if not 0 < sizes[0] < sizes[-1] < shape.ligament:
            fix = "give sizes that rise from above 0, and stay short of the coupon's edge"
            raise InputError(
                f"the tests' crack runs from {sizes[0]:g} to {as_size(sizes[-1])}", fix
            )
        if sizes[-1] > shape.table_end:
            problem = f"has a table that stops at a size of {shape.table_end:g}"
            fix = f"extend it to the tests' last size, {as_size(sizes[-1])}"
            raise InputError(problem, fix, "geometry")
        return self

    def measured(self) -> tuple[Array, Array]:
        """Sizes, and the cycles taken to reach each."""
        if self.curve:
            return self.curve.y, self.curve.x - self.curve.x[0]
        life = statistics.geometric_mean(self.lives or ())
        return np.array([self.initial_crack, self.final_crack]), np.array([0.0, life])


class Calibrated(NamedTuple):
    """How a rate law compares with the tests that calibrate it."""

    predicted: float
    """The tests' life by the law alone, in cycles."""
    measured: float
    """Their measured life, in cycles."""
    misfit: float
    """After calibration, the largest error in the time to any size, as a share of the life."""
    sigma: float | None
    """The standard deviation of ln life among the tests, if there are several."""

    @property
    def factor(self) -> float:
        """The factor on the growth rate."""
        return self.predicted / self.measured


class GrowthLaw(Record):
    """A crack grown from `initial_crack` by a rate law, under a repeated block of cycles."""

    law: str
    """Which rate law it is."""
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
            raise InputError(
                "needs one length for its spectrum's block",
                "give either block_flights or block_hours",
            )
        if self.retardation and not (self.retardation.yield_strength or self.handbook):
            fix = "add it, since it sets the size of the plastic zone"
            raise InputError("is missing", fix, "retardation.yield_strength")
        if isinstance(self.spectrum, Spectrum):
            unit = "hours" if self.block_hours else "flights"
            length = self.block_hours or self.block_flights or 0.0
            self.spectrum.require_block(length, unit, f"block_{unit}")
        self.block()  # Refuses a spectrum that could not grow a crack.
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

    def willenborg(self, units: Units) -> Willenborg | None:
        """The constants of its retardation, if it has any, in the stress·√length of `units`."""
        given = self.retardation
        if given is None:
            return None
        return Willenborg(
            shutoff=given.shutoff,
            threshold=given.threshold * units.toughness_factor,
            flow=given.constraint * (given.yield_strength or self.material_yield(units) or 0.0),
        )

    def material_yield(self, units: Units) -> float | None:
        """The yield strength of the material that it names, if any, in the stress of `units`."""
        if self.handbook is None:
            return None
        return self.handbook.yield_strength * HANDBOOK_UNITS.factors_to(units).stress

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
        # The crack is grown at the law's own rate, and its times are then divided by the factor.
        most = factor * (self.max_cycles or MOST_CYCLES)
        crack = grow(shape, self.rate_law(units), block, sizes, self.willenborg(units), most)
        return replace(crack, cycles=crack.cycles / factor)

    def _require_a_life(self, crack: Crack, length: str) -> None:
        """Refuse a crack that does not reach the critical size. `length` is its sizes' unit."""
        first, last = crack.sizes[0], crack.sizes[-1]
        if crack.ending == "stopped":
            what = "does not grow"
            if last > first * (1 + 1e-9):
                what = f"stops growing at {last:g} {length}".strip()
            raise InputError(
                f"a crack of {f'{first:g} {length}'.strip()} {what}, but a risk needs a curve that "
                "reaches the critical size",
                "start from a larger size, and check the units of the law's threshold, and that "
                "K/stress is above 0",
                "growth.initial_crack",
            )
        if crack.ending == "too long" or crack.cycles[-1] > (self.max_cycles or math.inf):
            fix = "check the units, then start from a larger initial_crack or raise max_cycles"
            raise InputError(f"the life is over {crack.cycles[-1]:.3g} cycles", fix, "growth")

    def curve_of(self, crack: Crack, hours_per_flight: float, length: str = "") -> Curve:
        """The master curve, in flights, that a crack's history gives. `length` is for messages."""
        self._require_a_life(crack, length)
        flights = crack.cycles / self.block().cycle_count * self.block_length(hours_per_flight)
        if not 1 <= flights[-1] < math.inf:
            fix = "check the units of coefficient, and that initial_crack is not already critical"
            raise InputError(f"the life comes out as {flights[-1]:.3g} flights", fix, "growth")
        curve = Curve.through(flights, crack.sizes, log=True)
        # The curve is outlined by two knots for each factor of e in size, and one at each kink.
        first, last = crack.sizes[0], crack.sizes[-1]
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
            raise InputError(
                f"the {self.law} law needs a stress intensity, and a size to grow the crack to",
                f"give {section('[strength]')} a geometry or beta, and a critical_crack above "
                "initial_crack",
                "growth",
            )
        crack = self.crack(shape_of(strength), HANDBOOK_UNITS, (self.initial_crack, end))
        return self.curve_of(crack, hours_per_flight)


@functools.lru_cache(maxsize=16)
def _calibrated(growth: GrowthLaw, tests: Calibration, units: Units) -> Calibrated:
    """Grow the tests' crack by the law, in their own coupon and under their own spectrum."""
    sizes, cycles = tests.measured()
    with inside("growth.calibration"):
        block = block_of(tests.spectrum, growth.block_flights, growth.retardation is not None)
    law, span = growth.rate_law(units), (sizes[0], sizes[-1])
    crack = grow(tests.geometry.shape(), law, block.cycles, span, growth.willenborg(units))
    if crack.ending != "size":
        what = "is unstable" if crack.ending == "unstable" else "stops growing"
        raise InputError(
            f"by this law, the tests' crack {what} at {crack.sizes[-1]:g} {units.length}, short of "
            f"their last size, {sizes[-1]:g} {units.length}",
            "check the tests' stresses and sizes, and the law's threshold and toughness",
            "growth.calibration",
        )
    predicted, measured = float(crack.cycles[-1]), float(cycles[-1])
    if not 1 / _LARGEST_CALIBRATION < predicted / measured < _LARGEST_CALIBRATION:
        fix = "check the units of the constants and of the tests, and that the lives are in cycles"
        problem = f"the law gives {predicted:.3g} cycles, where the tests lasted {measured:.3g}"
        raise InputError(problem, fix, "growth.calibration")
    misfit = np.abs(crack.cycles_at(sizes) / predicted - cycles / measured).max()
    sigma = None
    if tests.lives and len(tests.lives) > 1:
        sigma = float(np.log(tests.lives).std(ddof=1))
    return Calibrated(predicted, measured, float(misfit), sigma)
