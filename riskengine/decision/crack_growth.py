"""One crack's life, and the damage-tolerance threshold and interval that follow from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.growth import cautions
from riskengine.model.growth.law import HANDBOOK_UNITS, MOST_CYCLES, Calibrated
from riskengine.model.growth.life import Cause, CrackedPart, Life
from riskengine.model.growth_case import DamageTolerance, GrowthCase

if TYPE_CHECKING:
    import pandas as pd

Outcome = Literal["fails", "critical at start", "never grows", "stops", "past limit"]
_ROWS = 200


class Duration(NamedTuple):
    """A length of time. `flights` or `hours` is None if the case does not link the two."""

    cycles: float
    blocks: float
    flights: float | None
    hours: float | None


class Allowance(NamedTuple):
    """The `life` from a crack of size `crack`, and the `time` that is that life over `factor`.

    Both are None unless the crack reaches the critical size, as `outcome` says.
    """

    crack: float
    factor: float
    outcome: Outcome
    life: Duration | None
    time: Duration | None


@dataclass(frozen=True, eq=False)
class CrackGrowth:
    """A crack's growth from `initial_crack`, in its case's units.

    `life` is None unless `outcome` is "fails" or "critical at start". `cause` is the criterion that
    sets `critical_crack`, for a part that must carry `stress`. `threshold` is the time to the first
    inspection, and `interval` that between later ones, if the case gives a detectable size.
    """

    case: GrowthCase = field(repr=False)
    outcome: Outcome
    life: Duration | None
    critical_crack: float
    cause: Cause
    stress: float
    threshold: Allowance
    interval: Allowance | None
    calibration: Calibrated | None
    warnings: tuple[str, ...]
    _part: CrackedPart = field(repr=False)
    _life: Life = field(repr=False)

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
        first, last = float(crack.sizes[0]), float(crack.sizes[-1])
        even = np.interp(np.linspace(0, crack.cycles[-1], _ROWS // 4), crack.cycles, crack.sizes)
        wall = np.array([1 - 1e-9, 1]) * (crack.breakthrough or first)
        sizes = np.concatenate((np.geomspace(first, last, _ROWS), even[1:-1], wall))
        sizes = np.unique(np.clip(sizes, first, last))
        cycles, alpha = crack.cycles_at(sizes), crack.alpha(sizes)
        per_cycle = _duration(self.case, 1.0)._asdict()
        columns = {unit: cycles * each for unit, each in per_cycle.items() if each is not None}
        columns["crack"] = sizes
        if part.shape.aspect:
            columns["depth"] = np.minimum(crack.depth_at(sizes), part.shape.thickness)
        peak = self.case.law.block().cycles[:, 0].max()
        columns |= {"beta": alpha / np.sqrt(np.pi * sizes), "k_over_stress": alpha}
        columns["k_max"] = alpha * peak / part.units.toughness_factor
        if strengths := part.strengths(crack, sizes):
            columns["residual_strength"] = np.min([*strengths.values()], axis=0)
        names = {"fracture": "fracture_strength", "net section": "net_section_strength"}
        return columns | {name: values for c, values in strengths.items() if (name := names.get(c))}

    def to_frame(self) -> pd.DataFrame:
        """`curve`, as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.curve)


def _duration(case: GrowthCase, cycles: float) -> Duration:
    law, length = case.law, case.usage.hours_per_flight if case.usage else None
    blocks = cycles / float(law.block().cycles[:, 2].sum())
    if law.block_hours:
        hours = blocks * law.block_hours
        return Duration(cycles, blocks, hours / length if length else None, hours)
    flights = blocks * law.block_length(1.0)
    return Duration(cycles, blocks, flights, flights * length if length else None)


def _outcome(life: Life, start: float, most_cycles: float) -> Outcome:
    crack = life.crack
    if life.critical_crack <= start:
        return "critical at start"
    if crack.sizes[-1] < life.critical_crack and crack.ending == "stopped":
        return "never grows" if crack.sizes[-1] <= start * (1 + 1e-9) else "stops"
    is_short = crack.sizes[-1] < life.critical_crack
    return "past limit" if is_short or crack.cycles[-1] > most_cycles else "fails"


def _part_of(case: GrowthCase) -> tuple[CrackedPart, list[str]]:
    """The part, with its material's plane-strain toughness if nothing else says when it breaks."""
    strength, material, notes = case.strength, case.law.handbook, []
    if not (strength.toughness or strength.critical_crack or strength.residual):
        if material:
            toughness = material.plane_strain_toughness * HANDBOOK_UNITS.factors_to(case.units)[2]
            toughness /= case.units.toughness_factor
            strength = strength.replace(toughness=toughness)
            notes.append(
                f"strength.toughness is not given, so the material's plane-strain value is used: "
                f"{toughness:.3g} {case.units.toughness_unit}."
            )
        elif math.isinf(case.law.rate_law(case.units).toughness):
            notes.append("Fracture is not checked, so the life may be too long. Give a toughness.")
    part = CrackedPart.of(case.geometry, strength, case.units, case.law)
    if part.strength.yield_strength:
        fix = "give the part's width in [geometry], or give net_section in its place"
        raise InputError("has no section to act on", fix, "strength.yield_strength")
    return part, notes


def grow(case: GrowthCase | Case | Mapping[str, Any]) -> CrackGrowth:
    """Grow a crack from `growth.initial_crack` until it is critical. Nothing random is needed.

    `case` is from `load_growth_case` or `load_case`, or is a dictionary of a file's sections.
    The critical size is the smallest that any criterion gives, at the median toughness.
    """
    if isinstance(case, Mapping):
        case = GrowthCase.from_dict(case)
    elif isinstance(case, Case):
        case = GrowthCase.of(case)
    elif not isinstance(case, GrowthCase):
        fix = "give the result of load_growth_case or load_case"
        raise InputError(f"a {type(case).__name__} is not a case", fix)
    given, law = case, case.law
    rules, most = case.damage_tolerance or DamageTolerance(), law.max_cycles or MOST_CYCLES
    part, warnings = _part_of(case)
    stress = max(float(law.block().cycles[:, 0].max()), rules.limit_stress or 0.0)
    if rules.limit_stress and not (part.strength.toughness or part.strength.residual):
        fix = "give [strength] a toughness or a residual table, by which the stress can break it"
        raise InputError("has no criterion to act on", fix, "damage_tolerance.limit_stress")

    @functools.cache
    def life_from(start: float) -> Life:
        return part.life(law, start, stress)

    def allowance(start: float, factor: float, earlier: Life | None = None) -> Allowance:
        life = life_from(start)
        outcome = _outcome(life, start, most)
        cycles = float(life.crack.cycles[-1])
        if earlier and outcome == "fails" and earlier.crack.sizes[0] < start:
            # A crack that grew to this size has its own depth and history, which may be worse.
            grown = earlier.crack
            if _outcome(earlier, float(grown.sizes[0]), math.inf) == "fails":
                cycles = min(cycles, float(grown.cycles[-1] - grown.cycles_at(start)))
        if outcome not in ("fails", "critical at start"):
            return Allowance(start, factor, outcome, None, None)
        times = _duration(given, cycles), _duration(given, cycles / factor)
        return Allowance(start, factor, outcome, *times)

    life, whole = life_from(law.initial_crack), allowance(law.initial_crack, 1.0)
    threshold, interval = allowance(rules.flaw or law.initial_crack, rules.factor), None
    if rules.detectable:
        factor = rules.interval_factor or rules.factor
        interval = allowance(rules.detectable, factor, life_from(threshold.crack))
    warnings += cautions.of_life(law, part, life)
    for name, each in (("flaw", threshold), ("detectable crack", interval)):
        if each is None or each.crack == law.initial_crack:
            continue
        if each.outcome == "critical at start":
            warnings.append(f"The {name} is already critical, so no time is safe from it.")
        # Its own crack may leave the solution's range in ways that the first does not.
        said = {note.rpartition(": ")[2] for note in warnings}
        warnings += [
            f"From the {name}: {note}"
            for note in cautions.of_geometry(part, life_from(each.crack).crack)
            if "range" in note and note.rpartition(": ")[2] not in said
        ]
    return CrackGrowth(
        case,
        whole.outcome,
        whole.life,
        life.critical_crack,
        life.cause,
        stress,
        threshold,
        interval,
        law.calibrated(case.units),
        tuple(warnings),
        part,
        life,
    )
