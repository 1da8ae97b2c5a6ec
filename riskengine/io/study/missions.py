"""A study's missions: from its own keys, from a table, and from each case's spectra."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import section
from riskengine.decision.aircraft.missions import has_own_load, missions_of, severity_from_spectra
from riskengine.decision.aircraft.usage import MissionFlown, MissionLoads
from riskengine.decision.study.options import Names
from riskengine.io.roles import fleet as fleet_roles
from riskengine.io.roles import usage as roles
from riskengine.io.tables.reader import Source, read_table
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case

_STRESS_KEYS = {"max_stress", "max_stress_factor"}


class FleetMission(MissionLoads):
    """A `[[fleet.mission]]`: one kind of flight that the usage log names."""

    locations: Names | None = None
    """The locations that these figures are for. By default, all."""

    def is_of(self, name: str, location: str) -> bool:
        """Whether it is the mission of this name, at this location."""
        is_here = self.locations is None or name_key(location) in map(name_key, self.locations)
        return is_here and name_key(self.name) == name_key(name)


def read_missions(source: Source, **reading: Any) -> tuple[list[FleetMission], ReadLog]:
    """A table with a row for each mission, or for each mission at each location."""
    fields = (*roles.MISSION_TABLE, fleet_roles.LOCATION)
    table = read_table(source, fields, other_columns=roles.OTHER_COLUMNS_OF_MISSIONS, **reading)
    figures = [each.name for each in roles.MISSION_TABLE[1:] if each.name in table]
    if not figures:
        table.place("severity")  # This refuses the table.
    missions = []
    for index, name in enumerate(table["mission"]):
        keys = {key: table[key][index] for key in figures if not math.isnan(table[key][index])}
        if "location" in table and table["location"][index]:
            keys["locations"] = table["location"][index]
        try:
            missions.append(FleetMission(name=name, **keys))
        except InputError as error:
            where = f"row {table.row_numbers[index]}, {error.field}"
            raise InputError(error.problem, error.fix, where, table.path) from None
    return missions, table.read_log()


class Missions:
    """Every mission that a usage log may name. `cases` are those at each location, by its name."""

    def __init__(self, given: Sequence[FleetMission], cases: Mapping[str, Sequence[Case]]) -> None:
        self._given = given
        self._resolved: dict[tuple[str, str, int], MissionFlown] = {}
        every_case = {id(case): case for own in cases.values() for case in own}.values()
        self._check(set(map(name_key, cases)), len({case.max_stress for case in every_case}))
        known = [*given, *_named_in_spectra(every_case)]
        self._spellings = {name_key(each.name): each.name for each in known}
        pairs = itertools.product(known, every_case)
        self.have_own_loads = any(itertools.starmap(has_own_load, pairs))

    @property
    def names(self) -> list[str]:
        """Each once."""
        return list(self._spellings.values())

    def _check(self, locations: set[str], different_loads: int) -> None:
        seen = set()
        for mission in self._given:
            for location in mission.locations or [""]:
                place = name_key(mission.name), name_key(location)
                if location and name_key(location) not in locations:
                    fix = "spell it as the fleet sheet does"
                    raise InputError(f"{location!r} is not a known location", fix, "fleet.mission")
                if place in seen:
                    fix = "give it once for each location"
                    raise InputError(f"{mission.name!r} is given twice", fix, "fleet.mission")
                seen.add(place)
            if mission.max_stress and not mission.locations and different_loads > 1:
                problem = f"{mission.name!r} has one max_stress, but the cases' own stresses differ"
                fix = "say which locations it is for, or give max_stress_factor instead"
                raise InputError(problem, fix, "fleet.mission")

    def at(self, name: str, location: str, case: Case) -> MissionFlown:
        """A mission's severity and loads at one location. Its `hours` are left to the caller."""
        key = name, location, id(case)
        if key not in self._resolved:
            mission = MissionFlown(**self._keys(name, location))
            if mission.severity is None:
                mission = _with_severity_from_spectra(mission, case)
            self._resolved[key] = mission
        return self._resolved[key]

    def _keys(self, name: str, location: str) -> dict[str, Any]:
        """What is given for every location, with whatever is given for this one in its place."""
        keys: dict[str, Any] = {}
        entries = [each for each in self._given if each.is_of(name, location)]
        for entry in sorted(entries, key=lambda each: each.locations is not None):
            own = {key: value for key, value in entry if value and key != "locations"}
            if _STRESS_KEYS & own.keys():
                keys = {key: keys[key] for key in keys.keys() - _STRESS_KEYS}
            keys |= own
        return keys | {"name": self._spellings.get(name_key(name), name)}


def _named_in_spectra(cases: Iterable[Case]) -> list[MissionLoads]:
    missions = (mission for case in cases for mission in missions_of(case.growth))
    return [MissionLoads(name=mission.name) for mission in missions if mission.name]


def _with_severity_from_spectra(mission: MissionFlown, case: Case) -> MissionFlown:
    """The mission as it is, if the case has no spectrum for it."""
    try:
        per_flight = severity_from_spectra(case, mission.name)
        if per_flight is None:
            return mission
        hours = case.usage.hours_per_flight
        severity = per_flight * hours / (mission.hours_per_flight or hours)
        return mission.replace(severity=severity, is_from_spectra=True)
    except InputError as error:
        problem = f"{mission.name!r} has no severity by the case's spectra: {error.problem}"
        fix = f"give its severity in {section('[[fleet.mission]]')}"
        raise InputError(problem, fix, "fleet.usage_log") from None
