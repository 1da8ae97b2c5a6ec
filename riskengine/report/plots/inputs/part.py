"""What a part is: its sizes, its growth, its strength and its loads."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.damage import Stage
from riskengine.model.exceedance import ExceedanceCurve
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import FixedStress, TabulatedStress
from riskengine.model.part import Part
from riskengine.model.sizes.eifs import initial_sizes
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.model.table import Table
from riskengine.report.plots.inputs.lines import (
    FIRST_DASHED,
    POINTS,
    RAREST,
    cumulative,
    distinct,
    exceedance,
    kind_name,
    modification_name,
)
from riskengine.report.plots.panels import Line, Panel
from riskengine.report.words import Clock

_LOW_TOUGHNESS = 1e-3


class PartInputs:
    """A case, with the parts and stages of damage that have their own curves."""

    def __init__(self, case: Case) -> None:
        self.case, self.part = case, case.original_part()
        self.length, self.stress = case.units.length, case.units.stress
        self.size_label = f"Crack size ({self.length})"
        self.critical = [("x", self.part.critical_crack, "critical size")]
        self.stages = {"as built": Stage(self.part)}
        for repair in case.repair_type:
            if repair.growth or repair.strength or repair.geometry:
                self.stages[f"repair: {repair.name}"] = Stage(case.repaired_part(repair, self.part))
        self.loads_by_name = {"as built": case.flight_load()}
        by_field = {epoch.field: epoch for epoch in case.epochs()}
        for index, change in enumerate(case.modification):
            name, epoch = modification_name(case, index), by_field[f"modification[{index + 1}]"]
            if change.growth or change.strength or change.geometry or change.growth_factor != 1:
                self.stages[f"after {name}"] = Stage(epoch.parts[0])
            if change.max_stress or change.stress_factor != 1:
                self.loads_by_name[f"after {name}"] = epoch.load
        if (damage := case.continuing_damage) is not None:
            names = ("second crack", "first, after breakthrough", "second, after breakthrough")
            self.stages |= dict(zip(names, damage.stages(self.part, case)[1:], strict=True))

    def typical(self, part: Part) -> float:
        """A small size that is worth drawing: the median initial one, unless that is 0."""
        sizes = part.size.from_score([0.0, 2.0, 5.0])
        return float(next((s for s in sizes if s > 1e-30), min(part.critical_crack, 1.0) * 1e-3))

    def _sizes(self, part: Part) -> Array:
        """Sizes up to the critical one, with each corner of the strength tables."""
        end = part.critical_crack
        if math.isinf(end):
            large = max(float(part.size.from_score(6.0)), self.typical(part))
            end = min(float(part.curve.grown(large, self.case.horizon)), 1e4 * large)
        corners = part.strength.corners()
        sides = np.concatenate(
            (corners * (1 - 1e-9), corners, end * np.linspace(0, 1, POINTS) ** 2)
        )
        return np.unique(sides[sides <= end])

    def sizes(self) -> Iterator[Panel]:
        case, damage = self.case, self.case.continuing_damage
        initial = {
            "as built": initial_sizes(case.eifs, self.part.curve, case.usage.hours_per_flight)
        }
        if (first := case.epochs()[0]).evidence and not first.is_joint:
            initial["given the findings"] = self.part.size
        if damage and damage.size:
            initial["second crack"] = damage.size
        past = [f for f in case.history.inspection if f.repair] if case.history else []
        kinds = ((kind_name(case, n), kind.repair) for n, kind in enumerate(case.inspection))
        repairs: dict[str, Any] = distinct(
            [
                *((name, size) for name, size in kinds if not isinstance(size, tuple)),
                *((repair.name, repair.size) for repair in case.repair_type),
                *((modification_name(case, n), m.size) for n, m in enumerate(case.modification)),
                *((f"past repair {n}", seen.repair) for n, seen in enumerate(past, start=1)),
                ("second crack", damage.repair_size if damage else None),
            ]
        )
        for title, caption, sizes in (
            (
                "Initial size (EIFS)",
                "the crack in a new part. Its far tail carries the risk.",
                initial,
            ),
            ("Size after repair", "the crack that a repair or a modification leaves.", repairs),
        ):
            lines = [exceedance(name, size) for name, size in sizes.items()]
            axes = (self.size_label, "Chance of a larger crack")
            yield Panel(title, caption, *axes, lines, "xy", self.critical, (RAREST, 2))

    def time_to_crack(self) -> Iterator[Panel]:
        if not isinstance(ttcs := self.case.eifs, Ttcs):
            return
        curve, hours = self.part.curve, self.case.usage.hours_per_flight
        life = ttcs.life_distribution(curve, hours)
        lines = [cumulative("", life, -5.0)]
        if ttcs.findings and not ttcs.anchor:
            times, sizes, _ = ttcs.regressed_findings(curve, hours)
            found = times[sizes > 0]
            lines.append(Line("cracks found, placed on the fit", found, life.cdf(found), True))
        if (anchor := ttcs.anchor) is not None:
            share = anchor.cracked / anchor.inspected
            name = f"{anchor.cracked:,} cracked of {anchor.inspected:,}"
            lines.append(Line(name, life.from_score([special.ndtri(share)]), [share], True))
        caption = f"the time to reach {ttcs.crack:g} {self.length}, which gives the initial sizes."
        axes = (ttcs.time.capitalize(), "Share cracked")
        yield Panel("Time to crack size", caption, *axes, lines, "y")

    def growth(self) -> Iterator[Panel]:
        lines = []
        for name, stage in self.stages.items():
            part, curve = stage.part, stage.part.curve
            start, end = self.typical(part), float(self._sizes(part)[-1])
            if not curve.grows:
                lines.append(Line(f"{name} (no growth)", [0, self.case.horizon], [start] * 2))
            elif math.isinf(curve.last_size):
                ages = curve.age([start, end])
                lines.append(Line(name, ages - ages[0], [start, end]))
            else:
                first, last = curve.ages[0], float(curve.age(end))
                ages = np.union1d(np.linspace(first, last, POINTS), curve.ages[curve.ages <= last])
                lines.append(Line(name, ages, curve.size(ages)))
                if part is self.part and start < curve.sizes[0]:
                    before = np.array([float(curve.age(start)), first])
                    lines.append(
                        Line("extrapolated", before, curve.size(before), style=FIRST_DASHED)
                    )
        marks = [("y", self.part.critical_crack, "critical size")]
        caption = "the master curve, which each crack joins at its initial size."
        clock = Clock.of(self.case)
        lines = [replace(line, x=clock.lead(np.asarray(line.x))) for line in lines]
        yield Panel(
            "Crack growth", caption, clock.unit.capitalize(), self.size_label, lines, "y", marks
        )
        if isinstance(law := self.case.growth, GrowthLaw):
            peak, valley, cycles = law.block().cycles.T
            lines = [Line("maximum", cycles, peak, True), Line("minimum", cycles, valley, True)]
            caption = f"the block of cycles that the {law.law.capitalize()} law integrates."
            axes = ("Cycles in a block", f"Stress ({self.stress})")
            yield Panel("Growth spectrum", caption, *axes, lines, "x")

    def fracture(self) -> Iterator[Panel]:
        geometries: dict[object, tuple[str, Part]] = {}
        for name, stage in self.stages.items():
            if (strength := stage.part.strength).has_fracture:
                geometries.setdefault((strength.geometry, strength.beta), (name, stage.part))
        alphas, betas = [], []
        for name, part in geometries.values():
            sizes = self._sizes(part)
            alphas.append(Line(name, sizes, part.strength.alpha(sizes)))
            if isinstance(beta := part.strength.beta, Table):
                betas.append(Line(name, sizes, beta(sizes)))
        caption = "stress intensity for a unit stress, β√(πa)."
        yield Panel("Geometry", caption, self.size_label, f"K/σ (√{self.length})", alphas)
        yield Panel("Geometry factor", "β in K/σ = β√(πa).", self.size_label, "β", betas)
        given = distinct((name, s.part.strength.toughness) for name, s in self.stages.items())
        lines = [cumulative(name, each, -6.0) for name, each in given.items()]
        unit = self.case.units.toughness_unit
        axes = (f"Toughness ({unit.replace('*sqrt(', '√').rstrip(')')})", "Chance of a lower value")
        caption = "drawn once for each part."
        yield Panel("Fracture toughness", caption, *axes, lines, "y", ylim=(1e-9, 2))

    def strength(self) -> Iterator[Panel]:
        lines, factor = [], self.case.units.toughness_factor
        for name, stage in self.stages.items():
            strength, sizes = stage.part.strength, self._sizes(stage.part)
            toughness, scores = strength.toughness, {name: 0.0}
            if stage.part is self.part and toughness is not None and not toughness.atoms():
                scores[f"{name}, lowest {_LOW_TOUGHNESS:.1%} toughness"] = special.ndtri(
                    _LOW_TOUGHNESS
                )
            for text, score in scores.items():
                value = factor * float(toughness.from_score(score)) if toughness else 1.0
                left = strength.residual_strength(sizes, value) / stage.stress_factor
                lines.append(Line(text, sizes, np.minimum(left, 1e30)))
        usual, rare = self.case.flight_load().stress_at([0.5, 1e-7]).tolist()
        values = np.asarray(lines[0].y)
        top = min(1.08 * values.max(), max(2.5 * rare, 1.5 * np.median(values)))
        marks = [("y", usual, "median"), ("y", rare, "1e-7")]
        guides = (
            "lines are a flight's median largest stress, and the one exceeded with a chance of 1e-7"
        )
        if usual == rare:
            marks, guides = [("y", usual, "largest stress")], "is each flight's largest stress"
        caption = f"the lowest of the failure criteria, at the median toughness. Dotted {guides}."
        axes = (self.size_label, f"Strength ({self.stress})")
        span = (0.0, max(top, 1.15 * rare, 1e-300))
        yield Panel("Residual strength", caption, *axes, lines, "", [*marks, *self.critical], span)

    def loads(self) -> Iterator[Panel]:
        load, given = self.case.flight_load(), self.case.max_stress
        lines = []
        for name, each in self.loads_by_name.items():
            low, high = each.stress_at([0.999, RAREST])
            # A fixed stress is one step.
            step = high * np.array([0.8, 1 - 1e-9, 1.2] if low >= high else [])
            stresses = np.union1d(np.linspace(max(low, 0.0), high, POINTS), step)
            chances = np.maximum(each.exceedance(stresses), RAREST / 10)
            lines.append(Line(name * (len(self.loads_by_name) > 1), stresses, chances))
        if isinstance(given, TabulatedStress):
            with np.errstate(divide="ignore"):
                chances = -np.expm1(load.periods * np.log1p(-given.table.y))
            lines.append(Line("table", given.table.x, chances, True))
        elif isinstance(given, ExceedanceCurve):
            at, rates = given.rates()
            lines.append(Line("exceedance table", at, -np.expm1(-load.periods * rates), True))
        axes = (f"Stress ({self.stress})", "Chance of exceeding it in a flight")
        marks, caption = [("x", load.cutoff, "cutoff")], "the highest that one flight sees."
        if isinstance(given, FixedStress):
            marks, caption = [], f"every flight reaches {given.value:g} {self.stress}, and no more."
        yield Panel("Largest stress", caption, *axes, lines, "y", marks, (RAREST, 2))
