"""A case laid out for a solver: its flights, its inspections and the parts that repairs make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.case import Case
from riskengine.model.distributions import Size
from riskengine.model.epochs import Epoch
from riskengine.model.loads import FlightLoad
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.service.inspection import RepairRule

Integers = NDArray[np.int64]
# Inspections in order, each as (flight, index into the case's `inspection`).
Events = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """What happens when, as arrays that a solver can index.

    An *event* is one inspection, and a *stop* is a flight that one or more events follow. A part
    that is fitted at a stop is first inspected at the next. A *slot* is a range of sizes within
    which every crack that is found gets the same repair and counts in the same size band.
    """

    case: Case
    load: FlightLoad
    """The largest stress of a flight, in the first epoch."""
    flights: Integers
    """The report points."""
    event_flights: Integers
    """By event, in order of time: the flight that it follows."""
    event_kinds: Integers
    """By event: its index into `case.inspection`."""
    event_stops: Integers
    """By event: its index into `stops`."""
    stops: Integers
    """By stop: its flight."""
    parts: tuple[Part, ...]
    """The kinds of part in the first epoch: the original, each `[[repair_type]]`, and then the
    original with each other size of flaw that a repair leaves."""
    slot_sizes: Array
    """The largest size in each slot but the last, in the case's unit of length."""
    slot_bands: Integers
    """By slot: its band among `analysis.size_bands`."""
    successor: Integers
    """By kind of part, kind of inspection and slot: the kind of part that a find is replaced by."""
    epochs: tuple[Epoch, ...]
    """Each has its own load and parts, with the same index for the same kind of part."""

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
        return replace(self, **_EventArrays.of(events)._asdict())

    def with_epochs(self, epochs: Sequence[Epoch]) -> Plan:
        """The plan with other parts."""
        return replace(self, parts=epochs[0].parts, epochs=tuple(epochs))

    @classmethod
    def of(cls, case: Case, last: int | None = None) -> Plan:
        """Lay a case out. Inspections that repeat go on to flight `last`, or to its horizon."""
        slot_tops = [*_slot_sizes(case), math.inf]
        plain_repairs = _plain_repairs(case)
        epochs = tuple(_with_repaired_parts(epoch, plain_repairs) for epoch in case.epochs())
        return cls(
            case=case,
            load=epochs[0].load,
            flights=case.report_flights(),
            **_EventArrays.of(_events_until(case, last))._asdict(),
            parts=epochs[0].parts,
            slot_sizes=np.array(slot_tops[:-1]),
            slot_bands=np.array(case.analysis.size_bands).searchsorted(slot_tops),
            successor=_successors(case, epochs[0].parts, plain_repairs, slot_tops),
            epochs=epochs,
        )


class _EventArrays(NamedTuple):
    """The fields of a `Plan` that give the times of its inspections."""

    event_flights: Integers
    event_kinds: Integers
    event_stops: Integers
    stops: Integers

    @classmethod
    def of(cls, events: Sequence[tuple[int, int]]) -> _EventArrays:
        flights, kinds = np.array(events, dtype=np.int64).reshape(-1, 2).T.copy()
        stops = np.array(sorted({flight for flight, _ in events}), dtype=np.int64)
        return cls(flights, kinds, stops.searchsorted(flights), stops)


def _events_until(case: Case, last: int | None) -> Sequence[tuple[int, int]]:
    if last is None or last == case.horizon:
        return case.inspection_events()
    if last > case.horizon:
        return case.replace(analysis=case.analysis.at_flights([last])).inspection_events()
    return [(flight, kind) for flight, kind in case.inspection_events() if flight <= last]


def repair_rules(case: Case) -> list[tuple[RepairRule, ...]]:
    """Each list of rules that chooses a repair by the size found, wherever the case has one."""
    repairs = [each.repair for each in case.inspection] + [each.repair for each in case.repair_type]
    return [repair for repair in repairs if isinstance(repair, tuple)]


def _slot_sizes(case: Case) -> list[float]:
    """Every size at which the size band or the repair changes, in rising order."""
    sizes = set(case.analysis.size_bands)
    for rules in repair_rules(case):
        sizes.update(rule.up_to for rule in rules if rule.up_to)
    return sorted(sizes)


def _plain_repairs(case: Case) -> list[Size]:
    """The flaw sizes of the repairs that are given as a size alone, and not as rules, each once."""
    sizes = (kind.repair for kind in case.inspection if not isinstance(kind.repair, tuple))
    return list(dict.fromkeys(sizes))


def _with_repaired_parts(epoch: Epoch, sizes: Sequence[Size]) -> Epoch:
    repaired = (replace(epoch.parts[0], size=size) for size in sizes)
    return replace(epoch, parts=(*epoch.parts, *repaired))


def _successors(
    case: Case, parts: Sequence[Part], plain_repairs: list[Size], slot_tops: list[float]
) -> Integers:
    """The table `Plan.successor`."""
    index_of_type = {each.name: index for index, each in enumerate(case.repair_type, start=1)}
    first_plain = len(parts) - len(plain_repairs)
    table = np.empty((len(parts), len(case.inspection), len(slot_tops)), dtype=np.int64)
    for index, part in enumerate(parts):
        # A repair type's own rules, if it has any, come before those of the inspection.
        own_rules = case.repair_type[index_of_type[part.name] - 1].repair if part.name else None
        for kind, inspection in enumerate(case.inspection):
            repair = own_rules or inspection.repair
            if isinstance(repair, tuple):
                table[index, kind] = [index_of_type[_type_for(repair, top)] for top in slot_tops]
            else:
                table[index, kind] = first_plain + plain_repairs.index(repair)
    return table


def _type_for(rules: Sequence[RepairRule], size: float) -> str:
    """The type of repair that the first rule to cover a size gives. The last covers every size."""
    return next(rule.type for rule in rules if size <= (rule.up_to or math.inf))
