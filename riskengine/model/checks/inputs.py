"""Likely mistakes in a case that is otherwise valid: in its units, its tails and its times.

These checks need only the inputs, so they are quick, and every tool makes them. Those that need
the risk curve are in `solver/checks.py`, and those that need further runs in `decision/checks.py`.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.core.text import listed
from riskengine.model.case import Case
from riskengine.model.checks.findings import finding_diagnostics
from riskengine.model.checks.plausibility import implausible_inputs
from riskengine.model.checks.widespread import widespread_diagnostics
from riskengine.model.loads import GumbelStress
from riskengine.model.part import Part
from riskengine.model.records.table import reading_diagnostics
from riskengine.model.service.pod import Pod
from riskengine.model.units import MEGAPASCALS, METRES, Units


class _UsualRange(NamedTuple):
    """The range of a figure in metal airframes. Outside it, a wrong unit is the likely cause."""

    figure: str
    """What the figure is, as the start of a sentence."""
    usual: str
    """The words that lead up to the range."""
    low: float
    """In m, MPa or MPa√m."""
    high: float
    """In the same unit as `low`."""


_STRESS = _UsualRange("A typical flight's largest stress", "Airframes usually see", 15.0, 1500.0)
_TOUGHNESS = _UsualRange("The median toughness", "Airframe metals usually have", 12.0, 300.0)
_CRITICAL_SIZE = _UsualRange("The critical crack size", "It is usually", 3e-4, 1.5)
_POD_MEDIAN = _UsualRange("The POD's median", "Inspections usually find cracks of", 1e-4, 0.1)
_INITIAL_SIZE = _UsualRange("The median initial size", "It is usually", 0.0, 0.01)
_LOWEST_USUAL_BETA, _HIGHEST_USUAL_BETA = 0.2, 15.0

_UNIT_NAMES = {"in": "inches", "mm": "millimetres", "m": "metres"}
# The shares of parts that may start broken, or with no toughness, before it is worth a warning.
NOTABLE_SHARE_CRITICAL = 1e-12
_NOTABLE_SHARE_WITHOUT_TOUGHNESS = 1e-15


def input_diagnostics(case: Case) -> list[Diagnostic]:
    """Every likely mistake that shows in a case's inputs alone."""
    epoch = case.epochs()[0]
    part, typical_stress = epoch.parts[0], float(epoch.load.stress_at(0.5))
    return [
        *reading_diagnostics(case),
        *implausible_inputs(case),
        *finding_diagnostics(case),
        *_check_units(case, part, typical_stress),
        *_check_gumbel(case),
        *_check_geometry_table(case),
        *_check_new_part(case, part, typical_stress),
        *_check_tails(case, part),
        *_check_times(case),
        *_stated_steady(case),
        *widespread_diagnostics(case),
    ]


def _stated_steady(case: Case) -> Iterator[Diagnostic]:
    if case.scatter and case.scatter.wander == 0:
        statement = (
            "The case states that a crack's rate does not vary along its path (wander = 0). In "
            "tests it does, so a forecast from a measured crack may be too confident."
        )
        yield Diagnostic("wander-stated-zero", statement, ["scatter.wander"])


def pod_diagnostics(pod: Pod, units: Units, field: str) -> list[Diagnostic]:
    """Whether the POD curve given at `field` seems to be in another unit of length."""
    median = statistics.median(pod.landmarks(np.zeros(1)).tolist())
    return list(_check_range(field, _POD_MEDIAN, median, units.length, METRES))


def past_flights_diagnostics(case: Case) -> list[Diagnostic]:
    """That a case with a history, when it is run from new, reports flights that are past."""
    if case.history is None:
        return []
    statement = (
        f"Flights up to {case.today:,} have already been flown, and are reported too. "
        "To see the risk from today on, use `update`."
    )
    return [Diagnostic("past-flights-reported", statement, ["history"])]


def _check_units(case: Case, part: Part, typical_stress: float) -> Iterator[Diagnostic]:
    units, median_size = case.units, float(part.size.from_score(0.0))
    yield from _check_range("max_stress", _STRESS, typical_stress, units.stress, MEGAPASCALS)
    yield from _check_range("strength", _CRITICAL_SIZE, part.critical_crack, units.length, METRES)
    yield from _check_range("eifs", _INITIAL_SIZE, median_size, units.length, METRES)
    if case.strength.toughness is not None:
        median = float(case.strength.toughness.from_score(0.0))
        own_to_si = MEGAPASCALS[units.stress] * math.sqrt(METRES[units.length])
        to_si = {
            "MPa*sqrt(m)": 1.0,
            "ksi*sqrt(in)": MEGAPASCALS["ksi"] * math.sqrt(METRES["in"]),
            units.toughness_unit: units.toughness_factor * own_to_si,
        }
        yield from _check_range(
            "strength.toughness", _TOUGHNESS, median, units.toughness_unit, to_si
        )
    for number, kind in enumerate(case.inspection, start=1):
        if kind.finds_cracks:
            yield from pod_diagnostics(kind.pod, units, f"inspection[{number}].pod")


def _check_range(
    field: str, usual: _UsualRange, value: float, unit: str, to_si: Mapping[str, float]
) -> Iterator[Diagnostic]:
    """Warn of a `value`, in `unit`, that is unusual. `to_si` has each unit that it might be in."""

    def is_usual_in(candidate: str) -> bool:
        return usual.low <= value * to_si[candidate] <= usual.high

    if not math.isfinite(value) or is_usual_in(unit):
        return
    low, high = _rounded(usual.low / to_si[unit]), _rounded(usual.high / to_si[unit])
    span = f"{low} to {high}" if usual.low else f"up to {high}"
    sentences = [f"{usual.figure} is {_rounded(value, 4)} {unit}.", f"{usual.usual} {span} {unit}."]
    likelier = [_UNIT_NAMES.get(other, other) for other in to_si if is_usual_in(other)]
    if likelier:
        sentences.append(f"Did you mean {listed(likelier, 'or')}?")
    sentences.append(f"Check it against {section('[units]')}.")
    yield Diagnostic("unusual-value", " ".join(sentences), [field])


def _rounded(value: float, digits: int = 2) -> str:
    """A value to a few figures, such as 220,000 in place of 2.2e+05."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def _check_gumbel(case: Case) -> Iterator[Diagnostic]:
    stress, unit = case.max_stress, case.units.stress
    if isinstance(stress, GumbelStress) and stress.scale > stress.location:
        statement = (
            f"The Gumbel scale, {stress.scale:g} {unit}, is above the location, "
            f"{stress.location:g} {unit}. Check that the two are not swapped."
        )
        yield Diagnostic("gumbel-parameters-swapped", statement, ["max_stress"])


def _check_geometry_table(case: Case) -> Iterator[Diagnostic]:
    """A table of β is easily given where one of K/σ = β√(πa) belongs."""
    table = case.strength.geometry
    if table is None:
        return
    length = case.units.length
    last_beta = table.y[-1] / math.sqrt(math.pi * table.x[-1])
    if table.x[0] == 0 and table.y[0] > 0:
        reason = f"it is {table.y[0]:.3g} at a crack size of 0, where K/stress is 0"
    elif not _LOWEST_USUAL_BETA <= last_beta <= _HIGHEST_USUAL_BETA:
        reason = f"it implies beta = {last_beta:.3g} at its last size, {table.x[-1]:g} {length}"
    else:
        return
    statement = (
        f"This does not look like a table of K/stress: {reason}. "
        "If it is a table of beta, give it as `beta`. Otherwise check its units."
    )
    yield Diagnostic("geometry-table-unusual", statement, ["strength.geometry"])


def _check_new_part(case: Case, part: Part, typical_stress: float) -> Iterator[Diagnostic]:
    """A typical new part should survive a typical flight."""
    toughness = 1.0  # Any value serves where no criterion uses it.
    if case.strength.toughness is not None:
        toughness = float(case.strength.toughness.from_score(0.0))
    median_size, unit = float(part.size.from_score(0.0)), case.units.stress
    strength = part.strength.residual_strength(median_size, toughness * case.units.toughness_factor)
    if strength < typical_stress:
        statement = (
            f"A typical new part breaks at {_rounded(float(strength), 4)} {unit}, but a typical "
            f"flight reaches {_rounded(typical_stress, 4)} {unit}. Check the strength and the "
            f"stress against {section('[units]')}."
        )
        yield Diagnostic("new-part-too-weak", statement, ["strength"])


def _check_tails(case: Case, part: Part) -> Iterator[Diagnostic]:
    """Distributions whose tails hold parts that fail on their first flight."""
    sizes = {"eifs": part.size}
    for number, kind in enumerate(case.inspection, start=1):
        if not isinstance(kind.repair, tuple):
            sizes[f"inspection[{number}].repair"] = kind.repair
    just_below_critical = min(part.critical_crack, 1e300) * (1 - 1e-12)
    for field, size in sizes.items():
        share = float(size.sf(just_below_critical))
        if share > NOTABLE_SHARE_CRITICAL:
            statement = (
                f"A share of {share:.2g} of the cracks starts at or past the critical size, "
                f"{part.critical_crack:g} {case.units.length}. Those parts fail on their first "
                "flight, and the lincoln method counts them again on every flight. Check the "
                "distribution's upper tail."
            )
            yield Diagnostic("cracks-start-critical", statement, [field])
    if case.strength.toughness is None:
        return
    share = float(case.strength.toughness.cdf(0.0))
    if share > _NOTABLE_SHARE_WITHOUT_TOUGHNESS:
        statement = (
            f"A share of {share:.2g} of the parts has a toughness of zero or less, and fails at "
            "once. Use a lognormal or a Weibull distribution."
        )
        yield Diagnostic("toughness-reaches-zero", statement, ["strength.toughness"])


def _check_times(case: Case) -> Iterator[Diagnostic]:
    """Inspections and modifications that come too late to change any flight that is reported."""
    events, horizon = case.inspection_events(), case.horizon
    late = [event.flight for event in events if event.flight > horizon]
    if late:
        yield _after_horizon("inspection", f"The inspection after flight {late[0]:,}", horizon)
    done = {event.kind for event in events}
    for index in range(len(case.inspection)):
        if index not in done:
            yield _after_horizon(f"inspection[{index + 1}]", "Its first inspection", horizon)
    for number, change in enumerate(case.modification, start=1):
        flight = change.flight(case.usage.hours_per_flight)
        if flight >= horizon:
            event = f"The modification after flight {flight:,}"
            yield _after_horizon(f"modification[{number}]", event, horizon)


def _after_horizon(field: str, event: str, horizon: int) -> Diagnostic:
    statement = (
        f"{event} comes too late to change the risk, which is reported up to flight {horizon:,}. "
        f"Check its time, or extend the horizon in {section('[analysis]')}."
    )
    return Diagnostic("event-after-horizon", statement, [field])
