"""What a fleet's findings say about the initial sizes that its case assumes.

`excess_crack_diagnostics` tests those sizes against the findings, in every study. `refitted` fits
new ones as a lognormal time to crack size (TTCS), where a study has a `[refit]`.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.aircraft.history import is_crack
from riskengine.decision.aircraft.location import InspectionRecord, Location
from riskengine.decision.study.fleet import StudyFleet
from riskengine.decision.study.inputs import Refit, Study
from riskengine.model.case import Case
from riskengine.model.distributions import Lognormal
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.model.sizes.regressed import age_reaching
from riskengine.model.sizes.ttcs import Ttcs

# Findings that the case gives a lower chance than this are worth a warning.
_SURPRISING = 0.01
# The test is made at the size of each of this many of the largest cracks.
_LARGEST_TESTED = 10
# Gauss–Hermite nodes for each random factor of `[scatter]`.
_SCATTER_NODES = 7


class _Group(NamedTuple):
    """The parts that are fitted together: those at one location that take one case."""

    location: str
    case: str


class _PartRecord(NamedTuple):
    """What is known of one aircraft's original part."""

    tail: str
    inspection: InspectionRecord
    """Its first crack, or else its last clear inspection."""
    equivalent_hours: float
    """The hours of that inspection, times the location's usage."""


class _Speeds(NamedTuple):
    """The distribution of how many flights of the master curve a crack advances in one flight."""

    values: Array
    weights: Array
    """They sum to 1."""


class LocationFit(NamedTuple):
    """The fit to all of one location's findings. Sizes are in the case's length."""

    location: str
    inspected: int
    """How many aircraft were inspected there."""
    cracked: int
    crack: float
    """The size that times are taken to."""
    detectable: float | None
    """The size that a clear inspection rules out."""
    sigma: float
    """The assumed standard deviation of ln time."""
    median_hours: float
    """The fitted median time to `crack`."""
    given_median_hours: float
    """The same, by the case's own initial sizes."""


class Refitted(NamedTuple):
    """A fleet's refit."""

    sizes: dict[str, dict[str, Ttcs]]
    """Initial sizes, by tail and location. A location that is not here keeps its case's."""
    fits: list[LocationFit]
    diagnostics: list[Diagnostic]


def _records_by_group(study: Study) -> dict[_Group, list[_PartRecord]]:
    groups = collections.defaultdict(list)
    for aircraft in study.tails:
        for location in aircraft.locations:
            inspection = _telling_inspection(location, study.cases[location.case])
            if inspection is not None:
                hours = inspection.hours * (location.usage or 1.0)
                record = _PartRecord(aircraft.tail, inspection, hours)
                groups[_Group(location.name, location.case)].append(record)
    return groups


def _telling_inspection(location: Location, case: Case) -> InspectionRecord | None:
    """The one inspection that says most of the original part, so that each aircraft counts once.

    A crack that was measured again, a repaired part and a modified one say nothing of the others.
    """
    hours_per_flight = case.usage.hours_per_flight
    modified = [change.flight(hours_per_flight) * hours_per_flight for change in case.modification]
    first_modified = min(modified, default=math.inf)
    before = [record for record in location.findings if record.hours <= first_modified]
    before.sort(key=lambda record: record.hours)
    for record in before:
        if record.is_crack:
            return record
    return before[-1] if before else None


def _part_before_findings(case: Case) -> Part:
    return (case.replace(history=None) if case.history else case).original_part()


def _speeds(case: Case, part: Part) -> _Speeds:
    """The product of the case's scatter factors, on a grid of Gauss–Hermite nodes."""
    speeds, weights = np.ones(1), np.ones(1)
    scores, shares = np.polynomial.hermite_e.hermegauss(_SCATTER_NODES)
    for key, factor in (case.scatter or TimeScatter()).factors().items():
        values = np.maximum(factor.from_score(scores), 0.0)
        if key == "stress":
            values = values**part.stress_exponent
        speeds, weights = np.outer(speeds, values).ravel(), np.outer(weights, shares).ravel()
    return _Speeds(speeds, weights / weights.sum())


class _CrackCount(NamedTuple):
    """`found` cracks were of `size` or more, where the case expects `expected`."""

    chance: float
    """The Poisson chance of finding at least that many."""
    found: int
    size: float
    expected: float


def excess_crack_diagnostics(study: Study) -> Iterator[Diagnostic]:
    """Warn where the fleet has shown more large cracks than its case allows for."""
    for group, records in _records_by_group(study).items():
        case = study.cases[group.case]
        least_likely = min(_crack_counts(case, records), default=None)
        if least_likely is None or least_likely.chance >= _SURPRISING:
            continue
        advice = f"Add {section('[refit]')} to the study."
        if study.refit:
            advice = "Compare the refitted answer."
        statement = (
            f"Of {len(records):,} aircraft inspected, {least_likely.found} had a crack of "
            f"{least_likely.size:g} {case.units.length} or more, where the case expects "
            f"{least_likely.expected:.2g}. Its initial sizes or its growth may be too mild for "
            f"the other aircraft. {advice}"
        )
        yield Diagnostic("more-cracks-than-expected", statement, [group.location])


def _crack_counts(case: Case, records: Sequence[_PartRecord]) -> Iterator[_CrackCount]:
    sizes = [record.inspection.size for record in records if record.inspection.size]
    if not sizes:
        return
    part = _part_before_findings(case)
    if not part.curve.grows:
        return
    speeds = _speeds(case, part)
    flights = [record.equivalent_hours / case.usage.hours_per_flight for record in records]
    advanced = np.outer(flights, speeds.values)  # By aircraft and speed.
    for found, size in enumerate(sorted(sizes, reverse=True)[:_LARGEST_TESTED], start=1):
        # The initial size that would have grown to `size` by each inspection.
        initial = part.curve.size((age_reaching(part.curve, size) - advanced).ravel())
        expected = float((part.size.sf(initial).reshape(advanced.shape) @ speeds.weights).sum())
        yield _CrackCount(special.gammainc(found, expected), found, size, expected)


def refitted(study: Study) -> Refitted:
    """Initial sizes from the fleet's findings, if the study asks for them.

    An aircraft's own findings update it through its history, so its sizes are fitted to the other
    aircraft alone. Where those have no crack, it keeps the case's.
    """
    result = Refitted(collections.defaultdict(dict), [], [])
    if study.refit is None or study.fleet is None:
        return result
    groups = _records_by_group(study)
    result.diagnostics.extend(_of_cracks_left_out(study, groups))
    for group, records in groups.items():
        if not any(record.inspection.is_crack for record in records):
            statement = "No crack was found, so the refit leaves the initial sizes as given."
            diagnostic = Diagnostic("refit-without-cracks", statement, [group.location])
            result.diagnostics.append(diagnostic)
            continue
        try:
            fitter = _GroupFitter(study.refit, study.fleet, study.cases[group.case], records)
            result.fits.append(fitter.description(group.location))
            for aircraft in study.tails:
                is_in_group = any((each.name, each.case) == group for each in aircraft.locations)
                sizes = fitter.sizes_for(aircraft.tail) if is_in_group else None
                if sizes is not None:
                    result.sizes[aircraft.tail][group.location] = sizes
        except InputError as error:
            raise InputError(error.problem, error.fix, f"refit.{error.field}".rstrip(".")) from None
    return result


def _of_cracks_left_out(
    study: Study, groups: dict[_Group, list[_PartRecord]]
) -> Iterator[Diagnostic]:
    """A crack bears only on the aircraft that share its case, and only if the sheet records it."""
    cases_by_location = collections.defaultdict(set)
    for aircraft in study.tails:
        for location in aircraft.locations:
            cases_by_location[location.name].add(location.case)
    for location_name, names in cases_by_location.items():
        if len(names) > 1 and any(
            _has_crack(study.cases[name], groups.get(_Group(location_name, name), ()))
            for name in names
        ):
            statement = (
                "The aircraft take different cases here, and the refit pools only those that "
                "share one. So a crack found on one aircraft does not raise the risk of all the "
                "others. Give them one case, and put their findings in the fleet sheet."
            )
            yield Diagnostic("refit-not-pooled", statement, [location_name])


def _has_crack(case: Case, records: Sequence[_PartRecord]) -> bool:
    of_case = case.history.inspection if case.history else ()
    return any(map(is_crack, of_case)) or any(record.inspection.is_crack for record in records)


class _GroupFitter:
    """Fits a time to crack size to one group's records, with an assumed scatter."""

    def __init__(
        self, keys: Refit, fleet: StudyFleet, case: Case, records: Sequence[_PartRecord]
    ) -> None:
        self._records = records
        self._part = _part_before_findings(case)
        self._hours_per_flight = case.usage.hours_per_flight
        self._detectable = keys.detectable or _detectable(fleet, case, records)
        measured = [record.inspection.size for record in records if record.inspection.size]
        crack = keys.crack or max(measured, default=self._detectable)
        if crack is None:
            problem = "is needed, since no crack was measured"
            raise InputError(problem, "give the size of those that were found", "crack")
        self._crack = crack
        self._sigma = keys.sigma or _implied_sigma(self._part, crack)
        speeds = _speeds(case, self._part)
        # The geometric mean. The floor keeps a factor of 0 from swamping it.
        typical_speed = float(np.exp(np.log(np.maximum(speeds.values, 1e-3)) @ speeds.weights))
        # By tail: the hours on the master curve, and the size found. A size of 0 is no crack.
        self._findings = {}
        for record in records:
            size = record.inspection.size or (crack if record.inspection.repaired else 0.0)
            self._findings[record.tail] = (record.equivalent_hours * typical_speed, size)
        self._to_all = self._fit(list(self._findings.values()))

    def _fit(self, findings: list[tuple[float, float]]) -> Ttcs | None:
        if not any(size for _, size in findings):
            return None
        data = Ttcs(
            time="hours",
            crack=self._crack,
            findings=findings,
            sigma=self._sigma,
            detectable=self._detectable,
        )
        life = data.life_distribution(self._part.curve, self._hours_per_flight)
        return Ttcs(time="hours", crack=self._crack, life=life)

    def sizes_for(self, tail: str) -> Ttcs | None:
        """The fit to every aircraft but this one, or None if those have no crack."""
        if tail not in self._findings:
            return self._to_all
        return self._fit([finding for other, finding in self._findings.items() if other != tail])

    def description(self, location: str) -> LocationFit:
        """The fit to every aircraft."""
        assert self._to_all is not None and isinstance(self._to_all.life, Lognormal)
        curve = self._part.curve
        # This refuses a fit that the growth curve cannot turn into initial sizes.
        self._to_all.initial_sizes(curve, self._hours_per_flight)
        given_median = age_reaching(curve, self._crack) - curve.age(self._part.size.from_score(0.0))
        return LocationFit(
            location=location,
            inspected=len(self._records),
            cracked=sum(record.inspection.is_crack for record in self._records),
            crack=self._crack,
            detectable=self._detectable,
            sigma=self._sigma,
            median_hours=self._to_all.life.median,
            given_median_hours=float(given_median) * self._hours_per_flight,
        )


def _detectable(fleet: StudyFleet, case: Case, records: Sequence[_PartRecord]) -> float | None:
    """The size that every clear inspection had a 90% chance of finding. None if there is none."""
    clear = [record.inspection for record in records if not record.inspection.is_crack]
    one_of_each_method = {inspection.method: inspection for inspection in clear}
    sizes = []
    for inspection in one_of_each_method.values():
        finding = fleet.finding(inspection, case)
        pod = finding.pod or (case.history.pod if case.history else None)
        if pod is None:
            continue
        landmarks = pod.landmarks(np.linspace(-4, 8, 49))
        tried = np.geomspace(landmarks[landmarks > 0].min(), landmarks.max(), 4000)
        is_enough = finding.probability * pod(tried) >= 0.9
        if not is_enough.any():
            fix = "give the size that a clear inspection rules out"
            raise InputError("is needed, since no size has a POD of 90%", fix, "detectable")
        sizes.append(float(tried[is_enough.argmax()]))
    return max(sizes, default=None)


def _implied_sigma(part: Part, crack: float) -> float:
    """The scatter of ln time to `crack`, between the case's median and its 1-in-1,000 flaw.

    σ = ln(T_median / T_rare) / Φ⁻¹(0.999)
    """
    rare_score = special.ndtri(0.999)
    sizes = part.size.from_score(np.array([0.0, rare_score]))
    of_median, of_rare = age_reaching(part.curve, crack) - part.curve.age(sizes)
    if not (math.isfinite(of_median) and 0 < of_rare < 0.99 * of_median):
        fix = "give the scatter of ln time to crack size, such as 0.25"
        raise InputError("cannot be taken from the case's initial sizes", fix, "sigma")
    return float(np.log(of_median / of_rare) / rare_score)
