"""A plot of each input of a case, as the solver takes it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from scipy import special

from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.damage import Stage
from riskengine.model.distributions import Distribution
from riskengine.model.exceedance import ExceedanceCurve
from riskengine.model.growth.laws import ParisGrowth
from riskengine.model.loads import TabulatedStress
from riskengine.model.part import Part
from riskengine.model.pod import PodCurve
from riskengine.model.sizes.eifs import initial_sizes
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.model.table import Table
from riskengine.report.plots.panels import MOST_LINES, Line, Panel
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR

T = TypeVar("T")
_POINTS = 240
_RAREST = 1e-12
_LOW_TOUGHNESS = 1e-3
_FIRST_DASHED = {"color": COLOURS[0], "linestyle": ":", "linewidth": 1.2}


def kind_name(case: Case, index: int) -> str:
    """The name of one kind of inspection."""
    return case.inspection[index].name or f"inspection {index + 1}"


def _distinct(named: Iterable[tuple[str, T | None]]) -> dict[str, T]:
    """Each different value once, under the first name that it has."""
    names: dict[T, list[str]] = {}
    for name, value in named:
        if value is not None:
            names.setdefault(value, []).append(name)
    found: dict[str, T] = {}
    for value, (first, *others) in names.items():
        name = f"{first} (+{len(others)} alike)" if others else first
        found[f"{name} ({len(found) + 1})" if name in found else name] = value
    return found


def _outline(distribution: Distribution, low: float, high: float) -> Array:
    """Values between two normal scores, with both sides of each point mass."""
    steps = [at * side for at, _ in distribution.atoms() for side in (0.9, 1 - 1e-9, 1, 1.1)]
    return np.unique(np.append(distribution.from_score(np.linspace(low, high, _POINTS)), steps))


def _exceedance(name: str, size: Distribution) -> Line:
    sizes = _outline(size, -2.0, -special.ndtri(_RAREST))
    sizes = sizes[sizes > 1e-30]
    if not sizes.size:
        return Line(f"{name} (no crack)", [], [])
    return Line(name, sizes, np.maximum(size.sf(sizes), _RAREST / 10))


def _cumulative(name: str, distribution: Distribution, low: float = -3.5, share: float = 1) -> Line:
    values = _outline(distribution, low, 3.5)
    return Line(name, values, np.maximum(share * distribution.cdf(values), 1e-300))


class _Inputs:
    """A case, with the parts and stages of damage that have their own curves."""

    def __init__(self, case: Case) -> None:
        self.case, self.part = case, case.original_part()
        self.length, self.stress = case.units.length, case.units.stress
        self.size_label = f"Crack size ({self.length})"
        self.critical = [("x", self.part.critical_crack, "critical size")]
        self.stages = {"as built": Stage(self.part)}
        for repair in case.repair_type:
            if repair.growth or repair.strength:
                self.stages[f"repair: {repair.name}"] = Stage(case.repaired_part(repair, self.part))
        if (damage := case.continuing_damage) is not None:
            names = ("second crack", "first, after breakthrough", "second, after breakthrough")
            self.stages |= dict(zip(names, damage.stages(self.part, case)[1:], strict=True))

    def _typical(self, part: Part) -> float:
        """A small size that is worth drawing: the median initial one, unless that is 0."""
        sizes = part.size.from_score([0.0, 2.0, 5.0])
        return float(next((s for s in sizes if s > 1e-30), min(part.critical_crack, 1.0) * 1e-3))

    def _sizes(self, part: Part) -> Array:
        """Sizes up to the critical one, with each corner of the strength tables."""
        end = part.critical_crack
        if math.isinf(end):
            large = max(float(part.size.from_score(6.0)), self._typical(part))
            end = min(float(part.curve.grown(large, self.case.horizon)), 1e4 * large)
        corners = part.strength.corners()
        sides = np.concatenate(
            (corners * (1 - 1e-9), corners, end * np.linspace(0, 1, _POINTS) ** 2)
        )
        return np.unique(sides[sides <= end])

    def sizes(self) -> Iterator[Panel]:
        case, damage = self.case, self.case.continuing_damage
        initial = {
            "as built": initial_sizes(case.eifs, self.part.curve, case.usage.hours_per_flight)
        }
        if case.history and case.history.inspection:
            initial["given the findings"] = self.part.size
        if damage and damage.size:
            initial["second crack"] = damage.size
        kinds = ((kind_name(case, n), kind.repair) for n, kind in enumerate(case.inspection))
        repairs: dict[str, Any] = _distinct(
            [
                *((name, size) for name, size in kinds if not isinstance(size, tuple)),
                *((repair.name, repair.size) for repair in case.repair_type),
                ("second crack", damage.repair_size if damage else None),
            ]
        )
        for title, caption, sizes in (
            (
                "Initial size (EIFS)",
                "the crack in a new part. Its far tail carries the risk.",
                initial,
            ),
            ("Size after repair", "the crack that a repair leaves.", repairs),
        ):
            lines = [_exceedance(name, size) for name, size in sizes.items()]
            axes = (self.size_label, "Chance of a larger crack")
            yield Panel(title, caption, *axes, lines, "xy", self.critical, (_RAREST, 2))

    def time_to_crack(self) -> Iterator[Panel]:
        if not isinstance(ttcs := self.case.eifs, Ttcs):
            return
        curve, hours = self.part.curve, self.case.usage.hours_per_flight
        life = ttcs.life_distribution(curve, hours)
        lines = [_cumulative("", life, -5.0)]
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
            start, end = self._typical(part), float(self._sizes(part)[-1])
            if not curve.grows:
                lines.append(Line(f"{name} (no growth)", [0, self.case.horizon], [start] * 2))
            elif math.isinf(curve.last_size):
                ages = curve.age([start, end])
                lines.append(Line(name, ages - ages[0], [start, end]))
            else:
                first, last = curve.ages[0], float(curve.age(end))
                ages = np.union1d(np.linspace(first, last, _POINTS), curve.ages[curve.ages <= last])
                lines.append(Line(name, ages, curve.size(ages)))
                if part is self.part and start < curve.sizes[0]:
                    before = np.array([float(curve.age(start)), first])
                    lines.append(
                        Line("extrapolated", before, curve.size(before), style=_FIRST_DASHED)
                    )
        marks = [("y", self.part.critical_crack, "critical size")]
        caption = "the master curve, which each crack joins at its initial size."
        yield Panel("Crack growth", caption, "Flights", self.size_label, lines, "y", marks)
        if isinstance(law := self.case.growth, ParisGrowth):
            peak, valley, cycles = np.array(law.spectrum).T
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
        yield Panel("Geometry factor", "β, as given.", self.size_label, "β", betas)
        given = _distinct((name, s.part.strength.toughness) for name, s in self.stages.items())
        lines = [_cumulative(name, each, -6.0) for name, each in given.items()]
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
        caption = (
            "the lowest of the failure criteria, at the median toughness. Dotted lines are a "
            "flight's median largest stress, and the one exceeded with a chance of 1e-7."
        )
        axes = (self.size_label, f"Strength ({self.stress})")
        span = (0.0, max(top, 1.15 * rare, 1e-300))
        yield Panel("Residual strength", caption, *axes, lines, "", [*marks, *self.critical], span)

    def loads(self) -> Iterator[Panel]:
        load, given = self.case.flight_load(), self.case.max_stress
        low, high = load.stress_at([0.999, _RAREST])
        stresses = np.linspace(max(low, 0.0), high, _POINTS)
        lines = [Line("", stresses, np.maximum(load.exceedance(stresses), _RAREST / 10))]
        if isinstance(given, TabulatedStress):
            with np.errstate(divide="ignore"):
                chances = -np.expm1(load.periods * np.log1p(-given.table.y))
            lines.append(Line("table", given.table.x, chances, True))
        elif isinstance(given, ExceedanceCurve):
            at, rates = given.rates()
            lines.append(Line("exceedance table", at, -np.expm1(-load.periods * rates), True))
        axes = (f"Stress ({self.stress})", "Chance of exceeding it in a flight")
        marks, caption = [("x", load.cutoff, "cutoff")], "the highest that one flight sees."
        yield Panel("Largest stress", caption, *axes, lines, "y", marks, (_RAREST, 2))

    def inspections(self) -> Iterator[Panel]:
        case, hours = self.case, self.case.usage.hours_per_flight
        past = case.history.observations(hours) if case.history else ()
        pods: Mapping[str, PodCurve] = _distinct(
            [
                *((kind_name(case, n), kind.pod) for n, kind in enumerate(case.inspection)),
                *((f"past, at flight {seen.flight:,}", seen.pod) for seen in past),
            ]
        )
        lines = []
        for name, pod in pods.items():
            marks = pod.landmarks(np.array([-3.0, 0.0, 3.0]))
            marks = np.append(marks[marks > 0], [] if marks.any() else [self._typical(self.part)])
            sizes = np.geomspace(marks.min() / 1.5, marks.max() * 1.5, _POINTS)
            sizes = np.union1d(sizes, np.outer(pod.steps(), [1 - 1e-9, 1]))
            lines.append(Line(name, sizes, pod(sizes)))
        caption = "the chance of finding a crack, if the inspection is carried out."
        yield Panel(
            "Probability of detection", caption, self.size_label, "POD", lines, "x", ylim=(0, 1.02)
        )
        if events := case.inspection_events():
            rows = [kind_name(case, n) for n in range(min(len(case.inspection), MOST_LINES))]
            flights, kinds = np.array(events).T
            lines = [Line("", flights, kinds, True)]
            ends = [("x", 0.0, ""), ("x", float(case.horizon), "horizon")]
            caption = "each follows the flight marked."
            if len(rows) < len(case.inspection):
                caption += f" The first {len(rows)} kinds are drawn."
            yield Panel("Inspection times", caption, "Flight", "", lines, "", ends, rows=rows)

    def history(self) -> Iterator[Panel]:
        if (history := self.case.history) is None or not history.inspection:
            return
        if (evidence := self.case.epochs()[0].evidence) is None:
            return
        flights = np.linspace(0, max(self.case.horizon, evidence.observations[-1].flight), 80)
        initial = self.part.size.from_score(special.ndtri([0.05, 0.5, 0.95]))
        low, middle, high = np.array([evidence.size_at(initial, round(n)) for n in flights]).T
        lines = [
            Line("median", flights, middle),
            Line("5% and 95%", flights, low, style=_FIRST_DASHED),
            Line("", flights, high, style=_FIRST_DASHED),
        ]
        if found := [(s.flight, s.finding.size) for s in evidence.observations if s.finding.size]:
            times, sizes = np.array(found).T
            lines.append(Line("measured", times, sizes, True))
        marks = [
            ("x", float(s.flight), "nothing found")
            for s in evidence.observations
            if not s.finding.size
        ]
        marks.append(("x", history.flight(self.case.usage.hours_per_flight), "today"))
        caption = "this aircraft's crack, given its findings and no repair."
        yield Panel("History", caption, "Flight", self.size_label, lines, "y", marks)

    def scatter(self) -> Iterator[Panel]:
        lines = [
            _cumulative(key, each)
            for key, each in (self.case.scatter.factors() if self.case.scatter else {}).items()
        ]
        caption = "factors on time. Growth is drawn for each part, and usage for the aircraft."
        yield Panel("Scatter", caption, "Factor", "Chance of a lower value", lines, ylim=(0, 1.02))

    def corrosion(self) -> Iterator[Panel]:
        if (corrosion := self.case.corrosion) is None:
            return
        lines = [_cumulative("", corrosion.onset, share=corrosion.probability)]
        axes = (corrosion.time.capitalize(), "Share corroded")
        yield Panel("Corrosion onset", "when it starts.", *axes, lines, ylim=(0, 1.02))
        since, worth, final = corrosion.progress(self.case)
        flights = np.linspace(0, self.case.horizon, _POINTS)
        worths = np.interp(flights, since, worth) + final * np.maximum(flights - since[-1], 0)
        lines = [Line("corroded", flights, worths), Line("sound", flights, flights)]
        axes = ("Flights since the onset", "Flights of the master curve")
        yield Panel("Growth under corrosion", "with any loss of section.", *axes, lines)

    def row(self) -> Iterator[Panel]:
        if (row := self.case.multi_site) is None:
            return
        centres, radius = row.pitch * np.arange(row.holes), row.diameter / 2
        edges = np.column_stack((centres - radius, centres + radius))
        solid = {"color": GUIDE_COLOUR, "linewidth": 7, "linestyle": "-", "solid_capstyle": "butt"}
        spans = np.column_stack((edges, np.full(row.holes, np.nan))).ravel()
        sites = edges[:, 2 - row.cracks_per_hole :].ravel()
        lines = [
            Line("", spans, np.zeros(spans.size), style=solid),
            Line("", sites, np.ones(sites.size), True),
        ]
        caption = f"{row.holes} holes with {row.cracks} cracks, each with its own initial size."
        place = f"Position along the row ({self.length})"
        yield Panel("Multi-site row", caption, place, "", lines, rows=("holes", "cracks"))


def input_panels(case: Case) -> list[Panel]:
    """A panel for each input that has a shape. One that the case lacks has no lines."""
    inputs = _Inputs(case)
    return [
        *inputs.sizes(),
        *inputs.time_to_crack(),
        *inputs.growth(),
        *inputs.fracture(),
        *inputs.strength(),
        *inputs.loads(),
        *inputs.inspections(),
        *inputs.history(),
        *inputs.scatter(),
        *inputs.corrosion(),
        *inputs.row(),
    ]
