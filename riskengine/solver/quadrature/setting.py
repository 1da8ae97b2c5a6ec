"""What every pass over one plan shares: its tracks, and the profiles at each level."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from riskengine.model.distributions import Tabulated
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter, is_random
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import nodes, profiles
from riskengine.solver.quadrature.nodes import Reach
from riskengine.solver.quadrature.profiles import Profile
from riskengine.solver.quadrature.track import Track
from riskengine.solver.totals import POPULATION

Value = TypeVar("Value")

SURVIVORS = 2
# A finding may lie far out in the tail of the initial sizes.
_DEEPEST_SCORE = 25.0
_SPIKY = 0.02


class Sizes(NamedTuple):
    """A part's initial sizes as ages: a spread, and points as (age, share).

    `spent` is the share at or past the critical size. `flawless` is that of size 0, on a curve
    along which that size stays 0.
    """

    spread: Profile | None
    points: list[tuple[float, float]]
    spent: float
    flawless: float


class Setting:
    """A plan, made ready for passes to flight `last` that give `methods`.

    If it `is_open`, inspections may be added to those of the plan.
    """

    def __init__(
        self, plan: Plan, methods: Iterable[str], last: int, reach: Reach, is_open: bool = False
    ) -> None:
        case = plan.case
        self.plan, self.methods, self.last, self.reach = plan, tuple(methods), last, reach
        self.is_open = is_open
        self.tolerance = case.analysis.tolerance
        self.populations = sorted({SURVIVORS, *(POPULATION[method] for method in self.methods)})
        self.scatter = case.scatter or TimeScatter.model_construct()
        self.has_repairs = is_open or plan.stops.size > 0
        self.end = max(last, int(plan.stops[-1]) if plan.stops.size else 0)
        kinds = case.inspection if self.has_repairs else ()
        self.correlation = max((kind.correlation or 0.0 for kind in kinds), default=0.0)
        if case.history and case.history.inspection:
            self.correlation = max(self.correlation, case.history.correlation or 0.0)
        self.keeps_cracks = not all(epoch.is_renewed for epoch in plan.epochs)
        self.tracks = self._tracks()
        # Tables from earlier passes, and the numbers that they hold.
        self.tables: dict[Hashable, Any] = {}
        self.kept = 0
        # By epoch, the best fit to each finding's size, where the solver weighs them.
        self.fits: dict[int, Array] = {}
        # If the plan holds only some of a case's parts, no mean is taken over those that are left.
        self.is_whole = True
        self._latest: tuple[Hashable, Any] = None, None
        self._made: dict[Hashable, Any] = {}

    def _tracks(self) -> list[list[Track]]:
        """By epoch and part."""
        epochs, factor = self.plan.epochs, self.plan.case.units.toughness_factor
        result = []
        for epoch in epochs:
            keys = [(id(part.curve), id(part.strength)) for part in epoch.parts]
            tracks = {}
            for key in dict.fromkeys(keys):
                parts = [part for part, own in zip(epoch.parts, keys, strict=True) if own == key]
                tracks[key] = Track(parts, epoch.load, factor, self.reach)
            result.append([tracks[key] for key in keys])
        if self.keeps_cracks:
            every = list({id(track): track for tracks in result for track in tracks}.values())
            for track in every:
                track.in_step = every
        return result

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What `make` gives, kept for later passes."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def latest(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What `make` gives, kept only until another key is asked for."""
        if self._latest[0] != key:
            self._latest = key, make()
        return self._latest[1]

    def hidden(self, level: int) -> nodes.Nodes:
        """The scores of how hard a part is to see."""
        level *= bool(self.correlation)
        return self.once(
            ("hidden", level), lambda: nodes.hidden_scores(self.correlation, level, self.reach)
        )

    def sizes(self, epoch: int, part: int, level: int) -> Sizes:
        """A part's initial sizes, before any findings that the solver must weigh itself."""
        return self.once(("sizes", epoch, part, level), lambda: self._sizes(epoch, part, level))

    def _sizes(self, epoch: int, part: int, level: int) -> Sizes:
        own, track = self.plan.epochs[epoch], self.tracks[epoch][part]
        size = own.parts[part].size
        score = _DEEPEST_SCORE if own.is_joint and part == 0 else self.reach.score
        spread, spent, flawless = None, 0.0, 0.0
        atoms = size.atoms()
        if len(atoms) != 1 or atoms[0][1] < 1:
            spread, spent = profiles.spread(track, size, level, score)
            if spread is not None and not spread.values.any():
                spread = None
            if spread is not None and self.plan.stops.size > 100:
                # The sum of very many repairs is far smoother than any one.
                spread = spread._replace(widths=2 * spread.widths)
        points: dict[float, float] = {}
        for value, share in atoms:
            if value >= track.end_size:
                spent += share
            elif value <= 1e-250 and track.curve.sizes[0] > 0:
                flawless += share
            else:
                age = track.age(value)
                points[age] = points.get(age, 0.0) + share
        return Sizes(spread, list(points.items()), spent, flawless)

    def inspection(self, track: Track, kind: int, level: int, hidden: Array) -> Profile:
        """What one kind of inspection misses and finds."""
        given, slots = self.plan.case.inspection[kind], self.plan.slot_sizes
        key = ("inspection", id(track), kind, level, hidden.size)
        return self.once(key, lambda: profiles.inspection(track, given, slots, hidden, level))

    def widths(self) -> dict[str, float]:
        """For each factor, about the standard deviation that it gives to ln speed."""
        exponent = self.plan.parts[0].stress_exponent

        def make() -> dict[str, float]:
            factors = self.scatter.factors().items()
            own = {key: nodes.log_width(factor) for key, factor in factors}
            scales = {"stress": max(exponent, 1e-3)}
            return {key: width * scales.get(key, 1.0) for key, width in own.items() if width}

        return self.once("widths", make)

    def lives(self) -> float:
        """A typical part's life, or that of the largest fixed size, over the flights to fly."""

        def make() -> float:
            part, factors = self.plan.parts[0], self.scatter.factors().items()
            medians = {key: float(factor.from_score([0.0])[0]) for key, factor in factors}
            medians["stress"] = medians.get("stress", 1.0) ** part.stress_exponent
            life = -self.tracks[0][0].age(
                float(part.size.landmarks(np.zeros(1)).max(initial=1e-300))
            )
            for size, _ in part.size.atoms():
                life = min(life, -self.tracks[0][0].age(size))
            return life / self.end / math.prod(medians.values())

        return self.once("lives", make)

    def reaching(self, reach: Reach) -> Setting:
        """The same setting with another reach."""
        other = Setting(self.plan, self.methods, self.last, reach, self.is_open)
        other.is_whole = self.is_whole
        return other

    @property
    def has_aircraft(self) -> bool:
        """Whether aircraft differ from each other."""
        return is_random(self.scatter.usage) or is_random(self.scatter.stress)

    @property
    def thins_hot(self) -> bool:
        """Whether hot parts may be followed at fewer speeds than the rest.

        They mostly fail soon after they are born, when their speed has made little difference.
        """
        is_smooth = "growth" in self.widths() and not isinstance(self.scatter.growth, Tabulated)
        return is_smooth

    def grids_in_use(self) -> list[str]:
        """The fields of `Resolution` that bear on this plan."""
        used = {
            "age": True,
            "table": True,
            "toughness": any(track.has_lanes for tracks in self.tracks for track in tracks),
            "hidden": bool(self.correlation),
            "hot": self.thins_hot,
        }
        return [*(key for key, is_used in used.items() if is_used), *self.widths()]

    @cached_property
    def _flying(self) -> list[Part]:
        last = None if self.has_repairs else 1
        return [part for epoch in self.plan.epochs for part in epoch.parts[:last]]

    @property
    def has_straight_segments(self) -> bool:
        """Whether a growth curve is straight between knots, where its rate then jumps most."""
        return any(not part.curve.rates[1:-1].all() for part in self._flying)

    @property
    def is_rough(self) -> bool:
        """Whether a density of ages has jumps or points, which random speeds must resolve."""
        curves = [part.curve for part in self._flying]
        has_knots = any(curve.corners is None and curve.ages.size > 1 for curve in curves)
        has_points = any(part.size.atoms() for part in self._flying)
        return has_knots or has_points or any(epoch.is_joint for epoch in self.plan.epochs)

    @property
    def misfit_factor(self) -> float:
        """How far the error between knots may exceed their misfit: most where a kink lies there."""
        return 2.5 if self.has_spikes else 1.0

    @cached_property
    def has_spikes(self) -> bool:
        """Whether some parts have too little scatter in their speed to blur a spike."""
        factors = self.scatter.factors()
        return (
            math.hypot(*(width for key, width in self.widths().items() if not factors[key].atoms()))
            < _SPIKY
        )
