"""A usage log: each aircraft's equivalent hours, fatigue index or hours by mission, over time.

Its rows may be in any order. Once they are in order of airframe hours, nothing may fall.
"""

from __future__ import annotations

import collections
import datetime
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.io.readers.fleet_sheet.equivalent import IndexHours, check_fatigue_index
from riskengine.io.readers.fleet_sheet.mission_hours import MissionHours, Readings
from riskengine.io.roles import fleet as fleet_roles
from riskengine.io.roles import usage as roles
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.headers.resolver import two_candidates
from riskengine.io.tables.reader import DataTable, Source, read_table
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

# Two records at the same airframe hours may differ by this share, from rounding.
_ROUNDING = 1e-3
# A period's hours by mission may exceed its airframe hours by this share, plus one hour.
_EXCESS_ALLOWED = 0.02
_FIELDS = (
    *(fleet_roles.TAIL, fleet_roles.LOCATION, roles.DATE, roles.EQUIVALENT_HOURS),
    *(roles.FATIGUE_INDEX, roles.AIRFRAME_HOURS, roles.HOURS, roles.MISSION),
)


class Records(NamedTuple):
    """What a log says of one location, in order. Each array is by record, and counts from new."""

    hours: Array
    """The airframe hours. They rise, from above 0."""
    totals: Array | None
    """The equivalent hours or the fatigue index, if the log has either."""
    by_mission: dict[str, Array]
    """The hours flown on each mission, if the log has those."""
    days_ago: Array
    """How long before today each record was made, or NaN."""


class FlyingToday(NamedTuple):
    """What the fleet sheet says of an aircraft's flying."""

    hours: float
    """Its airframe hours today."""
    rate: float
    """Its hours a year."""
    per_flight: float


class UsageTable:
    """A usage log that has been opened. `missions` are the names that may head its columns.

    `rows` has the indexes of the rows of each tail and location, by their `name_key`. The location
    is blank for rows that hold at every one.
    """

    def __init__(
        self,
        source: Source,
        missions: Sequence[str],
        today: datetime.date,
        index_hours: IndexHours = None,
        mission_hours: MissionHours | None = None,
        **reading: Any,
    ) -> None:
        self._mission_roles = {roles.hours_on(name).name: name for name in missions}
        fields = (*_FIELDS, *map(roles.hours_on, self._mission_roles.values()))
        others = roles.OTHER_COLUMNS_OF_LOG
        self.table = table = read_table(source, fields, other_columns=others, **reading)
        self._mission_roles = {role: n for role, n in self._mission_roles.items() if role in table}
        _settle_hours(table)
        check_fatigue_index(table, index_hours, fills_blanks=False)
        self._stated_hours = mission_hours or self._stated_by_headers()
        self.guessed_cumulative: list[str] = []
        """The tails whose hours by mission are guessed to be running totals."""
        self.with_blank_missions: list[str] = []
        """The tails with hours but no mission in a row, in a log without airframe hours."""
        self.total_role = self._choose_total()
        self.has_missions = "mission" in table or bool(self._mission_roles)
        self._hours_role = self._choose_hours()
        self.has_times = self._hours_role is not None or "date" in table
        self._days_ago = self._keep_rows_up_to(today)
        self.rows = _rows_by_place(table)

    def _stated_by_headers(self) -> MissionHours | None:
        headers = [self.table.parsed(role).terms for role in self._mission_roles]
        are_totals = all({"cumulative", "since"}.intersection(terms) for terms in headers)
        return "cumulative" if headers and are_totals else None

    def _choose_total(self) -> str | None:
        table = self.table
        given = [role for role in ("equivalent_hours", "fatigue_index") if role in table]
        for role in given[1:]:
            table.leave_out(role, "the equivalent hours say the same")
        if not (given or "mission" in table or self._mission_roles):
            option = table.reading.spell("columns", "HEADER", "equivalent_hours")
            fix = (
                f'head a column "Equivalent hours", "Fatigue index" or "Mission", or name one with '
                f"{option}. A column for each mission needs its name in "
                f"{section('[[fleet.mission]]')}"
            )
            raise InputError("does not say how hard each aircraft flew", fix, file=table.path)
        return given[0] if given else None

    def _choose_hours(self) -> str | None:
        """The role of the hours since new. A log of missions alone may do without them."""
        table = self.table
        if "airframe_hours" in table:
            if "hours" in table and "mission" not in table:
                table.leave_out("hours", "the airframe hours since new are used")
            return "airframe_hours"
        if "hours" in table and ("mission" not in table or self.total_role):
            return "hours"
        if self.total_role or ("mission" in table and "hours" not in table):
            table.place("airframe_hours")  # This refuses the table.
        return None

    def _keep_rows_up_to(self, today: datetime.date) -> Array:
        """Leave out rows that are after today, or have no usage. Returns the others' days ago."""
        table = self.table
        if self.total_role and np.isnan(table[self.total_role]).any():
            is_blank = np.isnan(table[self.total_role])
            table.require(~is_blank | (~is_blank).any(), self.total_role, "is blank", "fill it in")
            table.drop(is_blank, "it records no usage")
        if "date" not in table:
            return np.full(len(table), np.nan)
        days_ago = np.asarray((np.datetime64(today) - table["date"]) / np.timedelta64(1, "D"))
        if self._hours_role is None:
            table.require(~np.isnan(days_ago), "date", "is no date", "fill in every row")
        is_later = days_ago < 0
        if is_later.any():
            fix = "correct it, or the study's date"
            table.require(~is_later | (~is_later).any(), "date", f"is after today, {today}", fix)
            table.drop(is_later, f"it is after today, {today}", code="usage-after-today")
        return days_ago[~is_later]

    def leave_out_missions(self) -> None:
        """Beside equivalent hours, the missions serve only for their own largest stresses."""
        reason = "no mission has a largest stress of its own"
        for role in ("mission", *self._mission_roles, "hours"):
            if role in self.table and role != self._hours_role:
                self.table.leave_out(role, reason)
        self.has_missions = False

    @functools.cached_property
    def only_location(self) -> str | None:
        """The `name_key` of the location that every row names, if they all name the same."""
        first, *others = {location for _, location in self.rows}
        return None if others else first

    def leave_out_unknown(self, in_sheet: set[tuple[str, str]]) -> None:
        """Note the rows that are of no tail and location `in_sheet`, which are by `name_key`."""
        table, tails = self.table, {tail for tail, _ in in_sheet}
        has_gone, is_unknown = np.zeros((2, len(table)), bool)
        for (tail, location), rows in self.rows.items():
            is_taken = not location or (tail, location) in in_sheet
            is_taken |= location == self.only_location and (tail, "") in in_sheet
            has_gone[rows], is_unknown[rows] = tail not in tails, tail in tails and not is_taken
        if tails - {tail for tail, _ in self.rows}:
            # An aircraft that has no rows may be the one that these are meant for.
            is_unknown, has_gone = is_unknown | has_gone, np.zeros_like(has_gone)
        names = np.array(table.text("tail"))
        if has_gone.any():
            where, named = table.where(has_gone), names[has_gone].tolist()
            reason = "the fleet sheet has no such aircraft"
            table.note("left out", where, reason, code="usage-log-rows-not-used", tails=named)
        if is_unknown.any():
            where, named = table.where(is_unknown), names[is_unknown].tolist()
            reason = (
                "the fleet sheet has no such aircraft or location. Spell each as the sheet does, "
                f"or leave its rows out with {table.reading.option('exclude_rows')}"
            )
            table.note("left out", where, reason, code="usage-log-name-unknown", tails=named)

    def records(self, rows: Integers, flown: FlyingToday) -> Records:
        """The records in some rows, which are all of one location."""
        days_ago = self._days_ago[rows]
        if self._hours_role is None:
            times = -np.nan_to_num(days_ago)
        else:
            times = self._airframe_hours(rows, flown)
        distinct, periods = np.unique(times, return_inverse=True)
        # Where an aircraft stood idle, its hours are those of the latest date.
        latest = np.full(distinct.size, np.nan)
        np.fmin.at(latest, periods, days_ago)
        totals = self._totals(rows, periods, distinct) if self.total_role else None
        records = Records(distinct, totals, {}, latest)
        if self.has_missions:
            records = self._with_missions(records, rows, periods, flown)
        is_kept = np.diff(records.hours, prepend=0.0) > 0
        return Records(
            records.hours[is_kept],
            None if records.totals is None else records.totals[is_kept],
            {name: hours[is_kept] for name, hours in records.by_mission.items()},
            records.days_ago[is_kept],
        )

    def _refuse(self, rows: Integers, is_wrong: Any, role: str, problem: str, fix: str) -> None:
        if is_wrong.any():
            raise self.table.error(int(rows[is_wrong.argmax()]), role, problem, fix)

    def _airframe_hours(self, rows: Integers, flown: FlyingToday) -> Array:
        role = self._hours_role
        assert role is not None
        hours, days_ago = self.table[role][rows], self._days_ago[rows]
        self._refuse(rows, ~(hours >= 0), role, "is not a time since new", "give the hours")
        problem = f"is more than the {flown.hours:,.10g} hours that the fleet sheet gives today"
        fix = "bring the sheet's hours and the study's date up to date, or correct the log"
        self._refuse(rows, hours > flown.hours + flown.per_flight, role, problem, fix)
        dated = np.flatnonzero(~np.isnan(days_ago))
        dated = dated[np.lexsort((hours[dated], -days_ago[dated]))]
        problem = "is less than on an earlier date, so the log runs backwards"
        fix = "correct the hours or the date. Give hours since new, and not those of one period"
        self._refuse(rows[dated], np.diff(hours[dated], prepend=0.0) < 0, role, problem, fix)
        return np.asarray(hours)

    def _totals(self, rows: Integers, periods: Integers, hours: Array) -> Array:
        """The equivalent hours or the fatigue index at each of the distinct `hours`."""
        role = self.total_role
        assert role is not None
        values, totals = self.table[role][rows], np.zeros(hours.size)
        np.maximum.at(totals, periods, values)
        problem = "differs from another record at the same airframe hours"
        fix = "keep one. If they are of different locations, add a location column"
        self._refuse(rows, values < 0, role, "is negative", "give the total since new")
        self._refuse(rows, values < totals[periods] * (1 - _ROUNDING), role, problem, fix)
        problem = "is less than at fewer airframe hours, so the log runs backwards"
        fix = (
            "give the total since the airframe was new, and not that of one period or since a "
            "repair"
        )
        self._refuse(rows, (np.diff(totals, prepend=0.0) < 0)[periods], role, problem, fix)
        return totals

    def _mission_hours(
        self, records: Records, rows: Integers, periods: Integers
    ) -> dict[str, Array]:
        """The hours on each mission that was flown, by row, or NaN. "" is no mission."""
        table = self.table
        written: dict[str, Array] = {}
        for role, name in self._mission_roles.items():
            self._refuse(rows, table[role][rows] < 0, role, "is negative", "give the hours flown")
            written[name] = table[role][rows]
        if "mission" in table:
            if self._has_hours_flown:
                hours = table["hours"][rows]
                self._refuse(rows, ~(hours >= 0), "hours", "is not a time", "give the hours flown")
            else:
                problem = "shares its airframe hours with another row"
                fix = 'give the hours flown on each mission, in a column "Mission hours"'
                self._refuse(rows, (np.bincount(periods) > 1)[periods], "mission", problem, fix)
                hours = np.diff(records.hours, prepend=0.0)[periods]
            missions = table["mission"][rows]
            # Where there are no airframe hours, those on no mission are needed to count them.
            for name in dict.fromkeys(each for each in missions if each or not self._hours_role):
                others = written.get(name, np.full(rows.size, np.nan))
                written[name] = np.where(missions == name, hours + np.nan_to_num(others), others)
        return {name: hours for name, hours in written.items() if (hours > 0).any()}

    @property
    def _has_hours_flown(self) -> bool:
        return "hours" in self.table and self._hours_role != "hours"

    def _are_clearly_per_period(
        self, readings: Readings, records: Records, flown: FlyingToday
    ) -> bool:
        if not readings.keep_rising:
            return True
        if self._hours_role is not None:
            return readings.add_up_to(records.hours[-1] - records.hours[0], first_period=1)
        planned = flown.rate * (records.days_ago[0] - records.days_ago[-1]) / DAYS_IN_A_YEAR
        return readings.add_up_to(flown.hours) or readings.agree_with_plan(planned)

    def _hours_in_periods(
        self,
        readings: Readings,
        records: Records,
        rows: Integers,
        periods: Integers,
        flown: FlyingToday,
    ) -> Array:
        """The hours by mission and period, as the study states them or else as they fit."""

        def is_over(hours: Array) -> Any:
            if self._hours_role is None:
                return _exceeds(hours.sum(axis=0).cumsum(), flown.hours)
            return _exceeds(hours.sum(axis=0), np.diff(records.hours, prepend=0.0))

        hours, totals = readings.per_period, readings.cumulative
        # Hours that come from the airframe's own are each period's, whatever is stated.
        stated = (
            self._stated_hours if self._mission_roles or self._has_hours_flown else "per period"
        )
        if stated == "cumulative":
            if totals is None:
                problem = "has cumulative hours by mission that fall"
                fix = 'correct them, or give mission_hours = "per period"'
                raise self.table.error(int(rows[0]), "tail", problem, fix)
            hours = totals
        elif stated is None and totals is not None and not is_over(totals).any():
            if is_over(hours).any():
                return totals
            if not self._are_clearly_per_period(readings, records, flown):
                self.guessed_cumulative.append(self.table.text("tail")[rows[0]])
                return totals
        problem = "has more hours by mission than the aircraft flew in that time"
        fix = "give the hours flown in each period, and the airframe hours at its end"
        self._refuse(rows, is_over(hours)[periods], "tail", problem, fix)
        return hours

    def _with_missions(
        self, records: Records, rows: Integers, periods: Integers, flown: FlyingToday
    ) -> Records:
        """The records with their missions, and with one more where those missions began."""
        written = self._mission_hours(records, rows, periods)
        readings = Readings.of(list(written.values()), periods)
        in_periods = self._hours_in_periods(readings, records, rows, periods, flown)
        sums, is_anchored = in_periods.sum(axis=0), self._hours_role is not None
        hours = records.hours if is_anchored else _hours_up_to_today(sums, records.days_ago, flown)
        start = max(hours[0] - sums[0], 0.0)
        totals = records.totals
        if totals is not None:
            totals = np.append(totals[0] * start / (hours[0] or 1.0), totals)
        since_new = np.pad(in_periods.cumsum(axis=1), ((0, 0), (1, 0)))
        by_mission = dict(zip(written, since_new, strict=True))
        if by_mission.pop("", None) is not None:
            self.with_blank_missions.append(self.table.text("tail")[rows[0]])
        return Records(
            np.append(start, hours), totals, by_mission, np.append(np.nan, records.days_ago)
        )


def check_usage_log(source: Source, **reading: Any) -> ReadLog:
    """Read a log on its own, with no fleet sheet or date to hold it against."""
    log = UsageTable(source, (), datetime.date.max, **reading)
    for rows in log.rows.values():
        log.records(rows, FlyingToday(hours=np.inf, rate=0.0, per_flight=0.0))
    return log.table.read_log()


def _settle_hours(table: DataTable) -> None:
    """Every header spells AFH as plain hours, but in a log they are the airframe's since new."""
    places = [table.places.pop(role) for role in [*table.places] if role.split()[0] == "hours"]
    for place in places[:]:
        if "afh" in table.parsed(place).words and "airframe_hours" not in table:
            table.places["airframe_hours"] = place
            if is_understood(roles.HOURS, table.headers[place]):
                table.mark_understood(place)
            places.remove(place)
    if len(places) > 1:
        raise two_candidates(table, "hours", places)
    if places:
        table.places["hours"] = places[0]


def _exceeds(logged: Array, available: Array | float) -> Any:
    return logged > available * (1 + _EXCESS_ALLOWED) + 1


def _hours_up_to_today(in_periods: Array, days_ago: Array, flown: FlyingToday) -> Array:
    """The airframe hours at the end of each period, for a log that gives none.

    Its last period is taken to end today, or by the flying rate on its own date.
    """
    end = flown.hours - flown.rate * np.nan_to_num(days_ago[-1]) / DAYS_IN_A_YEAR
    logged = in_periods.cumsum()
    return np.asarray(logged + max(end - logged[-1], 0.0))


def _rows_by_place(table: DataTable) -> dict[tuple[str, str], Integers]:
    tails = table.names("tail")
    table.require(list(map(bool, tails)), "tail", "is no tail", "fill in every row")
    locations = table.names("location") if "location" in table else ["" for _ in tails]
    as_written = collections.defaultdict(list)
    for index, place in enumerate(zip(tails, locations, strict=True)):
        as_written[place].append(index)
    rows: dict[tuple[str, str], list[int]] = collections.defaultdict(list)
    for (tail, location), indexes in as_written.items():
        rows[name_key(tail), name_key(location)] += indexes
    return {place: np.array(indexes) for place, indexes in rows.items()}
