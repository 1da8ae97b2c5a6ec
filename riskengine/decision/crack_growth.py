"""One crack's life, and the damage-tolerance threshold and interval that follow from it.

    threshold = the life from the assumed flaw / factor
    interval  = the life from the detectable size / interval factor

Each life ends at the critical size. Nothing here is random.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import section
from riskengine.fracture.growth import Crack
from riskengine.model.case import Case
from riskengine.model.checks.growth_life import (
    GrowthSpan,
    default_spans,
    life_diagnostics,
    range_diagnostics,
)
from riskengine.model.growth.growth_case import DamageTolerance, GrowthCase
from riskengine.model.growth.law import HANDBOOK_UNITS, MOST_CYCLES, Calibrated, Size
from riskengine.model.growth.life import Cause, CrackedPart, Life, no_net_section
from riskengine.model.records.base import Array
from riskengine.model.records.request import Request
from riskengine.model.records.table import reading_diagnostics

if TYPE_CHECKING:
    import pandas as pd

Outcome = Literal["fails", "critical at start", "never grows", "stops", "past limit"]
# About this many rows are listed in `CrackGrowth.curve`.
_ROWS = 200
_SIZE_NAMES = {
    "damage_tolerance.flaw": "the assumed flaw",
    "damage_tolerance.detectable": "the detectable size",
}


class GrowRequest(Request):
    """The options of `grow`. An option left out is taken from the case."""

    initial_crack: Size | None = None
    """The size to grow from, in the case's length, in place of the case's own."""

    def applied_to(self, case: GrowthCase) -> GrowthCase:
        """The case, with this request's values in its `[growth]`."""
        if self.initial_crack is None:
            return case
        return case.replace(growth=case.law.replace(initial_crack=self.initial_crack))


_AS_THE_CASE_SAYS = GrowRequest.model_construct()


class Duration(NamedTuple):
    """A length of time, in each unit that the case can give it in."""

    cycles: float
    """In stress cycles."""
    blocks: float
    """In blocks of the spectrum."""
    flights: float | None
    """In flights. None if the block is in hours, and the case gives no hours per flight."""
    hours: float | None
    """In flight hours. None if the block is in flights, and the case gives no hours per flight."""


class Allowance(NamedTuple):
    """The time allowed before an inspection: a crack's life, divided by a factor."""

    crack: float
    """The size that the crack starts at, in the case's length."""
    factor: float
    """What the life is divided by."""
    outcome: Outcome
    """What becomes of the crack. See `CrackGrowth.outcome`."""
    life: Duration | None
    """The time to the critical size, or None if the crack does not get there."""
    time: Duration | None
    """`life` over `factor`."""


@dataclass(frozen=True, eq=False)
class CrackGrowth:
    """A crack's growth from `initial_crack`, in its case's units."""

    case: GrowthCase = field(repr=False)
    """The inputs."""
    outcome: Outcome
    """One of "fails", "critical at start", "never grows", "stops" (it grows, and then falls below
    the law's threshold) and "past limit" (the life is over `growth.max_cycles`)."""
    life: Duration | None
    """The time to the critical size. None unless `outcome` is "fails" or "critical at start"."""
    critical_crack: float
    """The smallest size at which any criterion fails the part, in the case's length."""
    cause: Cause
    """The criterion that sets `critical_crack`, such as "fracture" or "net section"."""
    stress: float
    """The stress that the part must carry, in the case's unit: the spectrum's highest peak, or
    `damage_tolerance.limit_stress` if that is higher."""
    threshold: Allowance
    """The time to the first inspection."""
    interval: Allowance | None
    """The time between later inspections, if the case gives a detectable size."""
    calibration: Calibrated | None
    """How the law compares with the case's tests, if it has any."""
    warnings: tuple[Diagnostic, ...]
    """What to know before trusting it."""
    _part: CrackedPart = field(repr=False)
    _life: Life = field(repr=False)
    _life_of_flaw: Life = field(repr=False)

    __repr__ = brief_repr

    @property
    def cycles(self) -> float | None:
        """The cycles from the initial crack to the critical size, if it gets there."""
        return self.life.cycles if self.life else None

    @property
    def final_crack(self) -> float:
        """The last size that it was followed to."""
        return float(self._life.crack.sizes[-1])

    @property
    def final_depth(self) -> float | None:
        """The last depth of a crack that began part-through: at most, the thickness."""
        shape = self._part.shape
        return min(float(self._life.crack.depths[-1]), shape.thickness) if shape.aspect else None

    @property
    def breakthrough(self) -> float | None:
        """The size at which a part-through crack reaches the far face, if it does."""
        return self._life.crack.breakthrough

    @functools.cached_property
    def curve(self) -> dict[str, Array]:
        """Columns, with a few hundred rows: time, size, β, K/σ, the peak K and each strength.

        β and K/σ are those of the tip with the higher K. `k_max` is in the case's toughness unit.
        """
        crack, part = self._life.crack, self._part
        sizes = _sizes_to_list(crack)
        cycles, alpha = crack.cycles_at(sizes), crack.alpha(sizes)
        columns = {}
        for unit, per_cycle in _duration(self.case, 1.0)._asdict().items():
            if per_cycle is not None:
                columns[unit] = cycles * per_cycle
        columns["crack"] = sizes
        if part.shape.aspect:
            columns["depth"] = np.minimum(crack.depth_at(sizes), part.shape.thickness)
        columns["beta"] = alpha / np.sqrt(np.pi * sizes)
        columns["k_over_stress"] = alpha
        columns["k_max"] = alpha * self.case.law.block().highest_peak / part.units.toughness_factor
        strengths = part.strengths(crack, sizes)
        if strengths:
            columns["residual_strength"] = np.min([*strengths.values()], axis=0)
        if "fracture" in strengths:
            columns["fracture_strength"] = strengths["fracture"]
        if "net section" in strengths:
            columns["net_section_strength"] = strengths["net section"]
        return columns

    def to_frame(self) -> pd.DataFrame:
        """`curve`, as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.curve)


def growth_of_flaw(result: CrackGrowth, unit: str) -> dict[str, Array]:
    """The assumed flaw's own growth: its "time" in `unit`, its "crack", and any "depth"."""
    crack, shape = result._life_of_flaw.crack, result._part.shape
    sizes, per_cycle = _sizes_to_list(crack), getattr(_duration(result.case, 1.0), unit)
    columns = {"time": crack.cycles_at(sizes) * per_cycle, "crack": sizes}
    if shape.aspect:
        columns["depth"] = np.minimum(crack.depth_at(sizes), shape.thickness)
    return columns


def leading_unit(result: CrackGrowth) -> str:
    """The unit of time that an answer leads with: "hours", "flights" or "cycles"."""
    per_cycle = _duration(result.case, 1.0)
    if per_cycle.hours is not None:
        return "hours"
    return "cycles" if per_cycle.flights == 1 else "flights"


def _sizes_to_list(crack: Crack) -> Array:
    """Sizes that draw a smooth curve: some even in ln size, and some even in time."""
    first, last = float(crack.sizes[0]), float(crack.sizes[-1])
    times = np.linspace(0, crack.cycles[-1], _ROWS // 4)
    sizes = [np.geomspace(first, last, _ROWS), np.interp(times, crack.cycles, crack.sizes)[1:-1]]
    # K steps where the crack breaks through the thickness, so both sides of that size are listed.
    step = crack.breakthrough or first
    sizes.append(np.array([(1 - 1e-9) * step, step]))
    return np.unique(np.clip(np.concatenate(sizes), first, last))


def _duration(case: GrowthCase, cycles: float) -> Duration:
    law = case.law
    hours_per_flight = case.usage.hours_per_flight if case.usage else None
    blocks = cycles / law.block().cycle_count
    if law.block_hours:
        hours = blocks * law.block_hours
        flights = hours / hours_per_flight if hours_per_flight else None
        return Duration(cycles, blocks, flights, hours)
    flights = blocks * law.block_length(1.0)
    return Duration(
        cycles, blocks, flights, flights * hours_per_flight if hours_per_flight else None
    )


def _outcome(life: Life, start: float, most_cycles: float) -> Outcome:
    crack = life.crack
    if life.critical_crack <= start:
        return "critical at start"
    ends_early = crack.sizes[-1] < life.critical_crack
    if ends_early and crack.ending == "stopped":
        return "never grows" if crack.sizes[-1] <= start * (1 + 1e-9) else "stops"
    if ends_early or crack.cycles[-1] > most_cycles:
        return "past limit"
    return "fails"


def _part_of(case: GrowthCase) -> tuple[CrackedPart, list[Diagnostic]]:
    """The part, with its material's plane-strain toughness if nothing else says when it breaks."""
    strength, material, units = case.strength, case.law.handbook, case.units
    diagnostics = []
    has_criterion = strength.toughness or strength.critical_crack or strength.residual
    if not has_criterion and material:
        intensity_factor = HANDBOOK_UNITS.factors_to(units).intensity
        toughness = material.plane_strain_toughness * intensity_factor / units.toughness_factor
        strength = strength.replace(toughness=toughness)
        statement = (
            "No toughness is given, so the material's plane-strain toughness is used: "
            f"{toughness:.3g} {units.toughness_unit}."
        )
        diagnostics.append(Diagnostic("toughness-from-material", statement, ["strength.toughness"]))
    elif not has_criterion and math.isinf(case.law.rate_law(units).toughness):
        statement = (
            "No toughness is given, so fracture is not checked and the life may be too long. "
            "Give one."
        )
        diagnostics.append(Diagnostic("fracture-unchecked", statement, ["strength.toughness"]))
    part = CrackedPart.of(case.geometry, strength, units, case.law)
    if part.strength.yield_strength:
        raise no_net_section()
    return part, diagnostics


def _stress_to_carry(case: GrowthCase, rules: DamageTolerance, part: CrackedPart) -> float:
    """The spectrum's highest peak, or the limit stress if that is higher."""
    if rules.limit_stress and not (part.strength.toughness or part.strength.residual):
        raise InputError(
            "cannot be checked, because the part has no toughness and no residual strength",
            f"give {section('[strength]')} a toughness or a residual table",
            "damage_tolerance.limit_stress",
        )
    return max(case.law.block().highest_peak, rules.limit_stress or 0.0)


def _allowance(
    case: GrowthCase, life: Life, start: float, factor: float, smaller: Life | None = None
) -> Allowance:
    """The `life` from the size `start`, over `factor`.

    `smaller` is the life of another crack, which may pass through `start` as it grows. It then has
    its own depth and load history, which may leave it less time. The shorter time counts.
    """
    outcome = _outcome(life, start, case.law.max_cycles or MOST_CYCLES)
    if outcome not in ("fails", "critical at start"):
        return Allowance(start, factor, outcome, None, None)
    cycles = float(life.crack.cycles[-1])
    if smaller and outcome == "fails":
        grown = smaller.crack
        its_start = float(grown.sizes[0])
        if its_start < start and _outcome(smaller, its_start, math.inf) == "fails":
            cycles = min(cycles, float(grown.cycles[-1] - grown.cycles_at(start)))
    return Allowance(
        start, factor, outcome, _duration(case, cycles), _duration(case, cycles / factor)
    )


def _damage_tolerance_diagnostics(
    part: CrackedPart, initial: Life, others: Mapping[str, tuple[float, Life]]
) -> Iterator[Diagnostic]:
    """What is true of the flaw or the detectable crack, and not of the `initial` crack.

    `others` holds the size and the life of each, by its key in the case.
    """
    limits_passed = set(range_diagnostics(part, initial.crack))
    length = part.units.length
    for key, (size, life) in others.items():
        if life.critical_crack <= size:
            yield Diagnostic(
                "flaw-already-critical",
                f"A crack of {size:.4g} {length} is already critical, so it allows no time before "
                f"an inspection. The critical size is {life.critical_crack:.4g} {length}.",
                [key],
            )
        for limit, diagnostic in range_diagnostics(part, life.crack).items():
            if limit not in limits_passed:
                limits_passed.add(limit)
                yield diagnostic.about(key)


def _as_growth_case(case: GrowthCase | Case | Mapping[str, Any]) -> GrowthCase:
    if isinstance(case, GrowthCase):
        return case
    if isinstance(case, Case):
        return GrowthCase.of(case)
    if isinstance(case, Mapping):
        return GrowthCase.from_dict(case)
    fix = "give the result of load_growth_case or load_case"
    raise InputError(f"a {type(case).__name__} is not a case", fix)


def grow(
    case: GrowthCase | Case | Mapping[str, Any], request: GrowRequest = _AS_THE_CASE_SAYS
) -> CrackGrowth:
    """Grow a crack from `growth.initial_crack` until it is critical, at the median toughness."""
    case = request.applied_to(_as_growth_case(case))
    law, rules = case.law, case.damage_tolerance or DamageTolerance()
    part, diagnostics = _part_of(case)
    stress = _stress_to_carry(case, rules, part)

    @functools.cache
    def life_from(start: float) -> Life:
        return part.life(law, start, stress)

    life = life_from(law.initial_crack)
    unfactored = _allowance(case, life, law.initial_crack, 1.0)
    flaw = rules.flaw or law.initial_crack
    threshold = _allowance(case, life_from(flaw), flaw, rules.factor)
    interval = None
    if rules.detectable:
        factor = rules.interval_factor or rules.factor
        detected = life_from(rules.detectable)
        interval = _allowance(case, detected, rules.detectable, factor, smaller=life_from(flaw))

    others = {}
    for key, size in (("flaw", flaw), ("detectable", rules.detectable)):
        if size and size != law.initial_crack:
            others[f"damage_tolerance.{key}"] = (size, life_from(size))
    spans = [GrowthSpan(size, _SIZE_NAMES[key], own.crack) for key, (size, own) in others.items()]
    diagnostics += life_diagnostics(law, part, life, spans or default_spans(life.crack))
    diagnostics += _damage_tolerance_diagnostics(part, life, others)
    return CrackGrowth(
        case=case,
        outcome=unfactored.outcome,
        life=unfactored.life,
        critical_crack=life.critical_crack,
        cause=life.cause,
        stress=stress,
        threshold=threshold,
        interval=interval,
        calibration=law.calibrated(case.units),
        warnings=(*reading_diagnostics(case), *diagnostics),
        _part=part,
        _life=life,
        _life_of_flaw=life_from(flaw),
    )
