"""The words for the assumptions that would overturn a verdict."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.text import first_few, listed
from riskengine.decision.assumptions import Overturn, overturning
from riskengine.model.case import Case
from riskengine.report.answer import Verdict
from riskengine.report.words import Clock, chance

# In a fleet, the assumptions are tried on this many aircraft or cases: those nearest the limit.
MOST_TRIED = 12
_MOST_NAMED = 3


class Trial(NamedTuple):
    """One aircraft, or one case, on which to try the assumptions."""

    name: str
    """Its tail or its name, or "" if it is the only one."""
    cases: Sequence[Case]
    """The case of each of its locations."""
    methods: Sequence[str]
    first: int
    last: int
    """The first and the last flight that the verdict covers."""
    limit: float
    """Per flight."""


def with_assumptions(verdict: Verdict, trials: Iterable[Trial]) -> Verdict:
    """The verdict, with what would overturn it. One that is "exceeded" makes no trial."""
    if verdict.status == "exceeded":
        return verdict
    by_assumption: dict[str, list[tuple[Trial, Overturn]]] = {}
    try:
        for trial in trials:
            span = trial.first, trial.last
            for found in overturning(trial.cases, trial.methods, *span, trial.limit):
                by_assumption.setdefault(found.assumption, []).append((trial, found))
    except InputError as error:  # A stored result must still open, even if it cannot be run again.
        return replace(verdict, assumptions=(f"The assumptions could not be tried: {error}",))
    lines = [line for pairs in by_assumption.values() for line in _in_words(pairs)]
    return replace(verdict, assumptions=tuple(lines))


def _in_words(pairs: Sequence[tuple[Trial, Overturn]]) -> Iterator[str]:
    solved = [pair for pair in pairs if not math.isnan(pair[1].sfpof)]
    if not solved:
        yield f"{pairs[0][1].assumption}, the risk could not be computed. It may be too high."
        return
    trial, worst = max(solved, key=lambda pair: pair[1].sfpof / pair[0].limit)
    whose = f"the risk of {trial.name}" if trial.name else "the risk"
    times = worst.sfpof / trial.limit
    sentence = (
        f"{worst.assumption}, the limit is exceeded: {whose} reaches {chance(worst.sfpof, 2)} per "
        f"flight {Clock.of(trial.cases[0]).on(worst.flight)}, which is "
        f"{times:,.{1 if times < 20 else 0}f} times the limit."
    )
    if others := [each.name for each, _ in solved if each is not trial]:
        names = listed(others) if len(others) <= _MOST_NAMED else first_few(others, _MOST_NAMED)
        sentence += f" It is also exceeded for {names}, and perhaps for others."
    yield sentence
