"""A case laid out for a solver: its flights, its inspections and the parts that repairs make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.distributions import Size
from riskengine.model.epochs import Epoch
from riskengine.model.inspection import Inspection
from riskengine.model.loads import FlightLoad
from riskengine.model.part import Part

Integers = NDArray[np.int64]
# Inspections in order, each as (flight, index into the case's `inspection`).
Events = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """What happens when. `parts[0]` is the original part.

    Inspections are `event_flights` in order, of the kinds `case.inspection[event_kinds]`. Those
    on one flight make one stop: `stops[event_stops]`. A part fitted at a stop is first inspected
    at the next. Found cracks fall into slots, divided at `slot_sizes` (a size belongs to the slot
    below it). A crack in a slot is in the size band `slot_bands[slot]`, and its part becomes
    `parts[successor[part, kind, slot]]`.

    `load` and `parts` are those of the first of the `epochs`. Each epoch has its own, with the
    same index for the same kind of part.
    """

    case: Case
    load: FlightLoad
    flights: Integers
    event_flights: Integers
    event_kinds: Integers
    event_stops: Integers
    stops: Integers
    parts: tuple[Part, ...]
    slot_sizes: Array
    slot_bands: Integers
    successor: Integers
    epochs: tuple[Epoch, ...]

    @property
    def last_flight(self) -> int:
        """The last flight that is reported or followed by an inspection."""
        return int(max(self.flights[-1], self.stops[-1] if self.stops.size else 0))

    @property
    def events(self) -> Events:
        """The inspections."""
        return tuple(zip(self.event_flights.tolist(), self.event_kinds.tolist(), strict=True))

    def inspected_at(self, events: Events) -> Plan:
        """The plan with other times for the case's inspections."""
        flights, kinds, which, stops = _timed(events)
        return replace(
            self, event_flights=flights, event_kinds=kinds, event_stops=which, stops=stops
        )

    def with_epochs(self, epochs: Sequence[Epoch]) -> Plan:
        """The plan with other parts."""
        return replace(self, parts=epochs[0].parts, epochs=tuple(epochs))

    @classmethod
    def of(cls, case: Case, last: int | None = None) -> Plan:
        """Lay a case out. Inspections that repeat go on to flight `last`, or to its horizon."""
        events = case.inspection_events()
        if last is not None and last > case.horizon:
            events = case.replace(analysis=case.analysis.at_flights([last])).inspection_events()
        elif last is not None and last < case.horizon:
            events = [event for event in events if event[0] <= last]
        cuts = set(case.analysis.size_bands)
        for repair in [k.repair for k in case.inspection] + [t.repair for t in case.repair_type]:
            if isinstance(repair, tuple):
                cuts |= {rule.up_to for rule in repair if rule.up_to}
        slot_tops = [*sorted(cuts), math.inf]
        epochs, successor = _parts(case, slot_tops)
        return cls(
            case,
            epochs[0].load,
            case.report_flights(),
            *_timed(events),
            epochs[0].parts,
            np.array(slot_tops[:-1]),
            np.array(case.analysis.size_bands).searchsorted(slot_tops),
            successor,
            epochs,
        )


def _timed(events: Sequence[tuple[int, int]]) -> tuple[Integers, Integers, Integers, Integers]:
    """The events' flights, kinds and stops, and the stops' flights."""
    flights, kinds = np.array(events, dtype=np.int64).reshape(-1, 2).T.copy()
    stops = np.array(sorted({flight for flight, _ in events}), dtype=np.int64)
    return flights, kinds, stops.searchsorted(flights), stops


def _parts(case: Case, slot_tops: list[float]) -> tuple[tuple[Epoch, ...], Integers]:
    epochs = case.epochs()
    parts = list(epochs[0].parts)
    named = {repair.name: index for index, repair in enumerate(case.repair_type, start=1)}
    replacements: dict[Size, int] = {}
    for kind in case.inspection:
        if not isinstance(kind.repair, tuple) and kind.repair not in replacements:
            replacements[kind.repair] = len(parts)
            parts.append(replace(parts[0], size=kind.repair))

    def successors(part: Part, kind: Inspection) -> list[int]:
        own_rules = case.repair_type[named[part.name] - 1].repair if part.name else None
        repair = own_rules or kind.repair
        if not isinstance(repair, tuple):
            return [replacements[repair]] * len(slot_tops)
        return [
            next(named[rule.type] for rule in repair if top <= (rule.up_to or math.inf))
            for top in slot_tops
        ]

    table = [[successors(part, kind) for kind in case.inspection] for part in parts]
    shape = (len(parts), len(case.inspection), len(slot_tops))
    whole = tuple(
        replace(each, parts=(*each.parts, *(replace(each.parts[0], size=s) for s in replacements)))
        for each in epochs
    )
    return whole, np.array(table, dtype=np.int64).reshape(shape)
