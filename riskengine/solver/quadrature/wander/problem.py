"""What every pass over one wandering case shares: its events, its parts and its lattice."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskengine.model.scatter import TimeScatter, is_random
from riskengine.model.service.history import Observation
from riskengine.model.wander import CrackClock, wander_flights
from riskengine.solver.plan import Events, Plan
from riskengine.solver.quadrature.wander.arrivals import LOWEST_SCORE
from riskengine.solver.quadrature.wander.curves import BEYOND_YOUNGEST, AgedPart
from riskengine.solver.quadrature.wander.kernels.lattice import CLOCK_SCORE
from riskengine.solver.quadrature.wander.lattice import Lattice
from riskengine.solver.quadrature.wander.members import Members, Refinement, Spacing, members_of
from riskengine.solver.totals import ALL_PARTS, POPULATION, SURVIVORS

# Events after one flight happen in this order.
FINDINGS, INSPECTIONS, NEW_EPOCH = range(3)
# At level 0, the even part of the lattice has at least this many cells, and at most this many.
_FEWEST_CELLS, _MOST_CELLS = 100, 1500
# With one member, this many cells cost next to nothing.
_CHEAP_CELLS = 400
# At level 0, the normal scores of toughness are this far apart. A cutoff makes a step among them.
_TOUGHNESS_STEP, _TOUGHNESS_STEP_WITH_CUTOFF = 0.5, 0.13
# At level 0, each wide cell is this much wider than the next.
_WIDENING = 0.2
# The even cells also cover cracks with a mean hazard above this, up to so many horizons back.
_NOTABLE_HAZARD, _MOST_HORIZONS = 1e-11, 4


@dataclass(frozen=True, eq=False)
class Occasion:
    """What happens after one flight. Timelines share one only if they are alike up to it."""

    flight: int
    what: int
    indices: tuple[int, ...]
    """Into the problem's observations, the case's inspections or the plan's epochs."""


Timeline = tuple[Occasion, ...]
_OccasionFields = tuple[int, int, tuple[int, ...]]


def _grouped(what: int, items: Events) -> list[_OccasionFields]:
    """One event for all the (flight, index) pairs that share a flight."""
    groups = itertools.groupby(items, lambda item: item[0])
    return [(flight, what, tuple(index for _, index in own)) for flight, own in groups]


def _observations(plan: Plan) -> tuple[Observation, ...]:
    """The findings, but for any on an epoch that the plan has been cut short of."""
    case = plan.case
    if case.history is None:
        return ()
    end = min((epoch.start for epoch in case.epochs()[len(plan.epochs) :]), default=case.today)
    observations = case.history.observations(case.usage.hours_per_flight)
    return tuple(each for each in observations if each.flight <= end)


class WanderProblem:
    """A plan, made ready for passes that give `methods` up to the flight `last`.

    If it `is_open`, inspections may be added to those of the plan.
    """

    def __init__(
        self, plan: Plan, methods: tuple[str, ...], last: int, is_open: bool = False
    ) -> None:
        case = plan.case
        self.plan, self.methods = plan, methods
        self.last = max(last, int(plan.stops[-1]) if plan.stops.size else 0, case.today)
        self.scatter = case.scatter or TimeScatter()
        self.has_repairs = is_open or plan.stops.size > 0
        self.observations = _observations(plan)
        self.reported = sorted({SURVIVORS, *(POPULATION[method] for method in methods)})
        """The populations that the methods count."""
        # Findings are weighed over all parts, whether they survive or not.
        self.populations = sorted({*self.reported, *([ALL_PARTS] if self.observations else [])})
        self.clocks = [CrackClock(wander_flights(case, epoch)) for epoch in plan.epochs]
        self.alike = self._alike()
        """By kind of part: the first kind that differs from it only in the size of its new flaw."""
        self.aged = self._aged()
        """By epoch, and by the kinds of part that are in `alike`."""
        self._occasions: dict[tuple[Occasion | None, _OccasionFields], Occasion] = {}

    @property
    def _kinds_in_use(self) -> range:
        return range(len(self.plan.parts) if self.has_repairs else 1)

    def _alike(self) -> list[int]:
        def traits(part: int) -> tuple[object, ...]:
            parts = [epoch.parts[part] for epoch in self.plan.epochs]
            models = [(id(each.curve), id(each.strength)) for each in parts]
            return (*models, self.plan.successor[part].tobytes())

        every = [traits(part) for part in self._kinds_in_use]
        return [every.index(own) for own in every]

    def _aged(self) -> list[dict[int, AgedPart]]:
        sizes = [
            epoch.parts[part].size for epoch in self.plan.epochs for part in self._kinds_in_use
        ]
        smallest = min(float(size.from_score([LOWEST_SCORE])[0]) for size in sizes)
        factor = self.plan.case.units.toughness_factor
        return [
            {
                part: AgedPart(epoch.parts[part], epoch.load, factor, smallest)
                for part in set(self.alike)
            }
            for epoch in self.plan.epochs
        ]

    @cached_property
    def toughness_step(self) -> float:
        """The spacing of the normal scores of toughness at level 0, or 0 if none is random."""
        parts = [each for own in self.aged for each in own.values()]
        if not any(is_random(each.part.strength.toughness) for each in parts):
            return 0.0
        has_cutoff = any(math.isfinite(each.load.cutoff) for each in parts)
        return _TOUGHNESS_STEP_WITH_CUTOFF if has_cutoff else _TOUGHNESS_STEP

    @cached_property
    def has_safe_tail(self) -> bool:
        """Whether the nodes leave out some of the slowest or the toughest parts."""
        return bool(self.toughness_step) or any(map(is_random, self.scatter.factors().values()))

    def timeline(self, inspections: Events) -> Timeline:
        """All the events, in order, with the inspections at these times."""
        seen = tuple((each.flight, index) for index, each in enumerate(self.observations))
        starts = enumerate(epoch.start for epoch in self.plan.epochs)
        events = [(start, NEW_EPOCH, (index,)) for index, start in starts if index]
        timeline: list[Occasion] = []
        for event in sorted(_grouped(FINDINGS, seen) + _grouped(INSPECTIONS, inspections) + events):
            key = timeline[-1] if timeline else None, event
            timeline.append(self._occasions.setdefault(key, Occasion(*event)))
        return tuple(timeline)

    def epoch_of(self, flight: int) -> int:
        """The epoch that a flight is in."""
        return max(index for index, epoch in enumerate(self.plan.epochs) if epoch.start < flight)

    def _speed(self, aged: AgedPart, score: float) -> float:
        """The speed of a part with every factor at one normal score."""
        values = {
            key: float(each.from_score([score])[0]) for key, each in self.scatter.factors().items()
        }
        values["stress"] = max(values.get("stress", 1.0), 0.0) ** aged.part.stress_exponent
        return max(math.prod(values.values()), 1e-3)

    @cached_property
    def _measured_distances(self) -> list[float]:
        """For each measured crack, about the steady flights that it has left."""
        distances = []
        for each in self.observations:
            if each.finding.size:
                aged = self.aged[self.epoch_of(each.flight)][0]
                distances.append(
                    -float(aged.ages(np.array(each.finding.size))) / self._speed(aged, 0.0)
                )
        return distances

    @property
    def has_measurements(self) -> bool:
        """Whether any finding is a measured crack."""
        return any(each.finding.size for each in self.observations)

    @cached_property
    def _theta(self) -> float:
        return min(clock.theta for clock in self.clocks)

    @cached_property
    def _even_length(self) -> float:
        """The steady flights before the critical size that the even cells cover."""
        reach = max(float(clock.from_score(self.last, CLOCK_SCORE / 2)) for clock in self.clocks)
        parts = [aged for own in self.aged for aged in own.values()]
        risky = 0.0
        for aged in parts:
            notable = aged.fine_outline[aged.mean_hazard(1.0) > _NOTABLE_HAZARD]
            risky = max(risky, -notable.min(initial=0.0) / self._speed(aged, 0.0))
        # A modification that speeds the growth brings cracks from further away within reach.
        thetas = np.array([clock.theta for clock in self.clocks])
        speeding = min((np.maximum.accumulate(thetas) / thetas).max(), _MOST_HORIZONS)
        length = max(
            speeding * (reach + min(risky, _MOST_HORIZONS * reach)),
            1.5 * max(self._measured_distances, default=0),
        )
        return min(length, max(-aged.youngest / self._speed(aged, -2.0) for aged in parts))

    @cached_property
    def _first_spacing(self) -> float:
        """The lattice's spacing at level 0. It resolves the spread of a measured crack's life."""
        cheap = _CHEAP_CELLS / self.members(Refinement(0, 0)).size ** 0.2
        widest = self._even_length / max(_FEWEST_CELLS, cheap)
        spreads = [
            math.sqrt(self._theta * max(each, self._theta)) for each in self._measured_distances
        ]
        return max(
            min(widest, 0.5 * min(spreads, default=math.inf)), self._even_length / _MOST_CELLS
        )

    @cached_property
    def _spacing(self) -> Spacing:
        case, epochs = self.plan.case, self.plan.epochs
        kinds = case.inspection if self.has_repairs else ()
        correlations = [each.correlation or 0.0 for each in kinds]
        correlations += [each.correlation for each in self.observations]
        # Parts that start at one size, or are measured, differ by their wander alone.
        has_fixed = any(
            epoch.parts[part].size.atoms() for epoch in epochs for part in self._kinds_in_use
        )
        is_narrow = has_fixed or self.has_measurements
        sharpest = max(1.3 * math.sqrt(self._theta / self.last), 0.02) if is_narrow else 0.15
        return Spacing(sharpest, max(correlations, default=0.0))

    def members(self, refinement: Refinement) -> Members:
        """The nodes of the lasting factors."""
        return members_of(
            self.scatter, self.plan.parts[0].stress_exponent, self._spacing, refinement
        )

    def lattice(self, members: Members, refinement: Refinement) -> Lattice:
        """A lattice that holds every part of these members."""
        parts = [aged for own in self.aged for aged in own.values()]
        lowest = min(aged.youngest / float(members.speeds(aged.part).min()) for aged in parts)
        spacing, growth = (
            self._first_spacing / 2**refinement.cells,
            1 + _WIDENING * refinement.table_scale,
        )
        return Lattice(spacing, self._even_length, BEYOND_YOUNGEST * lowest, growth)
