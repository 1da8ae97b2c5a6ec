"""Panels of how a part's crack grows, how strong the part is, and how it is loaded."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.damage import Stage
from riskengine.model.epochs import Epoch
from riskengine.model.exceedance import ExceedanceCurve
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import FixedStress, FlightLoad, TabulatedStress
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.records.table import Table
from riskengine.model.service.modification import Modification
from riskengine.report.plots.inputs.lines import (
    FIRST_DASHED,
    POINTS,
    RAREST,
    cumulative,
    distinct,
    modification_name,
    size_label,
    small_size,
)
from riskengine.report.plots.panels import Line, Panel
from riskengine.report.words import Clock

_AS_BUILT = "as built"
# The strength is also drawn at the toughness that this share of parts falls below.
_LOW_TOUGHNESS_SHARE = 1e-3


def part_panels(case: Case) -> Iterator[Panel]:
    """Growth, geometry, toughness, residual strength and the largest stress."""
    stages = _stages(case)
    yield _growth(case, stages)
    if isinstance(case.growth, GrowthLaw):
        yield _spectrum(case, case.growth)
    yield from _geometry(case, stages)
    yield _toughness(case, stages)
    yield _residual_strength(case, stages)
    yield _largest_stress(case)


def _modifications(case: Case) -> Iterator[tuple[str, Modification, Epoch]]:
    """Each modification, with the name of its lines and the epoch that it begins."""
    epochs = {epoch.field: epoch for epoch in case.epochs()}
    for index, change in enumerate(case.modification):
        yield (
            f"after {modification_name(case, index)}",
            change,
            epochs[f"modification[{index + 1}]"],
        )


def _stages(case: Case) -> dict[str, Stage]:
    """Each part, and each stage of damage, that has its own curve or strength, by its name."""
    original = case.original_part()
    stages = {_AS_BUILT: Stage(original)}
    for repair in case.repair_type:
        if repair.growth or repair.strength or repair.geometry:
            stages[f"repair: {repair.name}"] = Stage(case.repaired_part(repair, original))
    for name, change, epoch in _modifications(case):
        if change.growth or change.strength or change.geometry or change.growth_factor != 1:
            stages[name] = Stage(epoch.parts[0])
    if case.continuing_damage is not None:
        pair = case.continuing_damage.stages(original, case)
        stages["second crack"] = pair.second
        stages["first, after breakthrough"] = pair.first_after
        stages["second, after breakthrough"] = pair.second_after
    return stages


def _sizes_to_draw(case: Case, part: Part) -> Array:
    """Sizes up to the critical one, with both sides of each corner of the strength tables."""
    end = part.critical_crack
    if math.isinf(end):
        large = max(float(part.size.from_score(6.0)), small_size(part))
        end = min(float(part.curve.grown(large, case.horizon)), 1e4 * large)
    corners = part.strength.corners()
    sizes = np.concatenate((corners * (1 - 1e-9), corners, end * np.linspace(0, 1, POINTS) ** 2))
    return np.unique(sizes[sizes <= end])


def _growth_lines(case: Case, name: str, part: Part) -> Iterator[Line]:
    """One part's master curve, against flights."""
    curve = part.curve
    start, end = small_size(part), float(_sizes_to_draw(case, part)[-1])
    if not curve.grows:
        yield Line(f"{name} (no growth)", [0, case.horizon], [start, start])
    elif math.isinf(curve.last_size):  # Exponential growth is straight on this plot.
        ages = curve.age([start, end])
        yield Line(name, ages - ages[0], [start, end])
    else:
        first, last = curve.ages[0], float(curve.age(end))
        ages = np.union1d(np.linspace(first, last, POINTS), curve.ages[curve.ages <= last])
        yield Line(name, ages, curve.size(ages))
        if name == _AS_BUILT and start < curve.sizes[0]:
            before = np.array([float(curve.age(start)), first])
            yield Line("extrapolated", before, curve.size(before), style=FIRST_DASHED)


def _growth(case: Case, stages: Mapping[str, Stage]) -> Panel:
    clock, lines = Clock.of(case), []
    for name, stage in stages.items():
        for line in _growth_lines(case, name, stage.part):
            lines.append(replace(line, x=clock.lead(np.asarray(line.x))))
    return Panel(
        "Crack growth",
        "the master curve, which each crack joins at its initial size.",
        xlabel=clock.unit.capitalize(),
        ylabel=size_label(case),
        lines=lines,
        log="y",
        marks=[("y", case.original_part().critical_crack, "critical size")],
    )


def _spectrum(case: Case, law: GrowthLaw) -> Panel:
    peaks, valleys, counts = law.block().cycles.T
    return Panel(
        "Growth spectrum",
        f"the block of cycles that the {law.law.capitalize()} law integrates.",
        xlabel="Cycles in a block",
        ylabel=f"Stress ({case.units.stress})",
        lines=[
            Line("maximum", counts, peaks, is_points=True),
            Line("minimum", counts, valleys, is_points=True),
        ],
        log="x",
    )


def _geometry(case: Case, stages: Mapping[str, Stage]) -> Iterator[Panel]:
    drawn, alphas, betas = set(), [], []
    for name, stage in stages.items():
        strength = stage.part.strength
        if not strength.has_fracture or (strength.geometry, strength.beta) in drawn:
            continue
        drawn.add((strength.geometry, strength.beta))
        sizes = _sizes_to_draw(case, stage.part)
        alphas.append(Line(name, sizes, strength.alpha(sizes)))
        if isinstance(strength.beta, Table):
            betas.append(Line(name, sizes, strength.beta(sizes)))
    caption = "stress intensity for a unit stress, β√(πa)."
    yield Panel("Geometry", caption, size_label(case), f"K/σ (√{case.units.length})", alphas)
    yield Panel("Geometry factor", "β in K/σ = β√(πa).", size_label(case), "β", betas)


def _toughness(case: Case, stages: Mapping[str, Stage]) -> Panel:
    given = distinct((name, stage.part.strength.toughness) for name, stage in stages.items())
    unit = case.units.toughness_unit.replace("*sqrt(", "√").rstrip(")")
    return Panel(
        "Fracture toughness",
        "drawn once for each part.",
        xlabel=f"Toughness ({unit})",
        ylabel="Chance of a lower value",
        lines=[cumulative(name, toughness, low=-6.0) for name, toughness in given.items()],
        log="y",
        ylim=(1e-9, 2),
    )


def _strength_line(case: Case, name: str, stage: Stage, toughness_score: float) -> Line:
    strength, sizes = stage.part.strength, _sizes_to_draw(case, stage.part)
    toughness = 1.0  # Any value serves where no criterion uses it.
    if strength.toughness is not None:
        as_written = float(strength.toughness.from_score(toughness_score))
        toughness = case.units.toughness_factor * as_written
    stresses = strength.residual_strength(sizes, toughness) / stage.stress_factor
    return Line(name, sizes, np.minimum(stresses, 1e30))


def _residual_strength(case: Case, stages: Mapping[str, Stage]) -> Panel:
    lines = [_strength_line(case, name, stage, 0.0) for name, stage in stages.items()]
    original = case.original_part()
    toughness = original.strength.toughness
    if toughness is not None and not toughness.atoms():
        name = f"{_AS_BUILT}, lowest {_LOW_TOUGHNESS_SHARE:.1%} toughness"
        score = special.ndtri(_LOW_TOUGHNESS_SHARE)
        lines.insert(1, _strength_line(case, name, stages[_AS_BUILT], score))
    usual, rare = case.flight_load().stress_at([0.5, 1e-7]).tolist()
    if usual == rare:
        marks = [("y", usual, "largest stress")]
        guides = "The level dotted line is each flight's largest stress."
    else:
        marks = [("y", usual, "median"), ("y", rare, "1e-7")]
        guides = (
            "The level dotted lines are a flight's median largest stress, and the stress that it "
            "exceeds with a chance of 1e-7."
        )
    # The strength is endless at size 0, so the axis stops where it still shows the stresses.
    strengths = np.asarray(lines[0].y)
    top = min(1.08 * strengths.max(), max(2.5 * rare, 1.5 * np.median(strengths)))
    return Panel(
        "Residual strength",
        f"the lowest of the failure criteria, at the median toughness. {guides}",
        xlabel=size_label(case),
        ylabel=f"Strength ({case.units.stress})",
        lines=lines,
        marks=[*marks, ("x", original.critical_crack, "critical size")],
        ylim=(0.0, max(top, 1.15 * rare, 1e-300)),
    )


def _load_line(name: str, load: FlightLoad) -> Line:
    low, high = load.stress_at([0.999, RAREST])
    stresses = np.unique(np.linspace(max(low, 0.0), high, POINTS))
    if low >= high:  # A fixed stress is drawn as one step.
        stresses = np.union1d(stresses, high * np.array([0.8, 1 - 1e-9, 1.2]))
    return Line(name, stresses, np.maximum(load.exceedance(stresses), RAREST / 10))


def _largest_stress(case: Case) -> Panel:
    load, given, unit = case.flight_load(), case.max_stress, case.units.stress
    modified = [
        _load_line(name, epoch.load)
        for name, change, epoch in _modifications(case)
        if change.max_stress or change.largest_stress_factor != 1
    ]
    lines = [_load_line(_AS_BUILT if modified else "", load), *modified]
    # The rows that were given are marked too, as chances for one flight.
    if isinstance(given, TabulatedStress):
        with np.errstate(divide="ignore"):
            chances = -np.expm1(load.periods * np.log1p(-given.table.y))
        lines.append(Line("table", given.table.x, chances, is_points=True))
    elif isinstance(given, ExceedanceCurve):
        stresses, rates = given.rates()
        chances = -np.expm1(-load.periods * rates)
        lines.append(Line("exceedance table", stresses, chances, is_points=True))
    marks, caption = [("x", load.cutoff, "cutoff")], "the highest that one flight sees."
    if isinstance(given, FixedStress):
        marks, caption = [], f"every flight reaches {given.value:g} {unit}, and no more."
    return Panel(
        "Largest stress",
        caption,
        xlabel=f"Stress ({unit})",
        ylabel="Chance of exceeding it in a flight",
        lines=lines,
        log="y",
        marks=marks,
        ylim=(RAREST, 2),
    )
