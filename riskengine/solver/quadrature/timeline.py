"""The events of a plan in order, with what each pass found after each.

Plans that begin with the same events share those moments. So a planner's next trial goes on from
the last inspection that it has in common with an earlier one.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events
from riskengine.solver.quadrature.flying import LARGEST_KEPT_STATE, Event, InService, Pass, combined
from riskengine.solver.quadrature.kernels.records import Snapshot
from riskengine.solver.quadrature.panels import Panels
from riskengine.solver.quadrature.problem import Problem

# The most numbers kept for later: of parts to fly on from (64 MB), and of snapshots (96 MB).
_MOST_KEPT_STATES, _MOST_KEPT_SNAPSHOTS = 8_000_000, 12_000_000


class MomentTotals(NamedTuple):
    """What one pass found at one moment, over all aircraft. See `InService`."""

    found: Array
    inspected: Array
    cumulative: float
    left_out: float


@dataclass
class IntervalPanels:
    """The panels of the flights between two events."""

    as_read: Panels
    best: Panels
    """The same, with some made final."""


@dataclass(eq=False)
class Moment:
    """The time just after an event, following some earlier ones."""

    event: Event
    earlier: Moment | None
    later: dict[Event, Moment] = field(default_factory=dict)
    totals: dict[Pass, MomentTotals] = field(default_factory=dict)
    parts: dict[Pass, InService] = field(default_factory=dict)
    """Kept only where a pass flies all its aircraft at once, and memory allows."""
    snapshots: dict[tuple[Pass, int], Snapshot] = field(default_factory=dict)
    """By pass and the last flight that may be read."""
    intervals: dict[int, IntervalPanels] = field(default_factory=dict)
    """By the last flight before the next event: the curve up to it."""


class Moments:
    """All the moments of one problem that have been flown to."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.start = Moment(Event(0), None)
        self._states = _Budget(_MOST_KEPT_STATES)
        self._snapshots = _Budget(_MOST_KEPT_SNAPSHOTS)

    def moments(self, inspections: Events, last: int) -> list[Moment]:
        """The start, and the moment after each stop, and after each modification before the end."""
        events = [
            Event(flight, tuple(kind for _, kind in own))
            for flight, own in itertools.groupby(inspections, lambda each: each[0])
        ]
        end = max(last, events[-1].flight if events else 0)
        events += [
            Event(epoch.start) for epoch in self.problem.plan.epochs[1:] if epoch.start < end
        ]
        # The sort is stable, so a modification follows any inspection on the same flight.
        events.sort(key=lambda event: event.flight)
        moments = [self.start]
        for event in events:
            later = moments[-1].later
            if event not in later:
                later[event] = Moment(event, moments[-1])
            moments.append(later[event])
        return moments

    def fly(
        self,
        one: Pass,
        moments: Sequence[Moment],
        read: dict[int, int],
        until: int,
        on_step: Callable[[], None],
    ) -> dict[int, Snapshot]:
        """Make sure of a pass's totals up to `moments[until]`, and return some of its snapshots.

        `read` maps the index of each moment whose snapshot is wanted to the last flight to read.
        """
        known = {index: moments[index].snapshots.get((one, last)) for index, last in read.items()}
        missing = [index for index, snapshot in known.items() if snapshot is None]
        if one not in moments[until].totals:
            missing_totals = next(i for i in range(until + 1) if one not in moments[i].totals)
            needed = [*missing, missing_totals, until]
        elif not (needed := missing):
            return known  # type: ignore[return-value]
        first = min(needed)
        while first >= 0 and one not in moments[first].parts:
            first -= 1
        wanted = {index: read[index] for index in missing}
        for index, snapshot in self._fly(
            one, moments, range(first, max(needed) + 1), wanted, on_step
        ).items():
            known[index] = snapshot
            self._snapshots.keep(
                moments[index].snapshots, (one, read[index]), snapshot, snapshot.cubics.size
            )
        return known  # type: ignore[return-value]

    def _fly(
        self,
        one: Pass,
        moments: Sequence[Moment],
        steps: range,
        read: dict[int, int],
        on_step: Callable[[], None],
    ) -> dict[int, Snapshot]:
        """Fly from the moment `steps.start`, whose parts are kept, or from new if that is −1."""
        snapshots: dict[int, list[Snapshot]] = {index: [] for index in read}
        totals: dict[int, MomentTotals] = {}
        for share in one.shares:
            parts: InService | None = None
            for index in range(max(steps.start, 0), steps.stop):
                moment, before = moments[index], parts
                if (parts := moment.parts.get(one)) is None:
                    parts = (
                        one.start(share)
                        if before is None
                        else one.after(before, moment.event, share)
                    )
                    size = parts.state.masses.size
                    if len(one.shares) == 1 and size <= LARGEST_KEPT_STATE:
                        self._states.keep(moment.parts, one, parts, size + 500)
                    on_step()
                own = MomentTotals(parts.found, parts.inspected, parts.cumulative, parts.left_out)
                totals[index] = (
                    MomentTotals(*map(operator.add, totals[index], own)) if index in totals else own
                )
                if index in read:
                    snapshots[index].append(one.snapshot(parts, share, read[index] - parts.flight))
        one.free_memory()
        for index, own in totals.items():
            moments[index].totals[one] = own
        return {index: combined(snapshots.pop(index)) for index in read}


class _Budget:
    """Keeps values in dictionaries, and drops the oldest when together they grow too large."""

    def __init__(self, most: int) -> None:
        self.most, self.size = most, 0
        self.kept: dict[int, tuple[Collection[Any], Any, int]] = {}
        self.count = 0

    def keep(self, home: dict[Any, Any], key: Any, value: Any, size: int) -> None:
        home[key] = value
        self.kept[self.count], self.count, self.size = (
            (home, key, size),
            self.count + 1,
            self.size + size,
        )
        while self.size > self.most:
            old_home, old_key, old_size = self.kept.pop(next(iter(self.kept)))
            old_home.pop(old_key, None)  # type: ignore[attr-defined]
            self.size -= old_size
