"""Assumptions that could overturn a verdict, each tried by solving again without it.

Three are tried: that misses are independent, the choice of SFPOF method, and that a fitted POD is
the true one. The inspections keep their times, so the question is whether this plan still holds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.case import Case
from riskengine.model.service.pod import Pod
from riskengine.solver.curve import needs_sampling, risk_curve

# Misses that a case takes as independent are tried with this correlation.
TRIED_CORRELATION = 0.5
# Such a run needs no more accuracy than this.
ROUGH_TOLERANCE = 0.02
# These two count every part, so no other method gives a higher risk.
_HIGHEST_METHODS = {"lincoln", "prof-v2"}


class Overturn(NamedTuple):
    """The highest risk under another assumption. It is above the limit, or could not be found."""

    assumption: str
    """The other assumption, as the start of a sentence."""
    sfpof: float
    """It is NaN if the case could not be solved so."""
    flight: int


def second_inspection(case: Case, last: int) -> int | None:
    """The flight of the part's second inspection, after which correlation can change the risk.

    It is None if fewer than two come before flight `last`, or if all are correlated already.
    """
    inspections = [
        (flight, case.inspection[index].correlation) for flight, index in case.inspection_events()
    ]
    if case.history is not None:
        for finding in case.history.inspection:
            flight = finding.flight(case.usage.hours_per_flight)
            inspections.append((flight, case.history.correlation))
    inspections = [(flight, correlation) for flight, correlation in inspections if flight < last]
    if len(inspections) < 2 or all(correlation for _, correlation in inspections):
        return None
    return sorted(flight for flight, _ in inspections)[1]


def with_correlated_misses(case: Case) -> Case:
    """The case, with `TRIED_CORRELATION` wherever it takes misses as independent."""
    kinds = [
        kind.replace(correlation=kind.correlation or TRIED_CORRELATION) for kind in case.inspection
    ]
    history = case.history
    if history is not None:
        history = history.replace(correlation=history.correlation or TRIED_CORRELATION)
    return case.replace(inspection=kinds, history=history)


def _has_pod_bound(case: Case) -> bool:
    pods: list[Pod | None] = [kind.pod for kind in case.inspection]
    if case.history is not None:
        pods += [case.history.pod, *(each.pod for each in case.history.inspection)]
    return any(pod is not None and pod.at_its_bound() is not pod for pod in pods)


def _with_pod_bounds(case: Case) -> Case:
    """The case, with each POD whose 95% bound is known moved to that bound."""
    kinds = [kind.replace(pod=kind.pod.at_its_bound()) for kind in case.inspection]
    history = case.history
    if history is not None:
        findings = [
            each.replace(pod=each.pod and each.pod.at_its_bound()) for each in history.inspection
        ]
        history = history.replace(
            pod=history.pod and history.pod.at_its_bound(), inspection=findings
        )
    return case.replace(inspection=kinds, history=history)


class _Alternative(NamedTuple):
    words: str
    change: Callable[[Case], Case]
    methods: Sequence[str]


def _alternatives(
    cases: Sequence[Case], methods: Sequence[str], last: int
) -> Iterator[_Alternative]:
    if any(second_inspection(case, last) is not None for case in cases):
        words = (
            "If a crack that was missed once is likelier to be missed again (a correlation of "
            f"{TRIED_CORRELATION:g} between misses)"
        )
        yield _Alternative(words, with_correlated_misses, methods)
    if not _HIGHEST_METHODS.intersection(methods):
        words = "By the lincoln method, which also counts the parts that would have failed earlier"
        yield _Alternative(words, lambda case: case, ["lincoln"])
    if any(map(_has_pod_bound, cases)):
        yield _Alternative("If the POD is at its 95% confidence bound", _with_pod_bounds, methods)


def overturning(
    cases: Sequence[Case], methods: Sequence[str], first: int, last: int, limit: float
) -> list[Overturn]:
    """The assumptions without which a flight from `first` to `last` is surely above `limit`.

    `cases` are the locations of one aircraft, whose risks add up. Sampled ones are left out.
    """
    cases = [case for case in cases if not needs_sampling(case, methods, last)]
    if not cases or first > last:
        return []
    found = []
    for alternative in _alternatives(cases, methods, last):
        try:
            flight, sfpof, margin = _highest_risk(cases, alternative, first, last)
        except InputError:
            found.append(Overturn(alternative.words, np.nan, last))
            continue
        if sfpof - margin > limit:
            found.append(Overturn(alternative.words, min(sfpof, 1.0), flight))
    return found


def _highest_risk(
    cases: Sequence[Case], alternative: _Alternative, first: int, last: int
) -> tuple[int, float, float]:
    """The worst of the flights on which a location peaks, with its SFPOF and that one's margin."""
    curves = []
    for case in cases:
        analysis = case.analysis.replace(tolerance=max(case.analysis.tolerance, ROUGH_TOLERANCE))
        changed = alternative.change(case).model_copy(update={"analysis": analysis})
        curves.append(risk_curve(changed, methods=alternative.methods, last=last))
    peaks: list[tuple[int, float, float]] = []
    for method in alternative.methods:
        flights = [curve.peak(method, first, last)[0] for curve in curves]
        risks = np.sum([curve.sfpof(method, flights) for curve in curves], axis=0)
        margins = np.sum([curve.margin(method, flights) for curve in curves], axis=0)
        peaks += zip(flights, risks.tolist(), margins.tolist(), strict=True)
    return max(peaks, key=lambda peak: peak[1])
