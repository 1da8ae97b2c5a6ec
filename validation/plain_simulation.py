"""A case flown as described: every load, find and repair is drawn, flight by flight.

It shares no code with either solver, nor the model's epochs and likelihoods, and resolves only
high risks. Past findings weight each aircraft by how well it would have shown them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy import special

from riskengine import Case
from riskengine.model.analysis import METHODS
from riskengine.model.records.base import Array
from validation.plain_parts import Locations

_NAMES = ("sfpof", "cumulative_pof", "detected")


def _pod(pod, sizes: Array, correlation: float | None, hidden: Array) -> Array:
    """The chance of finding each crack, on parts whose lasting scores are `hidden`."""
    if not correlation:
        return pod(sizes)
    score = special.ndtri(pod(sizes)) - correlation**0.5 * hidden[:, None]
    return special.ndtr(score / (1 - correlation) ** 0.5)


def _inspect(fleet: Locations, inspection, flight: int, is_new: Array) -> Array:
    """Inspect all but the parts just fitted, and repair what is called. Returns which were."""
    count, rng, types = is_new.size, fleet.rng, fleet.case.repair_type
    chances = _pod(inspection.pod, fleet.sizes, inspection.correlation, fleet.hidden)
    is_found = (rng.random(chances.shape) < chances).any(axis=1)
    if inspection.failed_element is not None:
        is_seen = rng.random(count) < inspection.failed_element
        is_found = np.where(fleet.has_failed | fleet.is_critical, is_seen, is_found)
    is_found |= rng.random(count) < inspection.false_call
    is_found &= (rng.random(count) < inspection.probability) & ~is_new
    names, kinds = [each.name for each in types], fleet.kind.copy()
    largest, waiting = fleet.sizes.max(axis=1), is_found.copy()
    for kind, own in enumerate((None, *types)):
        rules = (own and own.repair) or inspection.repair
        if not isinstance(rules, tuple):
            fleet.fit(np.flatnonzero(waiting & (kinds == kind)), 0, rules, flight)
            continue
        for rule in rules:
            which = np.flatnonzero(waiting & (kinds == kind) & (largest <= (rule.up_to or np.inf)))
            successor = names.index(rule.type)
            fleet.fit(which, successor + 1, types[successor].size, flight)
            waiting[which] = False
    return is_found


def _sizing(finding, sizes: Array) -> Array | float:
    """How well some true sizes explain a measurement."""
    if finding.sizing_sd:
        return np.exp(-(((finding.size - sizes) / finding.sizing_sd) ** 2) / 2)
    if finding.sizing_sigma:
        misfit = np.log(np.maximum(sizes, 1e-300) / finding.size) / finding.sizing_sigma
        return np.exp(-(misfit**2) / 2)
    return 1.0


class Findings:
    """Meets a case's past findings in order of time."""

    def __init__(self, fleet: Locations) -> None:
        self._fleet, self._history = fleet, fleet.case.history
        # By location and crack: whether it has been found, and is still there.
        self._is_known = np.zeros((fleet.each, fleet.sizes.shape[1]), dtype=bool)

    def _by_place(self, values: Array) -> Array:
        return values.reshape(-1, *self._is_known.shape)

    def _place(self, finding) -> tuple[int, int]:
        row, crack = self._fleet.case.multi_site, (finding.side or 1) - 1
        if row is not None:
            hole = finding.hole or (row.holes + 1) // 2
            side = finding.side or (row.cracks_per_hole if hole < row.holes else 1)
            crack = (hole - 1) * row.cracks_per_hole + side - 1
        return (finding.location or 1) - 1, crack

    def _detection(self, finding) -> Array | None:
        """By aircraft, location and crack: the chance that a finding's inspection sees it."""
        fleet, pod = self._fleet, finding.pod or self._history.pod
        return pod and self._by_place(
            _pod(pod, fleet.sizes, self._history.correlation, fleet.hidden)
        )

    def _of_crack(self, finding) -> Array | float:
        location, crack = self._place(finding)
        found, chance = self._detection(finding), 1.0
        if found is not None and not self._is_known[location, crack]:
            chance = found[:, location, crack]
        self._is_known[location, crack] = True
        return chance * _sizing(finding, self._by_place(self._fleet.sizes)[:, location, crack])

    def _of_nothing(self, finding, probability: Array | float, location: int | None) -> Array:
        """The chance that no new crack shows, at one location or at any."""
        found = self._detection(finding)
        if self._is_known.size > 1:
            found = np.where(self._is_known, 0.0, found)
        by_location = 1 - probability * (1 - np.prod(1 - found, axis=2))
        return by_location.prod(axis=1) if location is None else by_location[:, location - 1]

    def _of_inspections(self, findings: list) -> Array | float:
        cracks = [each for each in findings if each.size or each.repair]
        clear, likelihood = [each for each in findings if each not in cracks], 1.0
        for finding in cracks:
            likelihood = likelihood * self._of_crack(finding)
        for finding in clear:
            chance = self._of_nothing(finding, finding.probability, finding.location)
            likelihood = likelihood * chance
        first = next((each for each in cracks if each.others_inspected is not False), None)
        if first and not clear and self._is_known.size > 1 and (first.pod or self._history.pod):
            carried_out = np.full(self._fleet.each, first.probability)
            carried_out[[self._place(each)[0] for each in cracks]] = 1.0
            likelihood = likelihood * self._of_nothing(first, carried_out, None)
        return likelihood

    def _of_corrosion(self, look, flight: int) -> Array:
        has_started = (self._fleet.onset <= flight).reshape(-1, self._fleet.each)
        chances = has_started if look.seen else 1 - look.probability * has_started
        return chances.prod(axis=1) if look.location is None else chances[:, look.location - 1]

    def likelihood(self, flight: int) -> Array | float:
        """How well each aircraft explains the findings after a flight. It makes their repairs."""
        fleet, case, hours = self._fleet, self._fleet.case, self._fleet.case.usage.hours_per_flight
        if self._history is None:
            return 1.0
        findings = [each for each in self._history.inspection if each.flight(hours) == flight]
        likelihood = self._of_inspections(findings)
        for look in self._history.corrosion:
            if look.flight(hours) == flight:
                likelihood = likelihood * self._of_corrosion(look, flight)
        for finding in (each for each in findings if each.repair):
            location = self._place(finding)[0]
            fleet.fit(np.arange(location, fleet.kind.size, fleet.each), 0, finding.repair, flight)
            self._is_known[location] = False
        if any(change.size and change.flight(hours) == flight for change in case.modification):
            self._is_known[:] = False
        return likelihood


def inspect_and_modify(fleet: Locations, events: Sequence[tuple[int, int]], flight: int) -> Array:
    """Do what is planned after a flight. Returns which locations were repaired."""
    case, found = fleet.case, np.zeros(fleet.kind.size, dtype=bool)
    for kind in (kind for when, kind in events if when == flight):
        found |= _inspect(fleet, case.inspection[kind], flight, found)
    for change in case.modification:
        if change.flight(case.usage.hours_per_flight) == flight:
            fleet.modify(change, flight)
    return found


def _flights(case: Case, aircraft: int, seed: int) -> Iterator[tuple[Array, ...]]:
    """For each flight, by aircraft: whether it fails, whether it is critical, the share of its
    locations that is found afterwards, and the likelihood of that flight's findings."""
    fleet, events = Locations(case, aircraft, np.random.default_rng(seed)), case.inspection_events()
    findings = Findings(fleet)
    for flight in range(1, max([case.horizon, *(when for when, _ in events), _today(case)]) + 1):
        fails, is_critical = fleet.load_once(fleet.fly(flight))
        likelihood = findings.likelihood(flight)
        found = inspect_and_modify(fleet, events, flight)
        yield fails, is_critical, found.reshape(aircraft, -1).mean(axis=1), likelihood


def _today(case: Case) -> int:
    """The flight of the last finding."""
    findings = (*case.history.inspection, *case.history.corrosion) if case.history else ()
    return max((each.flight(case.usage.hours_per_flight) for each in findings), default=0)


def _mean(values: Array, weights: Array) -> tuple[float, float, float]:
    """A weighted mean, its standard error, and the effective number of aircraft behind it."""
    total = weights.sum()
    if total == 0:
        return np.nan, np.nan, 0.0
    shares = weights / total
    mean = np.sum(shares * values)
    return mean, np.sum((shares * (values - mean)) ** 2) ** 0.5, 1 / np.sum(shares**2)


def simulate(case: Case, aircraft: int, seed: int = 0) -> xr.Dataset:
    """`sfpof`, `cumulative_pof` and `detected`, laid out as in a result, by all five methods and
    for every flight. Each has its standard `_error`, and its effective number of `_trials`."""
    weights = np.ones(aircraft)
    # Early flights are seen in hindsight, so the same aircraft first fly to the last finding.
    for _, (*_, likelihood) in zip(
        range(_today(case)), _flights(case, aircraft, seed), strict=False
    ):
        weights *= likelihood
    stops = sorted({flight for flight, _ in case.inspection_events()})
    subcritical, alive = weights.copy(), weights.copy()
    risks, cumulative, detected = [], [], []
    for flight, (fails, is_critical, found, _) in enumerate(_flights(case, aircraft, seed), 1):
        whole, first = _mean(fails, weights), _mean(fails & (alive > 0), weights)
        risks.append([whole, whole, _mean(fails, subcritical), first, _mean(fails, alive)])
        subcritical[is_critical], alive[fails] = 0.0, 0.0
        cumulative.append(_mean(alive == 0, weights))
        if flight in stops:
            carried = (weights, weights, subcritical, alive, alive)
            detected.append([_mean(found, each) for each in carried])
    tables = (
        (("sfpof_method", "flight"), np.transpose(risks)),
        (("flight",), np.transpose(cumulative)),
        (("sfpof_method", "inspection"), np.reshape(detected, (-1, len(METHODS), 3)).T),
    )
    variables = {
        name + ending: (dimensions, values)
        for name, (dimensions, table) in zip(_NAMES, tables, strict=True)
        for ending, values in zip(("", "_error", "_trials"), table, strict=True)
    }
    flights = np.arange(1, len(risks) + 1)
    return xr.Dataset(
        variables, {"sfpof_method": list(METHODS), "flight": flights, "inspection": stops}
    )


def simulate_times(case: Case, aircraft: int, flights: int, seed: int = 0) -> dict[str, Array]:
    """By aircraft: its `weight`, and the first flight of each of three events, or infinity.

    `below_limit_load` is when limit load would fail the structure. `first_failure` and `failure`
    are when the loads in service break an element, and the structure.
    """
    fleet, events = Locations(case, aircraft, np.random.default_rng(seed)), case.inspection_events()
    findings, weights = Findings(fleet), np.ones(aircraft)
    limit_load = case.widespread_damage.limit_load if case.widespread_damage else 0.0
    times = np.full((3, aircraft), np.inf)
    for flight in range(1, flights + 1):
        strength = fleet.fly(flight)
        stress = limit_load * fleet.stress_factor * fleet.stress[:: fleet.each]
        is_weak, _ = fleet.under(stress, strength)
        fails, _ = fleet.load_once(strength)
        happened = is_weak, fleet.has_failed.reshape(aircraft, -1).any(axis=1), fails
        times = np.minimum(times, np.where(happened, flight, np.inf))
        weights *= findings.likelihood(flight)
        inspect_and_modify(fleet, events, flight)
    names = ("below_limit_load", "first_failure", "failure")
    return {"weight": weights, **dict(zip(names, times, strict=True))}


def distances(result: xr.Dataset, simulated: xr.Dataset) -> dict[str, xr.DataArray]:
    """A result's distance from a simulation, in their joint standard errors, for each variable.

    It is NaN where fewer than 20 simulated aircraft should show the event, or show its absence.
    """
    scores = {}
    for name in (name for name in _NAMES if name in result):
        value, error = result[name], result.get(f"{name}_error", 0.0)
        there = simulated.sel({key: value[key].values for key in value.dims})
        theirs, spread, trials = (there[name + each] for each in ("", "_error", "_trials"))
        # A count that falls short by chance would also understate its own error.
        scale = (value * (1 - value) / (theirs * (1 - theirs)).clip(1e-300)).clip(1)
        variance = (spread**2 * scale).where(spread > 1e-12, value * (1 - value) / trials.clip(1))
        rarer = np.maximum(np.minimum(value, 1 - value), abs(value - theirs))
        score = (value - theirs) / (np.sqrt(error**2 + variance) + 1e-9)
        scores[name] = score.where(rarer * trials >= 20)
    return scores


def all_distances(result: xr.Dataset, simulated: xr.Dataset) -> Array:
    """Every one of the `distances` that is a number."""
    scores = np.concatenate([each.values.ravel() for each in distances(result, simulated).values()])
    return scores[~np.isnan(scores)]
