"""Stresses and strengths that cannot all be right, since no metal airframe has them together.

The usual cause is one figure that was left in ksi under MPa, or the reverse. The risk is then
wrong by many orders of magnitude, so these checks block a verdict. One unusual figure, with
nothing to contradict it, gets only a warning from `inputs.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.epochs import Epoch, part_field
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import FixedStress
from riskengine.model.part import Part
from riskengine.model.scatter import is_random
from riskengine.model.units import MEGAPASCALS, METRES, Units

# No structural metal yields below this, in MPa. Aluminium's yield strength in ksi is below it.
_LOWEST_YIELD = 100.0
# A critical location is loaded to more than this share of its yield strength.
_LOWEST_SHARE_OF_YIELD = 0.08
# A largest stress below this, in MPa, may be a figure in ksi.
_LOW_STRESS = 50.0
# No airframe metal is tougher than this, in MPa√m.
_HIGHEST_TOUGHNESS = 300.0
# With a long crack, a part is not this many times as strong as its largest stress. A long crack is
# half of the critical size, and at most this many metres.
_HIGHEST_RESERVE, _LONG_CRACK = 5.0, 0.025
# The spectrum's highest peak is within this factor of a typical flight's largest stress.
_FARTHEST_PEAK = 4.5


def implausible_inputs(case: Case) -> list[Diagnostic]:
    """What is physically implausible in the part as built, and in each repaired or modified one."""
    by_problem: dict[str, Diagnostic] = {}
    for epoch in case.epochs():
        if epoch.field.startswith("history"):
            continue  # A past repair changes only the flaw.
        stress = float(epoch.load.stress_at(0.5))
        for index, part in enumerate(epoch.parts):
            for field, problem in _problems(case, epoch, part, stress):
                statement = f"{problem} Check that each is in the units of {section('[units]')}."
                diagnostic = Diagnostic("inputs-implausible", statement, [field])
                by_problem.setdefault(problem, diagnostic.about(part_field(epoch.field, index)))
    return list(by_problem.values())


def _problems(case: Case, epoch: Epoch, part: Part, stress: float) -> Iterator[tuple[str, str]]:
    """Each field that is in doubt, and why. `stress` is a typical flight's largest."""
    if not stress > 0:
        return
    of_yield = list(_against_yield(part, stress, case.units))
    yield from of_yield or _against_fracture(case, part, stress)
    if epoch.start == 0 and isinstance(case.growth, GrowthLaw):
        yield from _against_spectrum(case.growth, stress, case.units)


def _typical(stress: float, units: Units) -> str:
    return f"A typical flight's largest stress is {stress:,.4g} {units.stress}"


def _against_yield(part: Part, stress: float, units: Units) -> Iterator[tuple[str, str]]:
    if part.strength.net_section is None:
        return
    strength = part.strength.net_section.yield_strength
    if strength * MEGAPASCALS[units.stress] < _LOWEST_YIELD:
        problem = (
            f"{_typical(stress, units)}, and the yield strength is {strength:,g} {units.stress}. "
            "No structural metal is so weak."
        )
        yield "strength", problem
    elif stress < _LOWEST_SHARE_OF_YIELD * strength:
        problem = (
            f"{_typical(stress, units)}, which is only {stress / strength:.1%} of the yield "
            f"strength, {strength:,g} {units.stress}. A part so lightly loaded hardly cracks."
        )
        yield "max_stress", problem


def _against_fracture(case: Case, part: Part, stress: float) -> Iterator[tuple[str, str]]:
    """A part that is far too strong for its load, and has a figure that another unit explains."""
    units, given = case.units, part.strength.toughness
    toughness = float(given.from_score(0.0)) * units.toughness_factor if given else 1.0
    size = min(part.critical_crack / 2, _LONG_CRACK / METRES[units.length])
    reserve = float(part.strength.residual_strength(size, toughness)) / stress
    if not _HIGHEST_RESERVE < reserve < math.inf:
        return
    # A fixed load with a huge fixed strength is a way of saying that only the critical size counts.
    is_certain = isinstance(case.max_stress, FixedStress) and not is_random(given)
    if is_certain and reserve > _HIGHEST_RESERVE**2:
        return
    to_mpa = MEGAPASCALS[units.stress]
    toughness_in_si = toughness * to_mpa * math.sqrt(METRES[units.length])
    too_strong = (
        f"{_typical(stress, units)}, but with a crack of {size:.3g} {units.length} the part could "
        f"carry {reserve:,.3g} times that."
    )
    if stress * to_mpa < _LOW_STRESS:
        yield "max_stress", f"{too_strong} The stress is also low for an airframe."
    elif is_random(given) and toughness_in_si > _HIGHEST_TOUGHNESS:
        yield "strength.toughness", f"{too_strong} No airframe metal is so tough."


def _against_spectrum(growth: GrowthLaw, stress: float, units: Units) -> Iterator[tuple[str, str]]:
    peak = growth.block().highest_peak
    if not 1 / _FARTHEST_PEAK < peak / stress < _FARTHEST_PEAK:
        problem = (
            f"{_typical(stress, units)}, but the highest peak of the growth's spectrum is "
            f"{peak:,.4g} {units.stress}. They should describe the same loads."
        )
        yield "growth.spectrum", problem
