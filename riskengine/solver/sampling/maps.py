"""Maps from the standard normal scores that are drawn to the true scores of a sample.

A map confines a score to its branch. Under findings that bear on several scores, the maps also
follow the posterior: that of stress, then of usage, growth and size, each given the speed so far.
They only steer. The kernels weigh each sample by its exact likelihood.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.base import Array
from riskengine.model.epochs import Epoch
from riskengine.model.history import UNEXPLAINED, Evidence
from riskengine.model.part import Part
from riskengine.solver.sampling.branches import CERTAIN, Branch, branches_of, is_random
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import findings
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    GROWTH,
    HIDDEN,
    MAP_POINTS,
    MAP_STEP,
    NO_TABLE,
    REACH,
    STRESS,
    USAGE,
    Model,
)
from riskengine.solver.sampling.tables import LAST_SCORE, Quantiles, refined

_DRAWN = np.linspace(-REACH, REACH, MAP_POINTS)
_CENTRE, _UNIT = MAP_POINTS // 2, round(1 / MAP_STEP)
_LOWER_HALF = special.ndtr(_DRAWN[: _CENTRE + 1])
_SCORES = np.arange(-LAST_SCORE, LAST_SCORE + 0.1, 0.25)
# A density is followed to this many e-folds below its peak, and to this error in its logarithm.
_DEPTH, _LOG_ERROR = 90.0, 0.15
# Between two speeds, a map may be out by this share of its spread. It is widened to make up.
_MAP_ERROR, _WIDENING = 0.08, 0.02
_MOST_KNOTS = 400
_KEY_FINDINGS = 4
# The findings contradict the case if they put a score this far out.
_FARTHEST = 10.0


class _Outline(NamedTuple):
    """ln of the findings' likelihood, against ln speed."""

    speeds: Array
    logs: Array

    def __call__(self, speeds: Array) -> Array:
        return np.interp(speeds, self.speeds, self.logs)

    def peaks(self) -> Array:
        padded = np.concatenate(([-np.inf], self.logs, [-np.inf]))
        tops = np.flatnonzero((self.logs > padded[:-2]) & (self.logs >= padded[2:]))
        return self.speeds[tops[np.argsort(-self.logs[tops])[:8]]]


def _lower_quantiles(scores: Array, logs: Array) -> tuple[Array, float]:
    """The quantiles up to the median of a density whose logarithm is straight between scores, and
    its whole mass."""
    widths, rises = np.diff(scores), np.diff(logs)
    rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
    masses = widths * np.exp(np.maximum(logs[:-1], logs[1:])) * special.exprel(-np.abs(rises))
    below = np.append(0.0, masses.cumsum())
    wanted = _LOWER_HALF * below[-1]
    cell = np.maximum(below.searchsorted(wanted) - 1, 0)
    share = np.clip((wanted - below[cell]) / masses[cell], 0.0, 1 - 1e-15)
    passed = np.log1p(share * np.expm1(rises[cell])) / rises[cell]
    return scores[cell] + widths[cell] * passed, float(below[-1])


def _row(scores: Array, logs: Array, branch: Branch) -> tuple[float, Array]:
    """ln of a density's mass, and the map that leads to it."""
    peak = logs.max()
    logs = np.maximum(logs - peak, -600.0)
    lower, mass = _lower_quantiles(scores, logs)
    row = np.append(lower, -_lower_quantiles(-scores[::-1], logs[::-1])[0][-2::-1])
    row += _WIDENING * _DRAWN * _spread(row)
    # An edge itself may have the next branch's value, which would pass for a way to failure.
    margin = 1e-7 * min(branch.high - branch.low, 1.0)
    row = np.clip(row, branch.low + margin, branch.high - margin)
    return peak + math.log(mass), np.maximum.accumulate(row)


def _spread(rows: Array) -> Array:
    return (rows[..., _CENTRE + _UNIT] - rows[..., _CENTRE - _UNIT]) / 2


def _scores_in(branch: Branch, marks: Array | tuple[()] = ()) -> Array:
    return np.unique(np.clip(np.concatenate((_SCORES, marks)), branch.low, branch.high))


def _followed(
    function: Callable[[Array], Array],
    start: Array,
    log_prior: Callable[[Array], Array],
    is_bent: Callable[[Array, Array], Array | bool] = lambda middle, straight: False,
) -> tuple[Array, Array]:
    """Knots that follow a function, whose first column is a log-likelihood, where it matters."""
    peak = -math.inf

    def is_rough(x: Array, y: Array, middle: Array, value: Array) -> Array:
        nonlocal peak
        highest = np.maximum(y[..., 0].max(axis=0), value[:, 0]) + log_prior(np.log(middle))
        peak, straight = max(peak, highest.max()), y.mean(axis=0)
        is_off = (np.abs(value - straight)[:, 0] > _LOG_ERROR) & (highest > peak - _DEPTH)
        is_off |= is_bent(value, straight) & (highest > peak - _DEPTH / 3)
        return is_off & (x[1] > x[0] * (1 + 1e-8))

    knots = np.unique(np.exp(np.clip(start, -700, 700)))
    knots, values = refined(lambda x: function(np.log(x)), knots, is_rough, _MOST_KNOTS)
    return np.log(knots), values


def _is_bent(middle: Array, straight: Array) -> Array:
    rows = middle[:, -MAP_POINTS:]
    errors = np.abs(rows - straight[:, -MAP_POINTS:])[:, _CENTRE + _UNIT * np.array([-2, 0, 2])]
    return errors.max(axis=1) > _MAP_ERROR * _spread(rows)


def _marks(part: Part, evidence: Evidence) -> tuple[Array, Array]:
    """The ages that outline the likelihood of the findings that say most, and their flights."""
    seen = evidence.observations
    first_found = [each for each in seen if each.is_found][:1]
    ages, flights = [np.empty(0)], [np.empty(0)]
    for each in (*first_found, *seen[-_KEY_FINDINGS:]):
        sizes = each.finding.true_sizes(np.array([-3.0, 0.0, 3.0]))
        if each.pod is not None:
            sizes = np.concatenate((sizes, each.pod.steps(), each.pod.landmarks(np.zeros(1))[:8]))
        ages.append(part.curve.age(sizes))
        flights.append(np.full(sizes.size, each.flight))
    return np.concatenate(ages), np.concatenate(flights)


class Maps:
    """Adds maps to a model's tables. `model` has all that are made so far."""

    def __init__(self, inputs: Inputs, model: Model) -> None:
        self._inputs, self._tables, self._model = inputs, inputs.tables, model
        self._factors = inputs.factors
        self._joint = {index: epoch for index, epoch in enumerate(inputs.epochs) if epoch.is_joint}
        self._plain, self._size = functools.cache(self._confine), functools.cache(self._follow_size)
        self._growth = functools.cache(self._follow_growth)
        self._whole = {column: _whole(each) for column, each in self._factors.items()}
        if self._joint:
            self._explain_findings()

    @property
    def model(self) -> Model:
        """The model, with every map so far."""
        return self._model._replace(tables=self._tables.packed())

    def _added(self, rows: Array, speeds: Array | None = None, exponent: float = 0.0) -> int:
        index = NO_TABLE
        if speeds is not None and speeds.size > 1:
            index = self._tables.line(speeds, np.arange(speeds.size))
        return self._tables.listed(np.append([exponent, index], rows))

    def _listed(self, places: Mapping[int, int]) -> int:
        columns = range(max(places, default=-1) + 1)
        listed = np.array([places.get(column, NO_TABLE) for column in columns], dtype=float)
        return self._tables.listed(listed) if places else NO_TABLE

    def _confine(self, branch: Branch) -> int:
        scores = _scores_in(branch)
        return self._added(_row(scores, -(scores**2) / 2, branch)[1])

    def _over_speeds(
        self,
        at: Callable[[float], Array],
        before: int,
        exponent: float,
        marks: Array,
        has_row: bool,
    ) -> tuple[Array, Array]:
        """Follow a function of ln speed over all that the columns `before` one can make of it."""
        scores = _SCORES[::2]
        speeds = np.zeros(scores.size)
        for column, factor in self._factors.items():
            power = (column < before) * (exponent if column == STRESS else 1.0)
            speeds += power * factor.log_value(scores)
        start = np.append(speeds, np.clip(marks, speeds[0], speeds[-1]))

        def log_prior(speed: Array) -> Array:
            # Where a factor is level, the score nearest 0 stands for the whole stretch.
            low, high = (np.interp(speed + side, speeds, scores) for side in (-1e-6, 1e-6))
            return -(np.clip(0.0, low, high) ** 2) / 2

        def function(each: Array) -> Array:
            return np.array([at(speed) for speed in each])

        return _followed(function, start, log_prior, *[_is_bent] * has_row)

    def _follow_size(self, index: int, branch: Branch) -> tuple[dict[int, int], _Outline]:
        """The maps of size and of the hidden score by speed, and the likelihood of a speed."""
        part, evidence = _found_on(self._joint[index])
        size, curve = self._tables.knots(part.size), part.curve
        ages, flights = _marks(part, evidence)

        def at(log_speed: float) -> Array:
            speed = math.exp(log_speed)
            outline = functools.partial(findings.outline_likelihood, self._model, index)
            if branch.is_level:
                return outline(np.array([branch.middle]), speed)[0]
            regressed = curve.size(ages - speed * flights * curve.grows)
            start = _scores_in(branch, size.score(np.log(np.maximum(regressed, 1e-300))))
            scores, values = _followed(lambda z: outline(z, speed), start, lambda z: -(z**2) / 2)
            mass, row = _row(scores, values[:, 0] - scores**2 / 2, branch)
            return np.append([mass, np.interp(row[_CENTRE], scores, values[:, 1])], row)

        # A point mass explains a measurement at one speed only.
        points = np.exp(
            size.log_value([each.middle for each in branches_of(size) if each.is_level])
        )
        marks = ((ages - curve.age(points)[:, None]) / flights).ravel()
        exponent, marks = part.stress_exponent, np.log(marks[marks > 0])
        speeds, values = self._over_speeds(at, CRACKS, exponent, marks, not branch.is_level)
        places = {} if branch.is_level else {CRACKS: self._added(values[:, 2:], speeds, exponent)}
        if evidence.observations[0].correlation:
            places[HIDDEN] = self._added(values[:, 1, None] + _DRAWN, speeds, exponent)
        return places, _Outline(speeds, values[:, 0])

    def _follow_factor(
        self, column: int, branch: Branch, outline: _Outline, exponent: float
    ) -> tuple[dict[int, int], _Outline]:
        """A factor's map by the speed before it, and the likelihood of that speed."""
        factor, power = self._factors[column], exponent if column == STRESS else 1.0
        if branch.is_level:
            shift = power * factor.log_value(branch.middle)
            return {}, _Outline(outline.speeds - shift, outline.logs)

        def at(speed: float) -> Array:
            scores = _scores_in(branch, factor.score((outline.speeds - speed) / (power or 1.0)))
            logs = outline(speed + power * factor.log_value(scores)) - scores**2 / 2
            return np.append(*_row(scores, logs, branch))

        shifts = power * factor.log_value([each.middle for each in branches_of(factor)])
        marks = np.subtract.outer(outline.peaks(), shifts).ravel()
        speeds, values = self._over_speeds(at, column, exponent, marks, True)
        place = self._added(values[:, 1:], speeds, exponent)
        return {column: place}, _Outline(speeds, values[:, 0])

    def _follow_growth(
        self, index: int, size: Branch, growth: Branch
    ) -> tuple[dict[int, int], _Outline]:
        """The maps of a part's own scores, and the likelihood of the aircraft's speed."""
        places, outline = self._size(index, size)
        exponent = self._joint[index].parts[0].stress_exponent
        own, outline = self._follow_factor(GROWTH, growth, outline, exponent)
        return places | own, outline

    def _whole_part(self, index: int) -> tuple[Branch, Branch]:
        return _whole(self._tables.knots(self._joint[index].parts[0].size)), self._whole[GROWTH]

    def _follow_aircraft(
        self, parts: tuple[tuple[Branch, Branch], ...], usage: Branch, stress: Branch
    ) -> dict[int, int]:
        """The maps of the aircraft's scores, given the branches of each part with findings."""
        each = [self._growth(i, *part)[1] for i, part in zip(self._joint, parts, strict=True)]
        speeds = np.unique(np.concatenate([outline.speeds for outline in each]))
        outline = _Outline(speeds, np.sum([outline(speeds) for outline in each], axis=0))
        exponent = self._joint[max(self._joint)].parts[0].stress_exponent
        places, outline = self._follow_factor(USAGE, usage, outline, exponent)
        return places | self._follow_factor(STRESS, stress, outline, exponent)[0]

    def _explain_findings(self) -> None:
        """Set the maps for the parts that are drawn apart from any branch."""
        model, parts = self._model, tuple(map(self._whole_part, self._joint))
        self._aircraft = functools.cache(self._follow_aircraft)
        aircraft = self._aircraft(parts, self._whole[USAGE], self._whole[STRESS])
        model.settings["maps"] = self._listed(aircraft)
        for index, part in zip(self._joint, parts, strict=True):
            own = self._growth(index, *part)[0]
            model.epochs["maps"][index] = self._listed(own)
            model.epochs["log_scale"][index] = self._size(index, part[0])[1].logs.max()
            self._check_fit(index, self._listed(aircraft | own))

    def _check_fit(self, index: int, maps: int) -> None:
        """Refuse findings that the likeliest part does not explain."""
        part, evidence = _found_on(self._joint[index])
        scores = np.zeros((1, CRACKS + 1))
        findings.transport_all(self.model, maps, scores)
        if np.abs(scores).max() > _FARTHEST or self._model.epochs["log_scale"][index] < -600:
            raise unexplained()
        size = np.exp(self._tables.knots(part.size).log_value(scores[:, CRACKS]))
        speed = self._inputs.speeds(scores, part.stress_exponent)
        flights = np.array([seen.flight for seen in evidence.observations])
        evidence.check_fit(np.minimum(part.curve.grown(size, speed * flights), part.critical_crack))

    def into(self, branches: Mapping[int, Branch], drawn: Array, epoch: int | None) -> int:
        """The maps that lead each `drawn` column into its branch. `epoch` is the one that the part
        starts, if it does."""
        places: dict[int, int] = {}
        if self._joint:
            own = branches[CRACKS], branches[GROWTH]
            parts = tuple(own if i == epoch else self._whole_part(i) for i in self._joint)
            places |= self._aircraft(parts, branches[USAGE], branches[STRESS])
            places |= self._growth(epoch, *own)[0] if epoch in self._joint else {}
        for column, branch in branches.items():
            if column not in places and drawn[column] and not branch.is_whole:
                places[column] = self._plain(branch)
        return self._listed(places)


def unexplained() -> InputError:
    """The refusal of findings that contradict the rest of the case."""
    return InputError("no likely size and speed can explain these findings", UNEXPLAINED, "history")


def _whole(quantiles: Quantiles) -> Branch:
    return Branch() if is_random(quantiles.distribution) else CERTAIN


def _found_on(epoch: Epoch) -> tuple[Part, Evidence]:
    """The part that starts an epoch with findings, and those."""
    assert epoch.evidence is not None
    return epoch.parts[0], epoch.evidence
