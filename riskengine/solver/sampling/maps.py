"""Maps from the standard normal scores that are drawn to the true scores of a sample.

A map is a rising function, tabulated at some drawn scores. One such table is a *row*. The
kernels weigh a sample by the map's slope, so any map gives the right answer, and a good one gives
it with fewer samples. Maps do two jobs:

- They confine a score to its branch.
- Under findings that bear on several scores, they lead to the posterior. Stress is drawn first,
  then usage, onset, growth and size, each given the speed that the earlier ones make. Such a map
  has a row for each of several speeds. The rows are made in the opposite order: integrating over
  size gives the likelihood of a speed, integrating that over growth and onset gives that of the
  aircraft's own speed, and so on. The likelihoods of several cracks or locations multiply.

A *place* is where a map starts in the model's tables. "Places" are a dictionary of them by column.
"""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.model.epochs import Epoch
from riskengine.model.records.base import Array
from riskengine.model.service.evidence import observations_of
from riskengine.model.service.history import UNEXPLAINED
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.branches import CERTAIN, Branch, branches_of, is_random
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import findings
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    GROWTH,
    LATENT,
    NO_TABLE,
    ONSET,
    STRESS,
    USAGE,
    Model,
)
from riskengine.solver.sampling.map_rows import (
    CENTRE,
    DRAWN,
    SCORES,
    SpeedLikelihood,
    is_map_bent,
    map_row,
    scores_in,
    tabulated,
)
from riskengine.solver.sampling.tables import Quantiles

# The tables start with knots for this many of the latest findings.
_KEY_FINDINGS = 4
# ln speed is searched this far either side of 0.
_LOG_SPEEDS = 8.0
# The findings contradict the case if they put a score this far out.
_FARTHEST = 10.0

Places = dict[int, int]


class _PartBranches(NamedTuple):
    """The branches of the part that starts an epoch."""

    lead: int
    """The crack that `size` is for, as the first of those that have the same findings."""
    size: Branch
    growth: Branch
    onset: Branch


def _telling_initial_sizes(epoch: Epoch) -> Callable[[Array | float], Array]:
    """Against speed: the initial sizes at which the key findings' likelihoods change fast."""
    seen = list(observations_of(epoch.life_evidence))
    found = [each for each in seen if each.observation.is_found]
    first_found = {each.observation.finding.place: each for each in reversed(found)}.values()
    telling = []
    for evidence, each in (*first_found, *seen[-_KEY_FINDINGS:]):
        sizes = each.finding.true_sizes(np.array([-3.0, 0.0, 3.0]))
        if each.pod is not None:
            sizes = np.concatenate((sizes, each.pod.steps(), each.pod.landmarks(np.zeros(1))[:8]))
        telling.append((evidence, sizes, each.flight))

    def at(speed: Array | float) -> Array:
        each = [own.initial_sizes(sizes, flight, speed) for own, sizes, flight in telling]
        return np.concatenate(each, axis=-1)

    return at


def _log_speeds_from(points: Array, telling: Callable[[Array | float], Array]) -> Array:
    """ln of the speeds at which each of some exact initial sizes is one of the `telling` ones."""
    if not points.size:
        return np.empty(0)
    # The faster the growth, the smaller the initial size that grows to a given one.
    logs = np.linspace(_LOG_SPEEDS, -_LOG_SPEEDS, 8001)
    sizes = np.log(np.maximum(telling(np.exp(logs)[:, None]), 1e-300)).T
    wanted = np.log(np.maximum(points, 1e-300))
    found = np.ravel([np.interp(wanted, each, logs, np.nan, np.nan) for each in sizes])
    return np.asarray(found[np.isfinite(found)])


class Maps:
    """Adds one group's maps to the tables. The findings of `model` are those that they follow."""

    def __init__(self, inputs: Inputs, model: Model) -> None:
        self._inputs, self._tables, self._model = inputs, inputs.tables, model
        # The epochs that fit a part whose findings bear on several scores.
        epochs = enumerate(inputs.epochs)
        self._joint = {index: each for index, each in epochs if inputs.findings(index)}
        # The likelihood of the aircraft's speed at each other location, and how many have it.
        self._elsewhere: list[tuple[int, SpeedLikelihood]] = []
        # Many mixes share a map, so each is made once.
        self._plain = functools.cache(self._confine)
        self._size = functools.cache(self._map_size)
        self._part = functools.cache(self._map_part)
        self._aircraft = functools.cache(self._map_aircraft)
        self._factors = functools.cache(self._factors_of)
        self._first_alike = functools.cache(self._first_with_same_findings)
        self._listing = functools.cache(lambda places: self._tables.listed(np.array(places, float)))

    def _factors_of(self, index: int | None) -> dict[int, Quantiles]:
        """The factors on the speed of the part that starts an epoch, or else on the aircraft's."""
        if index is None:
            return {column: self._inputs.factors[column] for column in (STRESS, USAGE)}
        return self._inputs.factors | {ONSET: self._inputs.corroded_speed(index)}

    def _added(
        self, rows: Array, speeds: Array | None = None, index: int | None = None, column: int = 0
    ) -> int:
        """Add a map, with a row for each of `speeds` if it depends on them. Returns its place."""
        by_speed = of_corrosion = NO_TABLE
        if speeds is not None and speeds.size > 1:
            by_speed = self._tables.line(speeds, np.arange(speeds.size))
            if column > ONSET and self._inputs.corroded is not None:
                _, scores, logs = self._factors(index)[ONSET]
                of_corrosion = self._tables.line(scores, logs)
        return self._tables.listed(np.append([self._exponent(index), by_speed, of_corrosion], rows))

    def _exponent(self, index: int | None) -> float:
        """The power of stress in the speed of the part that starts an epoch, or of the latest."""
        latest = max(self._joint, default=0)
        return self._inputs.epochs[latest if index is None else index].parts[0].stress_exponent

    def _listed(self, places: Mapping[int, int]) -> int:
        """Add a list of maps by column, as `findings.transport` reads it. Returns its place."""
        listed = tuple(places.get(column, NO_TABLE) for column in range(max(places, default=0) + 1))
        return self._listing(listed) if places else NO_TABLE

    def _confine(self, branch: Branch) -> int:
        """Add the map that only confines a score to a branch."""
        scores = scores_in(branch)
        return self._added(map_row(scores, -(scores**2) / 2, branch)[1])

    def _over_speeds(
        self,
        at: Callable[[float], Array],
        index: int | None,
        before: int,
        marks: Array,
        has_row: bool,
    ) -> tuple[Array, Array]:
        """Tabulate `at`, a function of ln speed, over what the columns before `before` can give."""
        scores = SCORES[::2]
        speeds = np.zeros(scores.size)
        for column, factor in self._factors(index).items():
            if column < before:
                power = self._exponent(index) if column == STRESS else 1.0
                speeds += power * factor.log_value(scores)
        start = np.append(speeds, np.clip(marks, speeds[0], speeds[-1]))

        def log_prior(speed: Array) -> Array:
            # Where a factor is constant, the score nearest 0 stands for the whole stretch.
            low, high = (np.interp(speed + side, speeds, scores) for side in (-1e-6, 1e-6))
            return -(np.clip(0.0, low, high) ** 2) / 2

        def function(each: Array) -> Array:
            return np.array([at(speed) for speed in each])

        return tabulated(function, start, log_prior, is_map_bent if has_row else None)

    def _size_of(self, index: int, crack: int) -> Quantiles:
        sizes = self._inputs.sizes(index, 0)
        return self._tables.knots(sizes[min(crack, len(sizes) - 1)])

    def _first_with_same_findings(self, index: int, crack: int) -> int:
        """The first crack that has the same size and findings as this one, and so its maps."""
        found = self._inputs.found_cracks(index, 0)
        if crack in found or self._inputs.plan.case.continuing_damage:
            return crack
        return next(each for each in range(crack + 1) if each not in found)

    def _map_size(self, index: int, crack: int, branch: Branch) -> tuple[Places, SpeedLikelihood]:
        """The maps of a crack's size and of latent detectability, and the likelihood of a speed."""
        epoch = self._joint[index]
        size, telling = self._size_of(index, crack), _telling_initial_sizes(epoch)

        def at(log_speed: float) -> Array:
            """ln of the speed's likelihood, the mean latent detectability, and the size's row."""
            speed = math.exp(log_speed)
            outline = functools.partial(findings.outline_likelihood, self._model, index, crack)
            if branch.is_constant:
                return outline(np.array([branch.middle]), speed)[0]
            start = scores_in(branch, size.score(np.log(np.maximum(telling(speed), 1e-300))))
            scores, values = tabulated(lambda z: outline(z, speed), start, lambda z: -(z**2) / 2)
            mass, row = map_row(scores, values[:, 0] - scores**2 / 2, branch)
            return np.append([mass, np.interp(row[CENTRE], scores, values[:, 1])], row)

        # A point mass explains a measurement at one speed only.
        points = np.exp(
            size.log_value([each.middle for each in branches_of(size) if each.is_constant])
        )
        marks = _log_speeds_from(points, telling)
        speeds, values = self._over_speeds(at, index, CRACKS, marks, not branch.is_constant)
        places = {}
        if not branch.is_constant:
            places[CRACKS] = self._added(values[:, 2:], speeds, index, CRACKS)
        if epoch.life_evidence[0].observations[0].correlation:
            places[LATENT] = self._added(values[:, 1, None] + DRAWN, speeds, index, LATENT)
        return places, SpeedLikelihood(speeds, values[:, 0])

    def _of_crack(
        self, index: int, crack: int, branch: Branch | None = None
    ) -> tuple[Places, SpeedLikelihood]:
        """`_map_size` for any crack, by default over its whole distribution."""
        branch = branch or _whole(self._size_of(index, crack))
        return self._size(index, self._first_alike(index, crack), branch)

    def _map_factor(
        self, index: int | None, column: int, branch: Branch, outline: SpeedLikelihood
    ) -> tuple[Places, SpeedLikelihood]:
        """A factor's map by the speed before it, and the likelihood of that speed."""
        factor = self._factors(index)[column]
        power = self._exponent(index) if column == STRESS else 1.0
        if branch.is_constant:
            shift = power * factor.log_value(branch.middle)
            return {}, SpeedLikelihood(outline.speeds - shift, outline.logs)

        def at(speed: float) -> Array:
            """ln of the likelihood of the speed before this factor, and then the factor's row."""
            scores = scores_in(branch, factor.score((outline.speeds - speed) / (power or 1.0)))
            logs = outline(speed + power * factor.log_value(scores)) - scores**2 / 2
            return np.append(*map_row(scores, logs, branch))

        shifts = power * factor.log_value([each.middle for each in branches_of(factor)])
        marks = np.subtract.outer(outline.peaks(), shifts).ravel()
        speeds, values = self._over_speeds(at, index, column, marks, True)
        place = self._added(values[:, 1:], speeds, index, column)
        return {column: place}, SpeedLikelihood(speeds, values[:, 0])

    def _map_part(self, index: int, part: _PartBranches) -> tuple[Places, SpeedLikelihood]:
        """The maps that a part's cracks share, and the likelihood of the aircraft's speed."""
        others = collections.Counter(
            self._first_alike(index, crack)
            for crack in range(self._inputs.cracks)
            if crack != part.lead
        )
        outline = SpeedLikelihood.product(
            [
                (1, self._of_crack(index, part.lead, part.size)[1]),
                *((count, self._of_crack(index, crack)[1]) for crack, count in others.items()),
            ]
        )
        of_growth, outline = self._map_factor(index, GROWTH, part.growth, outline)
        of_onset, outline = self._map_factor(index, ONSET, part.onset, outline)
        return of_growth | of_onset, outline

    def _whole_part(self, index: int) -> _PartBranches:
        """The undivided branches of the part that starts an epoch. A crack that was found leads."""
        lead = min(self._inputs.found_cracks(index, 0), default=0)
        onset = self._tables.knots(self._inputs.onset(index, 0))
        quantiles = self._size_of(index, lead), self._inputs.factors[GROWTH], onset
        return _PartBranches(lead, *map(_whole, quantiles))

    def outline(self, parts: Sequence[_PartBranches] = ()) -> SpeedLikelihood:
        """The likelihood of the aircraft's speed, by the findings at one location of this group."""
        pairs = zip(self._joint, parts or map(self._whole_part, self._joint), strict=True)
        nothing = SpeedLikelihood(np.zeros(1), np.zeros(1))
        each = [(1, self._part(index, part)[1]) for index, part in pairs]
        return SpeedLikelihood.product(each) if each else nothing

    def _map_aircraft(
        self, parts: tuple[_PartBranches, ...], usage: Branch, stress: Branch
    ) -> Places:
        """The maps of the aircraft's scores, given the branches of each part with findings."""
        outline = SpeedLikelihood.product([(1, self.outline(parts)), *self._elsewhere])
        places, outline = self._map_factor(None, USAGE, usage, outline)
        return places | self._map_factor(None, STRESS, stress, outline)[0]

    def _map_cracks(
        self, index: int, order: Sequence[int], branches: Mapping[int, Branch]
    ) -> Places:
        """The maps of the sizes, whose columns are those of the cracks in `order`."""
        places = {}
        for column, crack in enumerate(order, start=CRACKS):
            own = self._of_crack(index, crack, branches.get(column))[0]
            if CRACKS in own:
                places[column] = own[CRACKS]
        # The latent score follows one crack: the first that was found, if any was.
        telling = self._whole_part(index).lead
        own = self._of_crack(index, telling, branches.get(CRACKS + order.index(telling)))[0]
        return places | ({LATENT: own[LATENT]} if LATENT in own else {})

    def explain(self, outlines: Sequence[tuple[int, SpeedLikelihood]]) -> None:
        """Set the maps for the parts that are drawn apart from any branch.

        `outlines` has, for each group, its number of locations and its `outline`.
        """
        model, factors = self._model, self._inputs.factors
        self._elsewhere = [
            (count - (group == self._inputs.group), outline)
            for group, (count, outline) in enumerate(outlines)
        ]
        parts = tuple(map(self._whole_part, self._joint))
        aircraft = self._aircraft(parts, _whole(factors[USAGE]), _whole(factors[STRESS]))
        model.settings["maps"] = self._listed(aircraft)
        for index, part in zip(self._joint, parts, strict=True):
            own, outline = self._part(index, part)
            own = own | self._map_cracks(index, range(self._inputs.cracks), {})
            scores = np.zeros((1, CRACKS + self._inputs.cracks))
            maps = np.array([self._listed(aircraft | own)])
            findings.transport_all(model._replace(tables=self._tables.packed()), maps, scores)
            if not model.settings["onset_renews"][0]:
                own.pop(ONSET, None)  # The onset is then the location's, and is drawn already.
            model.epochs["maps"][index] = self._listed(own)
            # At the likeliest speed each location has a weight near 1, however many there are.
            speed = self._exponent(index) * factors[STRESS].log_value(scores[0, STRESS])
            speed += factors[USAGE].log_value(scores[0, USAGE])
            model.epochs["log_scale"][index] = outline(speed)
            self._check_fit(index, scores)

    def _check_fit(self, index: int, scores: Array) -> None:
        """Refuse findings that the likeliest part, which has these `scores`, does not explain."""
        if self._inputs.wanders:
            return  # No one steady crack is expected to fit them.
        if np.abs(scores).max() > _FARTHEST or self._model.epochs["log_scale"][index] < -600:
            raise unexplained()
        if self._inputs.plan.case.has_coupled_cracks:
            return  # Its sizes are not those of a lone crack.
        epoch = self._joint[index]
        size = np.exp(self._size_of(index, 0).log_value(scores[:, CRACKS]))
        speed = self._inputs.speeds(scores, epoch.parts[0].stress_exponent)
        for evidence in epoch.life_evidence:
            evidence.check_fit(evidence.sizes_found(size, speed))

    def into(
        self,
        branches: Mapping[int, Branch],
        drawn: NDArray[np.bool_],
        epoch: int | None,
        leads: Sequence[int],
    ) -> Integers:
        """For each of `leads`, the place of the maps that take each `drawn` column into its branch.

        `epoch` is the one that the part starts, or None for a part that a repair has fitted.
        """
        shared: Places = {}
        parts = {index: self._whole_part(index) for index in self._joint}
        if epoch in self._joint:
            lead = self._first_alike(epoch, leads[0])
            parts[epoch] = _PartBranches(lead, branches[CRACKS], branches[GROWTH], branches[ONSET])
            shared |= self._part(epoch, parts[epoch])[0]
        if self._elsewhere:
            shared |= self._aircraft(tuple(parts.values()), branches[USAGE], branches[STRESS])
        listings = []
        for lead in leads:
            places = dict(shared)
            if epoch in self._joint:
                places |= self._map_cracks(epoch, self._drawn_order(lead), branches)
            for column, branch in branches.items():
                if column not in places and drawn[column] and not branch.is_whole:
                    places[column] = self._plain(branch)
            listings.append(self._listed(places))
        return np.array(listings, np.int64)

    def _drawn_order(self, lead: int) -> list[int]:
        """The cracks in the order of a sample's scores: the lead, the one that faces it, and on."""
        cracks, is_paired = self._inputs.cracks, self._model.settings["cracks_per_hole"][0] == 2
        step = -1 if is_paired and lead % 2 == 0 else 1
        return [(lead + step * place) % cracks for place in range(cracks)]


def explain_findings(groups: Sequence[Maps], counts: Sequence[int]) -> None:
    """Lead each group's samples to its own findings, and the aircraft's scores to those of all."""
    outlines = [(count, maps.outline()) for count, maps in zip(counts, groups, strict=True)]
    for maps in groups:
        maps.explain(outlines)


def unexplained() -> InputError:
    """The refusal of findings that contradict the rest of the case."""
    problem = "no likely initial size and growth rate can explain these findings"
    return InputError(problem, UNEXPLAINED, "history")


def _whole(quantiles: Quantiles) -> Branch:
    """The one branch that holds a whole distribution."""
    return Branch() if is_random(quantiles.distribution) else CERTAIN
