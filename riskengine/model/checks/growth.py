"""Diagnostics of the master curves and K/σ that a risk case works out from its inputs.

`growth_life.py` checks one crack's life. This module applies it to every part of a case, and adds
what matters only when that life is used as the master curve of a whole population.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.fracture.geometry import PLAIN, RAW
from riskengine.fracture.growth import Crack
from riskengine.model.checks.growth_life import (
    LIFE_TOLERANCE,
    GrowthSpan,
    default_spans,
    geometry_diagnostics,
    life_diagnostics,
)
from riskengine.model.epochs import Epoch, Sections, part_field
from riskengine.model.growth.design import Design
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.life import CrackedPart
from riskengine.model.loads import SpectrumStress
from riskengine.model.part import Part

# A random stress factor is tried this many standard deviations high, where the risk comes from.
_HIGH_SCORE = 2.0
# A smaller share of initial sizes below the curve's start is not reported.
_NEGLIGIBLE_SHARE = 1e-6


def growth_diagnostics(case: Sections, epochs: Sequence[Epoch]) -> list[Diagnostic]:
    """The diagnostics of every part, each once.

    One that does not hold for the part as built names the repairs or modifications it is about.
    """
    owners: dict[Diagnostic, list[str]] = {}
    for epoch in epochs:
        for index, (design, part) in enumerate(zip(epoch.designs, epoch.parts, strict=True)):
            starts_new = epoch.is_renewed or index > 0  # Parts after the first are repairs.
            for diagnostic in _part_diagnostics(case, design, part, starts_new):
                owners.setdefault(diagnostic, []).append(part_field(epoch.field, index))
    found = [each if "" in names else each.about(*names) for each, names in owners.items()]
    return [*found, *_largest_stress_diagnostics(case)]


def _largest_stress_diagnostics(case: Sections) -> Iterator[Diagnostic]:
    if isinstance(case.max_stress, SpectrumStress) and case.max_stress.cutoff is None:
        yield Diagnostic(
            "spectrum-peaks-extrapolated",
            "The largest stress is extrapolated from the spectrum's highest peaks. If the "
            "spectrum was clipped, as test spectra often are, the risk is too low.",
            ["max_stress"],
        )


def _part_diagnostics(
    case: Sections, design: Design, part: Part, starts_new: bool
) -> Iterator[Diagnostic]:
    """`starts_new` says that the part's cracks start from its own distribution of sizes."""
    if design.part is None or design.crack is None:
        return  # The case gives its curve and its strength as tables, so nothing was worked out.
    yield from _design_diagnostics(design, _detectable_spans(case))
    if not isinstance(design.growth, GrowthLaw):
        return
    if starts_new:
        # A part with a size of exactly 0 has no crack, and so does not count.
        below = part.size.cdf(design.curve.sizes[0] * (1 - 1e-12)) - part.size.cdf(0.0)
        yield from _small_crack_diagnostics(design.part, design.crack, float(below))
    if case.scatter and case.scatter.stress:
        factor = float(case.scatter.stress.from_score(_HIGH_SCORE))
        yield from _stress_scatter_diagnostics(
            design.growth, design.part, design.crack, factor, part.stress_exponent
        )


def _detectable_spans(case: Sections) -> tuple[GrowthSpan, ...]:
    """The growth that sets an inspection interval, if the case says what can be detected."""
    rules = getattr(case, "damage_tolerance", None)
    if rules and rules.detectable:
        return (GrowthSpan(rules.detectable, "the detectable size"),)
    pods = [each.pod for each in getattr(case, "inspection", ()) if each.finds_cracks]
    medians = [float(np.median(pod.landmarks(np.zeros(1)))) for pod in pods]
    return (GrowthSpan(max(medians), "the POD's median"),) if medians else ()


@functools.lru_cache(maxsize=32)
def _design_diagnostics(design: Design, spans: tuple[GrowthSpan, ...]) -> tuple[Diagnostic, ...]:
    """Cached, since many cases share one design, and some checks grow its crack again."""
    assert design.part is not None and design.crack is not None
    if design.life and isinstance(design.growth, GrowthLaw):
        own = spans or default_spans(design.crack)
        return tuple(life_diagnostics(design.growth, design.part, design.life, own))
    return tuple(_without_law_diagnostics(design.part, design.crack, design.curve.last_size))


def _without_law_diagnostics(
    part: CrackedPart, crack: Crack, curve_end: float
) -> Iterator[Diagnostic]:
    """A geometry beside a growth curve that is given, and which ends at the size `curve_end`."""
    yield from geometry_diagnostics(part, crack)
    yield Diagnostic(
        "geometry-without-law",
        "The geometry sets only the residual strength. It does not change the crack's growth, "
        "which is given as a curve and not as a rate law.",
        ["geometry"],
    )
    if part.shape.aspect:
        yield Diagnostic(
            "aspect-held-constant",
            f"The crack's depth is taken to stay {part.shape.aspect:g} times its size. Only a rate "
            "law can grow the depth separately.",
            ["geometry.aspect"],
        )
    end = crack.sizes[-1]
    if end < (part.strength.critical_crack or curve_end):
        yield Diagnostic(
            "critical-size-at-geometry-end",
            f"The critical size is taken as {end:.4g} {part.units.length}, the largest crack that "
            "the geometry and the strength tables cover.",
            ["geometry"],
        )


def _small_crack_diagnostics(
    part: CrackedPart, crack: Crack, share_below: float
) -> Iterator[Diagnostic]:
    """Whether the curve's exponential extension below its start is slower than the law.

    On an exponential, each 10% of growth takes the same time. If the curve's second 10% takes
    longer than its first, then smaller cracks grow faster for their size than the extension says.
    """
    if share_below <= _NEGLIGIBLE_SHARE or crack.sizes.size < 3:
        return
    start = crack.sizes[0]
    if part.shape.kind in (PLAIN, RAW) and part.shape.sizes[0] >= start:
        return  # The user's own table says nothing of smaller cracks.
    sizes = np.minimum(start * np.array([1.0, 1.1, 1.21]), crack.sizes[-1])
    first_step, second_step = np.diff(crack.cycles_at(sizes))
    if second_step > first_step:
        yield Diagnostic(
            "initial-sizes-below-curve",
            f"{100 * share_below:.3g}% of cracks start below the curve's first size, {start:g} "
            f"{part.units.length}. The curve is extrapolated there, and grows them more slowly "
            "than the law would, so the risk may be too low. Start the curve below the initial "
            "sizes.",
            ["growth.initial_crack"],
        )


def _stress_scatter_diagnostics(
    growth: GrowthLaw, part: CrackedPart, crack: Crack, factor: float, exponent: float
) -> Iterator[Diagnostic]:
    """Whether `factor` times the stress divides the life by factor ** exponent, as is assumed."""
    law = growth.rate_law(part.units)
    is_exact = law.is_power and not growth.retardation and exponent == law.exponent
    if is_exact or not factor > 0 or math.isclose(factor, 1):
        return
    cycles = growth.block().cycles * (factor, factor, 1.0)
    span = (float(crack.sizes[0]), float(crack.sizes[-1]))
    stressed = growth.crack(part.shape, part.units, span, cycles)
    if stressed.ending in ("stopped", "too long"):
        return  # It grows less than the solvers assume, which is safe.
    life_ratio = max(stressed.cycles[-1] / crack.cycles[-1], 1e-12)
    if abs(math.log(life_ratio) + exponent * math.log(factor)) > LIFE_TOLERANCE:
        matching_exponent = -math.log(life_ratio) / math.log(factor)
        yield Diagnostic(
            "stress-exponent-inexact",
            f"The growth rate is assumed to go as the stress to the power {exponent:g}, so "
            f"{factor:.3g} times the stress gives {factor**-exponent:.3g} times the life. Growing "
            f"the crack at that stress gives {life_ratio:.3g} times the life. Set "
            f"growth.stress_exponent to {matching_exponent:.3g}, or vary the spectrum's scale "
            "instead.",
            ["scatter.stress"],
        )
