"""What every pass over one plan shares: its models, its lives, and how its parts differ."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import nodes, profiles
from riskengine.solver.quadrature.modifications import AgeMap, age_map
from riskengine.solver.quadrature.part_model import STILL, PartModel
from riskengine.solver.quadrature.profiles import NewAges, Profile
from riskengine.solver.quadrature.resolution import AgeCells, Resolution
from riskengine.solver.quadrature.smoothing import smoothed_for
from riskengine.solver.totals import POPULATION, SURVIVORS

Value = TypeVar("Value")

# A finding may lie this far out in the tail of the initial sizes, as a normal score.
_DEEPEST_SCORE = 25.0
# With more stops than this, finer cells cost more than a finer pass where one is needed.
_FEW_STOPS = 20
_NO_SCATTER = TimeScatter.model_construct()


class Problem:
    """A plan, made ready for passes that give `methods` up to the flight `last`.

    If it `may_add_inspections`, a planner will try others than the plan's. Unless it
    `has_all_parts`, the plan holds only some of a case's parts, and no risk is conditional.
    """

    def __init__(
        self,
        plan: Plan,
        methods: Iterable[str],
        last: int,
        *,
        may_add_inspections: bool = False,
        has_all_parts: bool = True,
    ) -> None:
        case = plan.case
        self.plan, self.methods, self.last, self.has_all_parts = (
            plan,
            tuple(methods),
            last,
            has_all_parts,
        )
        self.tolerance = case.analysis.tolerance
        self.populations = np.array(
            sorted({SURVIVORS, *(POPULATION[each] for each in self.methods)})
        )
        self.scatter = case.scatter or _NO_SCATTER
        self.has_repairs = may_add_inspections or plan.stops.size > 0
        self.end = max(last, int(plan.stops[-1]) if plan.stops.size else 0)
        kinds = case.inspection if self.has_repairs else ()
        self.correlation = max((kind.correlation or 0.0 for kind in kinds), default=0.0)
        if case.history and case.history.inspection:
            self.correlation = max(self.correlation, case.history.correlation or 0.0)
        self.models = self._models()
        """By epoch and kind of part."""
        self.lives = self._lives()
        """The epochs from each renewal of every part to the next."""
        self.fitted_sizes: dict[int, Array] = {}
        """By epoch: the best fit to the size at each finding, where the solver weighs them."""
        self._made: dict[Hashable, Any] = {}

    def _models(self) -> list[list[PartModel]]:
        factor, result = self.plan.case.units.toughness_factor, []
        for epoch in self.plan.epochs:
            keys = [(id(part.curve), id(part.strength)) for part in epoch.parts]
            models = {}
            for key in dict.fromkeys(keys):
                parts = [part for part, own in zip(epoch.parts, keys, strict=True) if own == key]
                models[key] = PartModel(parts, epoch.load, factor, bool(self.widths))
            result.append([models[key] for key in keys])
        return result

    def _lives(self) -> list[range]:
        epochs = self.plan.epochs
        firsts = [index for index, epoch in enumerate(epochs) if epoch.is_renewed]
        return [range(*ends) for ends in zip(firsts, [*firsts[1:], len(epochs)], strict=True)]

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What `make` gives, kept for later."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def speed(self, epoch: int, part: int, factor: Any, stress: Any) -> Any:
        """The age that a part gains in a flight, given growth × usage and the factor on stress."""
        if not self.models[epoch][part].curve.grows:
            return STILL + 0 * factor
        return factor * stress ** self.plan.epochs[epoch].parts[part].stress_exponent

    def latent(self, resolution: Resolution) -> nodes.Nodes:
        """The scores of how hard a part is to see."""
        if not self.correlation:
            return nodes.NO_LATENT_SCORE
        return self.once(
            ("latent", resolution), lambda: nodes.latent_scores(self.correlation, resolution)
        )

    def _age_cells(self, resolution: Resolution) -> AgeCells:
        """Where parts fail abruptly, the risk is the density at one age, and needs finer cells."""
        is_cheap = not (self.widths or self.correlation) and self.plan.stops.size <= _FEW_STOPS
        return resolution.moved(1 if is_cheap and self.fails_abruptly else 0).age_cells

    def new_parts(self, epoch: int, part: int, resolution: Resolution) -> NewAges:
        """The ages of new parts, before any findings that the solver must weigh itself."""
        own, model = self.plan.epochs[epoch], self.models[epoch][part]
        score = _DEEPEST_SCORE if own.is_joint and part == 0 else resolution.tail_score
        size, fineness = own.parts[part].size, self._age_cells(resolution)
        key = "new parts", id(model), id(size), score, fineness
        return self.once(key, lambda: profiles.new_parts(model, size, fineness, score))

    def smoothed_parts(
        self, epoch: int, part: int, resolution: Resolution, spacing: float
    ) -> NewAges:
        """The same, as they are summed over speeds that are `spacing` apart in ln, or 0."""
        parts = self.new_parts(epoch, part, resolution)
        if not (spacing and self.models[epoch][part].curve.grows):
            return parts
        key = "smoothed", id(parts), resolution, spacing
        return self.once(key, lambda: smoothed_for(parts, parts.density, spacing, resolution))

    def outcomes(self, model: PartModel, kind: int, resolution: Resolution) -> Profile:
        """What one kind of inspection misses and finds."""
        inspection, slots = self.plan.case.inspection[kind], self.plan.slot_sizes
        latent, fineness = self.latent(resolution).values, self._age_cells(resolution)
        return profiles.outcomes(model, inspection, slots, latent, fineness)

    def age_map(self, epoch: int, part: int, resolution: Resolution) -> AgeMap:
        """How the modification that begins an epoch changes a part's age."""
        before, after = self.models[epoch - 1][part], self.models[epoch][part]
        key = "age map", id(before), id(after), resolution.level
        return self.once(key, lambda: age_map(before, after, resolution.cell_scale))

    @cached_property
    def stress_exponent(self) -> float:
        """The power of the factor on stress in the first part's speed, but never quite 0."""
        return max(self.plan.parts[0].stress_exponent, 1e-3)

    @cached_property
    def widths(self) -> dict[str, float]:
        """For each factor with a spread, about the standard deviation that it gives ln speed."""
        widths = {key: nodes.log_width(factor) for key, factor in self.scatter.factors().items()}
        if "stress" in widths:
            widths["stress"] *= self.stress_exponent
        return {key: width for key, width in widths.items() if width}

    @property
    def random_inputs(self) -> int:
        """The count of inputs that are summed on nodes: the factors, and the latent score."""
        return len(self.widths) + (1 if self.correlation else 0)

    @cached_property
    def fails_abruptly(self) -> bool:
        """Whether any part does. A jump in the density of ages then makes a jump in the risk."""
        return any(model.fails_abruptly for models in self.models for model in models)

    @cached_property
    def has_fixed_sizes(self) -> bool:
        """Whether any part that flies may start at one exact size."""
        count = None if self.has_repairs else 1
        return any(part.size.atoms() for epoch in self.plan.epochs for part in epoch.parts[:count])

    @cached_property
    def typical_lives(self) -> float:
        """A typical part's life, or that of the largest fixed size, over the flights to fly."""
        part, model = self.plan.parts[0], self.models[0][0]
        medians = {k: float(f.from_score([0.0])[0]) for k, f in self.scatter.factors().items()}
        medians["stress"] = medians.get("stress", 1.0) ** part.stress_exponent
        sizes = [float(part.size.landmarks(np.zeros(1)).max(initial=1e-300))]
        sizes += [size for size, _ in part.size.atoms()]
        return -model.age(max(sizes)) / self.end / math.prod(medians.values())
