"""What a fleet's findings say about the initial sizes that its case assumes."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from riskengine.core.errors import InputError
from riskengine.decision.study.fleet import InspectionRecord
from riskengine.decision.study.inputs import Refit, Study
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.distributions import Lognormal
from riskengine.model.part import Part
from riskengine.model.scatter import TimeScatter
from riskengine.model.sizes.regressed import age_reaching
from riskengine.model.sizes.ttcs import Ttcs

_SURPRISING = 0.01
_LARGEST_TESTED = 10
_SCATTER_NODES = 7


class RefitRow(NamedTuple):
    """What one location of one aircraft says of its original part, after `hours` of plain use."""

    tail: str
    hours: float
    seen: InspectionRecord


class Refitted(NamedTuple):
    """Initial sizes by tail and location, and a row that describes each location's fit."""

    sizes: dict[str, dict[str, Ttcs]]
    fits: list[dict[str, Any]]
    warnings: list[str]


def _evidence(study: Study) -> dict[tuple[str, str], list[RefitRow]]:
    """By location and case: each aircraft's first crack, or else its last clear inspection.

    A crack that was measured again, or the part that replaced it, says nothing more of the rest.
    """
    groups = collections.defaultdict(list)
    for aircraft in study.tails:
        for place in aircraft.locations:
            case = study.cases[place.case]
            hours = case.usage.hours_per_flight
            end = min(
                (change.flight(hours) * hours for change in case.modification), default=np.inf
            )
            early = sorted((s for s in place.findings if s.hours <= end), key=lambda s: s.hours)
            if early:
                seen = next((each for each in early if each.is_crack), early[-1])
                used = seen.hours * (place.usage or 1.0)
                groups[place.name, place.case].append(RefitRow(aircraft.tail, used, seen))
    return groups


def _plain_part(case: Case) -> Part:
    return (case.replace(history=None) if case.history else case).original_part()


def _speeds(case: Case, part: Part) -> tuple[Array, Array]:
    """Nodes and weights for the flights of the curve in one flight."""
    speeds, weights = np.ones(1), np.ones(1)
    for key, factor in (case.scatter or TimeScatter()).factors().items():
        scores, shares = np.polynomial.hermite_e.hermegauss(_SCATTER_NODES)
        values = np.maximum(factor.from_score(scores), 0.0)
        values = values ** (part.stress_exponent if key == "stress" else 1.0)
        speeds, weights = np.outer(speeds, values).ravel(), np.outer(weights, shares).ravel()
    return speeds, weights / weights.sum()


def _at(location: str) -> str:
    return f" at {location}" if location else ""


def surprises(study: Study) -> Iterator[str]:
    """Where the fleet has shown more large cracks than its case allows for."""
    for (location, name), rows in _evidence(study).items():
        case, found = study.cases[name], sorted(filter(None, (row.seen.size for row in rows)))
        part = _plain_part(case)
        if not found or not part.curve.grows:
            continue
        speeds, weights = _speeds(case, part)
        flown = np.outer([row.hours / case.usage.hours_per_flight for row in rows], speeds)
        tests = []
        for count, size in enumerate(found[: -_LARGEST_TESTED - 1 : -1], start=1):
            initial = part.curve.size((age_reaching(part.curve, size) - flown).ravel())
            expected = float((part.size.sf(initial).reshape(flown.shape) @ weights).sum())
            tests.append((special.gammainc(count, expected), count, size, expected))
        chance, count, size, expected = min(tests)
        if chance < _SURPRISING:
            advice = "Compare the refitted answer" if study.refit else "Add [refit] to the study"
            yield (
                f"Of {len(rows):,} aircraft inspected{_at(location)}, {count} had a crack of "
                f"{size:g} {case.units.length} or more, where the case expects {expected:.2g}. Its "
                f"initial sizes or its growth may be too mild for the others. {advice}."
            )


def _detectable(study: Study, case: Case, rows: Sequence[RefitRow]) -> float:
    """The size that every one of the inspections had a 90% chance of finding."""
    assert study.fleet is not None
    sizes, own = [0.0], case.history.pod if case.history else None
    for seen in {row.seen.method: row.seen for row in rows if not row.seen.is_crack}.values():
        finding = study.fleet.finding(seen, case)
        if (pod := finding.pod or own) is not None:
            marks = pod.landmarks(np.linspace(-4, 8, 49))
            tried = np.geomspace(marks[marks > 0].min(), marks.max(), 4000)
            if not (is_enough := finding.probability * pod(tried) >= 0.9).any():
                fix = "give the size that a clear inspection rules out"
                raise InputError("is needed: no size has a 90% POD", fix, "detectable")
            sizes.append(float(tried[is_enough.argmax()]))
    return max(sizes)


def _implied_sigma(part: Part, crack: float) -> float:
    """The scatter of ln time to `crack`, between the case's median and its 1-in-1,000 flaw."""
    scores = np.array([0.0, special.ndtri(0.999)])
    times = age_reaching(part.curve, crack) - part.curve.age(part.size.from_score(scores))
    if not np.isfinite(times).all() or not 0 < times[1] < times[0] * 0.99:
        fix = "give the scatter of ln time to crack size, such as 0.25"
        raise InputError("cannot be taken from the case's initial sizes", fix, "sigma")
    return float(np.log(times[0] / times[1]) / scores[1])


def _refit(
    study: Study, how: Refit, case: Case, rows: Sequence[RefitRow]
) -> tuple[list[Ttcs | None], dict[str, Any]]:
    """The fit to all of `rows`, and then the fit without each of them in turn."""
    part, hours = _plain_part(case), case.usage.hours_per_flight
    speeds, weights = _speeds(case, part)
    detectable = how.detectable or _detectable(study, case, rows) or None
    largest = max(filter(None, (row.seen.size for row in rows)), default=detectable)
    if (crack := how.crack or largest) is None:
        raise InputError(
            "is needed: no crack was measured", "give the size of those found", "crack"
        )
    sigma = how.sigma or _implied_sigma(part, crack)
    typical = float(np.exp(np.log(np.maximum(speeds, 1e-3)) @ weights))
    findings = [(row.hours * typical, row.seen.size or crack * row.seen.repaired) for row in rows]

    def fit(kept: list[tuple[float, float]]) -> Ttcs | None:
        if not any(size for _, size in kept):
            return None
        keys = {"time": "hours", "crack": crack}
        fitted = Ttcs(findings=kept, sigma=sigma, detectable=detectable, **keys)
        return Ttcs(life=fitted.life_distribution(part.curve, hours), **keys)

    whole = fit(findings)
    assert whole is not None and isinstance(whole.life, Lognormal)
    whole.initial_sizes(part.curve, hours)
    given = age_reaching(part.curve, crack) - part.curve.age(part.size.from_score(0.0))
    facts = {
        "inspected": len(rows),
        "cracked": sum(row.seen.is_crack for row in rows),
        "crack": crack,
        "detectable": detectable,
        "sigma": sigma,
        "median_hours": whole.life.median,
        "given_median_hours": float(given) * hours,
    }
    others = (fit(findings[:index] + findings[index + 1 :]) for index in range(len(rows)))
    return [whole, *others], facts


def refitted(study: Study, how: Refit) -> Refitted:
    """Initial sizes from the fleet's findings.

    An aircraft's own findings update it through its history, so its sizes are fitted to the other
    aircraft alone. Where those have no crack, it keeps the case's.
    """
    result = Refitted(collections.defaultdict(dict), [], [])
    for (location, name), rows in _evidence(study).items():
        case = study.cases[name]
        if not any(row.seen.is_crack for row in rows):
            result.warnings.append(f"refit: no crack was found{_at(location)}, so its sizes stand.")
            continue
        try:
            (whole, *others), facts = _refit(study, how, case, rows)
        except InputError as error:
            raise InputError(error.problem, error.fix, f"refit.{error.field}".rstrip(".")) from None
        result.fits.append({"location": location, **facts})
        own = {row.tail: fit for row, fit in zip(rows, others, strict=True)}
        for aircraft in study.tails:
            is_here = any((p.name, p.case) == (location, name) for p in aircraft.locations)
            if is_here and (sizes := own.get(aircraft.tail, whole)) is not None:
                result.sizes[aircraft.tail][location] = sizes
    return result


def counted_twice(study: Study) -> Iterator[str]:
    """Where a case's initial sizes were themselves fitted to findings that the sheet holds."""
    for (location, name), rows in _evidence(study).items():
        eifs = study.cases[name].eifs
        eifs = eifs.source() if isinstance(eifs, Ttcs) else eifs
        if isinstance(eifs, Ttcs) and eifs.findings and not eifs.anchor:
            unit = 1.0 if eifs.time == "hours" else study.cases[name].usage.hours_per_flight
            fitted = {(round(time * unit), size) for time, size, _ in eifs.findings if size}
            if same := [r.tail for r in rows if (round(r.seen.hours), r.seen.size) in fitted]:
                yield (
                    f"The case's [eifs]{_at(location)} is fitted to cracks that the sheet also "
                    f"holds ({', '.join(same[:5])}), so they count twice for those aircraft. The "
                    "answer with [refit] counts each once."
                )
