"""Maps from the standard normal scores that are drawn to the true scores of a sample.

A map is a rising function, tabulated at the drawn scores `_DRAWN`. One such table is a *row*. The
kernels weigh a sample by the map's slope, so any map gives the right answer, and a good one gives
it with fewer samples. Maps do two jobs:

- They confine a score to its branch.
- Under findings that bear on several scores, they lead to the posterior. Stress is drawn first,
  then usage, growth and size, each given the speed that the earlier ones make. Such a map has a
  row for each of several speeds. The rows are made in the opposite order: integrating over size
  gives the likelihood of a speed, integrating that over growth gives the likelihood of the
  aircraft's own speed, and so on.

A *place* is where a map starts in the model's tables. "Places" are a dictionary of them by column.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.epochs import Epoch
from riskengine.model.records.base import Array
from riskengine.model.service.evidence import observations_of
from riskengine.model.service.history import UNEXPLAINED
from riskengine.model.wander import has_wander
from riskengine.solver.sampling.branches import CERTAIN, Branch, branches_of, is_random
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import findings
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    GROWTH,
    LATENT,
    MAP_POINTS,
    MAP_STEP,
    NO_TABLE,
    REACH,
    STRESS,
    USAGE,
    Model,
)
from riskengine.solver.sampling.tables import LAST_SCORE, Quantiles, refined

# The drawn scores at which a map is tabulated, the index of 0 among them, and the count in a unit.
_DRAWN = np.linspace(-REACH, REACH, MAP_POINTS)
_CENTRE, _UNIT = MAP_POINTS // 2, round(1 / MAP_STEP)
_LOWER_HALF = special.ndtr(_DRAWN[: _CENTRE + 1])
# The true scores at which a density is first evaluated.
_SCORES = np.arange(-LAST_SCORE, LAST_SCORE + 0.1, 0.25)
# A density is tabulated to this many e-folds below its peak, and to this error in its logarithm.
_DEPTH, _LOG_ERROR = 90.0, 0.15
# Between two speeds, a map may be out by this share of its spread. It is widened to make up.
_MAP_ERROR, _WIDENING = 0.08, 0.02
_MOST_KNOTS = 400
# The tables start with knots for this many of the latest findings.
_KEY_FINDINGS = 4
# ln speed is searched this far either side of 0.
_LOG_SPEEDS = 8.0
# The findings contradict the case if they put a score this far out.
_FARTHEST = 10.0


class _SpeedLikelihood(NamedTuple):
    """ln of the findings' likelihood, against ln speed."""

    speeds: Array
    """ln speed, at each knot."""
    logs: Array
    """ln likelihood, at each knot."""

    def __call__(self, speeds: Array) -> Array:
        return np.interp(speeds, self.speeds, self.logs)

    def peaks(self) -> Array:
        """ln speed at its highest local maxima."""
        padded = np.concatenate(([-np.inf], self.logs, [-np.inf]))
        tops = np.flatnonzero((self.logs > padded[:-2]) & (self.logs >= padded[2:]))
        return self.speeds[tops[np.argsort(-self.logs[tops])[:8]]]


def _lower_quantiles(scores: Array, logs: Array) -> tuple[Array, float]:
    """A density's quantiles up to its median, and its whole mass.

    Its logarithm is `logs` at the `scores`, and is straight between them.
    """
    widths, rises = np.diff(scores), np.diff(logs)
    rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
    masses = widths * np.exp(np.maximum(logs[:-1], logs[1:])) * special.exprel(-np.abs(rises))
    below = np.append(0.0, masses.cumsum())
    wanted = _LOWER_HALF * below[-1]
    cell = np.maximum(below.searchsorted(wanted) - 1, 0)
    share = np.clip((wanted - below[cell]) / masses[cell], 0.0, 1 - 1e-15)
    passed = np.log1p(share * np.expm1(rises[cell])) / rises[cell]
    return scores[cell] + widths[cell] * passed, float(below[-1])


def _map_row(scores: Array, logs: Array, branch: Branch) -> tuple[float, Array]:
    """ln of a density's mass, and the map that leads to it."""
    peak = logs.max()
    logs = np.maximum(logs - peak, -600.0)
    # Each half is measured from its own tail, so that both tails keep their digits.
    lower, mass = _lower_quantiles(scores, logs)
    row = np.append(lower, -_lower_quantiles(-scores[::-1], logs[::-1])[0][-2::-1])
    row += _WIDENING * _DRAWN * _spread(row)
    # An edge itself may have the next branch's value, which would pass for a way to failure.
    margin = 1e-7 * min(branch.high - branch.low, 1.0)
    row = np.clip(row, branch.low + margin, branch.high - margin)
    return peak + math.log(mass), np.maximum.accumulate(row)


def _spread(rows: Array) -> Array:
    """About the standard deviation of the scores that each row gives."""
    return (rows[..., _CENTRE + _UNIT] - rows[..., _CENTRE - _UNIT]) / 2


def _scores_in(branch: Branch, marks: Array | tuple[()] = ()) -> Array:
    """The true scores at which to evaluate a density within a branch, `marks` among them."""
    return np.unique(np.clip(np.concatenate((_SCORES, marks)), branch.low, branch.high))


def _tabulated(
    function: Callable[[Array], Array],
    start: Array,
    log_prior: Callable[[Array], Array],
    is_bent: Callable[[Array, Array], Array] | None = None,
) -> tuple[Array, Array]:
    """Knots, and a function's values at them, close enough to interpolate it where it matters.

    The function's first column is a log-likelihood, and it matters where the posterior is within
    `_DEPTH` of its peak. `is_bent` can ask for more knots for the sake of the other columns.
    """
    peak = -math.inf

    def is_rough(x: Array, y: Array, middle: Array, value: Array) -> Array:
        nonlocal peak
        highest = np.maximum(y[..., 0].max(axis=0), value[:, 0]) + log_prior(np.log(middle))
        peak, straight = max(peak, highest.max()), y.mean(axis=0)
        is_off = (np.abs(value - straight)[:, 0] > _LOG_ERROR) & (highest > peak - _DEPTH)
        if is_bent is not None:
            is_off |= is_bent(value, straight) & (highest > peak - _DEPTH / 3)
        return is_off & (x[1] > x[0] * (1 + 1e-8))

    knots = np.unique(np.exp(np.clip(start, -700, 700)))
    knots, values = refined(lambda x: function(np.log(x)), knots, is_rough, _MOST_KNOTS)
    return np.log(knots), values


def _is_bent(middle: Array, straight: Array) -> Array:
    """Whether the map in the middle of a gap is too far from the mean of those at its ends."""
    rows = middle[:, -MAP_POINTS:]
    errors = np.abs(rows - straight[:, -MAP_POINTS:])[:, _CENTRE + _UNIT * np.array([-2, 0, 2])]
    return errors.max(axis=1) > _MAP_ERROR * _spread(rows)


def _telling_initial_sizes(epoch: Epoch) -> Callable[[Array | float], Array]:
    """Against speed: the initial sizes at which the key findings' likelihoods change fast."""
    seen = list(observations_of(epoch.life_evidence))
    first_found = [each for each in seen if each.observation.is_found][:1]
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
    """Adds maps to a model's tables. `model` has all that are made so far."""

    def __init__(self, inputs: Inputs, model: Model) -> None:
        self._inputs, self._tables, self._model = inputs, inputs.tables, model
        self._factors = inputs.factors
        # The epochs that fit a part whose findings bear on several scores.
        epochs = enumerate(inputs.epochs)
        self._joint = {index: each for index, each in epochs if each.is_renewed and each.is_joint}
        # Many mixes share a map, so each is made once.
        self._plain = functools.cache(self._confine)
        self._size = functools.cache(self._map_size)
        self._growth = functools.cache(self._map_growth)
        self._whole = {column: _whole(each) for column, each in self._factors.items()}
        if self._joint:
            self._explain_findings()

    @property
    def model(self) -> Model:
        """The model, with every map so far."""
        return self._model._replace(tables=self._tables.packed())

    def _added(self, rows: Array, speeds: Array | None = None, exponent: float = 0.0) -> int:
        """Add a map, with a row for each of `speeds` if it depends on them. Returns its place."""
        index = NO_TABLE
        if speeds is not None and speeds.size > 1:
            index = self._tables.line(speeds, np.arange(speeds.size))
        return self._tables.listed(np.append([exponent, index], rows))

    def _listed(self, places: Mapping[int, int]) -> int:
        """Add a list of maps by column, as `findings.transport` reads it. Returns its place."""
        columns = range(max(places, default=-1) + 1)
        listed = np.array([places.get(column, NO_TABLE) for column in columns], dtype=float)
        return self._tables.listed(listed) if places else NO_TABLE

    def _confine(self, branch: Branch) -> int:
        """Add the map that only confines a score to a branch."""
        scores = _scores_in(branch)
        return self._added(_map_row(scores, -(scores**2) / 2, branch)[1])

    def _over_speeds(
        self,
        at: Callable[[float], Array],
        before: int,
        exponent: float,
        marks: Array,
        has_row: bool,
    ) -> tuple[Array, Array]:
        """Tabulate `at`, a function of ln speed, over what the columns before `before` can give."""
        scores = _SCORES[::2]
        speeds = np.zeros(scores.size)
        for column, factor in self._factors.items():
            if column < before:
                power = exponent if column == STRESS else 1.0
                speeds += power * factor.log_value(scores)
        start = np.append(speeds, np.clip(marks, speeds[0], speeds[-1]))

        def log_prior(speed: Array) -> Array:
            # Where a factor is constant, the score nearest 0 stands for the whole stretch.
            low, high = (np.interp(speed + side, speeds, scores) for side in (-1e-6, 1e-6))
            return -(np.clip(0.0, low, high) ** 2) / 2

        def function(each: Array) -> Array:
            return np.array([at(speed) for speed in each])

        return _tabulated(function, start, log_prior, _is_bent if has_row else None)

    def _map_size(self, index: int, branch: Branch) -> tuple[dict[int, int], _SpeedLikelihood]:
        """The maps of size and of latent detectability, and the likelihood of a speed."""
        epoch = self._joint[index]
        size, telling = self._tables.knots(epoch.parts[0].size), _telling_initial_sizes(epoch)

        def at(log_speed: float) -> Array:
            """ln of the speed's likelihood, the mean latent detectability, and the size's row."""
            speed = math.exp(log_speed)
            outline = functools.partial(findings.outline_likelihood, self._model, index)
            if branch.is_constant:
                return outline(np.array([branch.middle]), speed)[0]
            start = _scores_in(branch, size.score(np.log(np.maximum(telling(speed), 1e-300))))
            scores, values = _tabulated(lambda z: outline(z, speed), start, lambda z: -(z**2) / 2)
            mass, row = _map_row(scores, values[:, 0] - scores**2 / 2, branch)
            return np.append([mass, np.interp(row[_CENTRE], scores, values[:, 1])], row)

        # A point mass explains a measurement at one speed only.
        points = np.exp(
            size.log_value([each.middle for each in branches_of(size) if each.is_constant])
        )
        exponent, marks = epoch.parts[0].stress_exponent, _log_speeds_from(points, telling)
        speeds, values = self._over_speeds(at, CRACKS, exponent, marks, not branch.is_constant)
        places = (
            {} if branch.is_constant else {CRACKS: self._added(values[:, 2:], speeds, exponent)}
        )
        if epoch.life_evidence[0].observations[0].correlation:
            places[LATENT] = self._added(values[:, 1, None] + _DRAWN, speeds, exponent)
        return places, _SpeedLikelihood(speeds, values[:, 0])

    def _map_factor(
        self, column: int, branch: Branch, outline: _SpeedLikelihood, exponent: float
    ) -> tuple[dict[int, int], _SpeedLikelihood]:
        """A factor's map by the speed before it, and the likelihood of that speed."""
        factor, power = self._factors[column], exponent if column == STRESS else 1.0
        if branch.is_constant:
            shift = power * factor.log_value(branch.middle)
            return {}, _SpeedLikelihood(outline.speeds - shift, outline.logs)

        def at(speed: float) -> Array:
            """ln of the likelihood of the speed before this factor, and then the factor's row."""
            scores = _scores_in(branch, factor.score((outline.speeds - speed) / (power or 1.0)))
            logs = outline(speed + power * factor.log_value(scores)) - scores**2 / 2
            return np.append(*_map_row(scores, logs, branch))

        shifts = power * factor.log_value([each.middle for each in branches_of(factor)])
        marks = np.subtract.outer(outline.peaks(), shifts).ravel()
        speeds, values = self._over_speeds(at, column, exponent, marks, True)
        place = self._added(values[:, 1:], speeds, exponent)
        return {column: place}, _SpeedLikelihood(speeds, values[:, 0])

    def _map_growth(
        self, index: int, size: Branch, growth: Branch
    ) -> tuple[dict[int, int], _SpeedLikelihood]:
        """The maps of a part's own scores, and the likelihood of the aircraft's speed."""
        places, outline = self._size(index, size)
        exponent = self._joint[index].parts[0].stress_exponent
        own, outline = self._map_factor(GROWTH, growth, outline, exponent)
        return places | own, outline

    def _whole_part(self, index: int) -> tuple[Branch, Branch]:
        """The undivided branches of size and of growth, for the part that starts an epoch."""
        return _whole(self._tables.knots(self._joint[index].parts[0].size)), self._whole[GROWTH]

    def _map_aircraft(
        self, parts: tuple[tuple[Branch, Branch], ...], usage: Branch, stress: Branch
    ) -> dict[int, int]:
        """The maps of the aircraft's scores, given the branches of each part with findings."""
        each = [self._growth(i, *part)[1] for i, part in zip(self._joint, parts, strict=True)]
        speeds = np.unique(np.concatenate([outline.speeds for outline in each]))
        outline = _SpeedLikelihood(speeds, np.sum([outline(speeds) for outline in each], axis=0))
        exponent = self._joint[max(self._joint)].parts[0].stress_exponent
        places, outline = self._map_factor(USAGE, usage, outline, exponent)
        return places | self._map_factor(STRESS, stress, outline, exponent)[0]

    def _explain_findings(self) -> None:
        """Set the maps for the parts that are drawn apart from any branch."""
        model, parts = self._model, tuple(map(self._whole_part, self._joint))
        self._aircraft = functools.cache(self._map_aircraft)
        aircraft = self._aircraft(parts, self._whole[USAGE], self._whole[STRESS])
        model.settings["maps"] = self._listed(aircraft)
        for index, part in zip(self._joint, parts, strict=True):
            own = self._growth(index, *part)[0]
            model.epochs["maps"][index] = self._listed(own)
            model.epochs["log_scale"][index] = self._size(index, part[0])[1].logs.max()
            self._check_fit(index, self._listed(aircraft | own))

    def _check_fit(self, index: int, maps: int) -> None:
        """Refuse findings that the likeliest part does not explain."""
        if has_wander(self._inputs.plan.case):
            return  # No one steady crack is expected to fit them.
        epoch = self._joint[index]
        part, scores = epoch.parts[0], np.zeros((1, CRACKS + 1))
        findings.transport_all(self.model, maps, scores)
        if np.abs(scores).max() > _FARTHEST or self._model.epochs["log_scale"][index] < -600:
            raise unexplained()
        size = np.exp(self._tables.knots(part.size).log_value(scores[:, CRACKS]))
        speed = self._inputs.speeds(scores, part.stress_exponent)
        for evidence in epoch.life_evidence:
            evidence.check_fit(evidence.sizes_found(size, speed))

    def into(
        self, branches: Mapping[int, Branch], drawn: NDArray[np.bool_], epoch: int | None
    ) -> int:
        """The place of the maps that take each `drawn` column into its branch.

        `epoch` is the one that the part starts, or None for a part that a repair has fitted.
        """
        places: dict[int, int] = {}
        if self._joint:
            own = branches[CRACKS], branches[GROWTH]
            parts = tuple(own if i == epoch else self._whole_part(i) for i in self._joint)
            places |= self._aircraft(parts, branches[USAGE], branches[STRESS])
            if epoch in self._joint:
                places |= self._growth(epoch, *own)[0]
        for column, branch in branches.items():
            if column not in places and drawn[column] and not branch.is_whole:
                places[column] = self._plain(branch)
        return self._listed(places)


def unexplained() -> InputError:
    """The refusal of findings that contradict the rest of the case."""
    problem = "no likely initial size and growth rate can explain these findings"
    return InputError(problem, UNEXPLAINED, "history")


def _whole(quantiles: Quantiles) -> Branch:
    """The one branch that holds a whole distribution."""
    return Branch() if is_random(quantiles.distribution) else CERTAIN
