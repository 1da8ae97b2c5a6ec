"""Why a search found no plan, and what the user can do about it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, section
from riskengine.core.text import counted, plural

if TYPE_CHECKING:
    from riskengine.decision.planning.planner import Planner
    from riskengine.solver.curve import Events

# An inspection counts as having no effect if it changes the risk by less than this share.
_LEAST_EFFECT = 2e-3
# From this many inspections on, the search extrapolates the mean of the latest few intervals. It
# gives up if they would take several times the inspections allowed to reach the horizon.
_EXTRAPOLATE_FROM = 12
_INTERVALS_AVERAGED = 5
_HOPELESS_FACTOR = 5


class NoPlanError(InputError):
    """No plan was found that meets the limit. `problem` says why, and `fix` what to try."""

    safe_life: int | None = None
    """The last flight that is safe with no inspection, or None if that lasts to the horizon."""


class SearchStoppedError(NoPlanError):
    """A search stopped at a flight that it could not make safe."""

    flight = 0

    def at(self, flight: int) -> SearchStoppedError:
        """This error, with the unsafe flight recorded."""
        self.flight = flight
        return self


class NoRemedyError(SearchStoppedError):
    """No further inspection makes that flight safe."""


class HarmfulRepairError(NoRemedyError):
    """The repairs that an inspection makes are what breaks the limit."""


def reaches_limit(planner: Planner, flight: int) -> str:
    """The clause that opens most reasons."""
    return f"SFPOF reaches the limit on {planner.in_words(flight)}"


def no_flight_left(planner: Planner, events: Events, unsafe: int, earliest: int) -> NoPlanError:
    """Why no inspection can be added before the flight `unsafe`.

    `earliest` is the first flight that an inspection could follow, if visits did not matter.
    """
    _require_accuracy(planner, events, unsafe)
    risk = f"SFPOF is {planner.sfpof(events, unsafe):.3g} on {planner.in_words(unsafe)}"
    if unsafe <= earliest:
        if planner.today:
            fix = "repair or replace the part before it flies again"
        else:
            inputs = f"{section('[eifs]')}, {section('[max_stress]')} and the toughness"
            fix = f"check the extreme values that {inputs} allow, or raise the limit"
        return NoPlanError(f"{risk}, before any inspection can be done", fix)
    if not events:
        fix = f"add a visit at {planner.in_words(unsafe - 1)} or sooner"
        return NoPlanError(f"{risk}, before the first visit", fix)
    problem = f"{risk}, even with an inspection at every chance before it"
    fix = "use an inspection that finds smaller cracks, or replace the part by then"
    return NoRemedyError(problem, fix).at(unsafe)


def require_effect(
    planner: Planner, events: Events, longer: Events, *, added: int, flight: int, unsafe: int
) -> None:
    """Refuse an inspection that does not lower the risk on a `flight` that is still not safe.

    `longer` is the plan `events` with that inspection, which follows the flight `added`. `unsafe`
    is the first flight that is not safe without it.
    """
    before, after = planner.sfpof(events, flight), planner.sfpof(longer, flight)
    # Sampling cannot tell a smaller change than a few target errors from none.
    least = min(2 * planner.target_error, 0.3) if planner.is_sampled else _LEAST_EFFECT
    if after <= before * (1 - least):
        return
    _require_accuracy(planner, longer, flight)
    reached, inspected = reaches_limit(planner, flight), planner.in_words(added)
    if after > before * (1 + least):
        raise HarmfulRepairError(
            f"{reached} because of the repairs themselves. Inspecting after {inspected} raises it "
            f"from {before:.3g} to {after:.3g}",
            "check the flaw size of a repaired part, or use a better repair",
        ).at(unsafe)
    raise NoRemedyError(
        f"{reached}, and the inspection cannot find the cracks that carry that risk. One more, "
        f"after {inspected}, lowers it by less than {least:.1%}",
        "use an inspection that finds smaller cracks, or retire the part by then",
    ).at(unsafe)


def require_room(planner: Planner, events: Events, unsafe: int) -> None:
    """Stop a search that has used all the inspections allowed, or plainly will."""
    count = len(events)
    so_far = (
        f"{counted(count, 'inspection')} {plural(count, 'holds', 'hold')} the limit only to "
        f"{planner.in_words(unsafe - 1)}"
    )
    if count >= planner.max_inspections:
        raise too_many_inspections(planner, so_far, unsafe)
    if count < _EXTRAPOLATE_FROM or planner.is_at_visits:
        return
    start, _ = events[-_INTERVALS_AVERAGED]
    interval = max((unsafe - 1 - start) / _INTERVALS_AVERAGED, 1)
    needed = (planner.horizon - unsafe) / interval
    if needed > _HOPELESS_FACTOR * planner.max_inspections:
        outlook = (
            f"The interval has shrunk to {counted(round(interval), 'flight')}, so reaching the "
            f"horizon would take {needed:,.0f} more"
        )
        raise too_many_inspections(planner, f"{so_far}. {outlook}", unsafe)


def too_many_inspections(planner: Planner, reason: str, unsafe: int) -> NoPlanError:
    """The error of a search that would need more inspections than are allowed."""
    problem = f"{reason}. The search stops at {counted(planner.max_inspections, 'inspection')}"
    fix = f"use a better inspection, shorten the horizon, or raise {option('max_inspections')}"
    return SearchStoppedError(problem, fix).at(unsafe)


def _require_accuracy(planner: Planner, events: Events, flight: int) -> None:
    """Do not blame the part for a flight that only a large numerical error makes unsafe."""
    is_under_limit = planner.sfpof(events, flight) * planner.margin <= planner.limit
    if is_under_limit and not planner.curve(events).converged(planner.method, [flight])[0]:
        raise InputError(
            f"is not met on {planner.in_words(flight)}. The numerical error there is too large to "
            "show that the flight is safe",
            "shorten the horizon, or raise the limit",
            "analysis.sampling" if planner.is_sampled else "analysis.tolerance",
        )
