"""Each location's tracked usage, from a study's usage log and the fleet sheet's own columns."""

from __future__ import annotations

import collections
import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.decision.aircraft.missions import has_own_load
from riskengine.decision.aircraft.usage import MissionFlown, UsageLog, require_possible_usage
from riskengine.decision.aircraft.usage_checks import STALE_YEARS
from riskengine.io.readers.fleet_sheet.equivalent import hours_at_full_index
from riskengine.io.readers.fleet_sheet.mission_hours import MissionHours
from riskengine.io.readers.fleet_sheet.sheet import Log, Row
from riskengine.io.readers.fleet_sheet.usage_log import FlyingToday, Records, UsageTable
from riskengine.io.study.missions import FleetMission, Missions, read_missions
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case
from riskengine.model.records.base import Array, Positive, Record
from riskengine.model.scatter import Factor, TimeScatter

# The sheet and the log may differ by this share at the same hours, from rounding.
_ROUNDING = 2e-3
# A log of missions gets a warning if it gives more than this share of the hours to none.
_NOTABLE_SHARE = 0.02
# Twelve months with less than this share of a year's flying are too few hours to stand for it.
_LEAST_SHARE_OF_A_YEAR = 0.25
# A log is stale by its dates if its last record is more than three months old.
_STALE_DAYS = 93


class TrackingKeys(Record):
    """The keys of a study's `[fleet]` that say how its usage is tracked."""

    usage_log: Any = None
    """A table of each aircraft's equivalent hours, fatigue index or hours by mission, over time."""
    fatigue_index_hours: Positive | dict[str, Positive] | None = None
    """The equivalent hours at a fatigue index of 100, or a table of them by location."""
    mission: tuple[FleetMission, ...] = ()
    """The severity and the largest stress of each mission in the usage log."""
    mission_table: Any = None
    """A table of the same."""
    mission_hours: MissionHours | None = None
    """Whether the log's hours by mission are each period's own, or running totals."""
    usage_scatter: Factor | None = None
    """The scatter of usage that tracking leaves, in place of the case's own. 1 is none."""


class TrackingReader:
    """Reads a fleet's tracked usage. `log` and `mission_table` are the tables that `keys` name."""

    def __init__(
        self, keys: TrackingKeys, today: datetime.date, log: Log | None, mission_table: Log | None
    ) -> None:
        self._keys, self._today, self._log, self._mission_table = keys, today, log, mission_table
        self.read_logs: list[ReadLog] = []
        """Those of the usage log and the table of missions, once `usage_logs` has read them."""
        self.index_hours = keys.fatigue_index_hours
        self._given_missions = list(keys.mission)
        self._with_unassigned_hours: list[str] = []
        self._with_old_dates: list[str] = []
        self._with_undated_missions: list[str] = []

    def usage_logs(self, rows: Sequence[Row], cases: Sequence[Case]) -> list[UsageLog | None]:
        """For each of a sheet's rows, which has the case at the same index: its tracked usage."""
        missions = self._missions(rows, cases)
        table = None
        if self._log is not None:
            source, reading = self._log
            table = UsageTable(
                source,
                missions.names,
                self._today,
                self.index_hours,
                self._keys.mission_hours,
                **reading,
            )
            if table.total_role and not missions.have_own_loads:
                table.leave_out_missions()
        logs = []
        for row, case in zip(rows, cases, strict=True):
            try:
                logs.append(self._usage_log(row, case, table, missions))
            except InputError as error:
                if error.file or error.field.startswith("fleet."):
                    raise
                place = " ".join(filter(None, (row.tail, row.location)))
                raise InputError(f"{place}: {error.problem}", error.fix, "fleet") from None
        if table is not None:
            _note_guesses(table)
            self._note_the_rest(table, rows)
            self.read_logs.append(table.table.read_log())
        self._check_scatter(logs)
        self._check_missions_are_used(table)
        return logs

    def _missions(self, rows: Sequence[Row], cases: Sequence[Case]) -> Missions:
        if self._mission_table is not None:
            source, reading = self._mission_table
            in_table, read_log = read_missions(source, **reading)
            self._given_missions += in_table
            self.read_logs.append(read_log)
        by_location = collections.defaultdict(list)
        for row, case in zip(rows, cases, strict=True):
            by_location[row.location].append(case)
        return Missions(self._given_missions, by_location)

    def _check_scatter(self, logs: Sequence[UsageLog | None]) -> None:
        if self._keys.usage_scatter is None:
            return
        if not any(logs):
            fix = "give a usage_log, or put the scatter in the case"
            raise InputError("is for tracked usage, and none is", fix, "fleet.usage_scatter")
        try:
            TimeScatter(usage=self._keys.usage_scatter)
        except InputError as error:
            raise InputError(error.problem, error.fix, "fleet.usage_scatter") from None

    def _check_missions_are_used(self, table: UsageTable | None) -> None:
        """Equivalent hours take the place of missions' severities, but not of their stresses."""
        has_loads = any(each.max_stress or each.max_stress_factor for each in self._given_missions)
        is_unused = self._given_missions if table is None else has_loads and not table.has_missions
        if is_unused:
            fix = "give a usage_log that has hours by mission, or remove it"
            raise InputError("is given, but nothing says who flew each", fix, "fleet.mission")

    def _usage_log(
        self, row: Row, case: Case, table: UsageTable | None, missions: Missions
    ) -> UsageLog | None:
        records = self._logged(row, case, table)
        flown: list[MissionFlown] = []
        if records is not None and table is not None:
            flown = [missions.at(name, row.location, case) for name in records.by_mission]
            if records.totals is None:
                records = records._replace(totals=self._from_missions(row, records, flown))
            elif table.total_role == "fatigue_index":
                records = records._replace(totals=records.totals * self._hours_per_index(row))
        records = self._with_sheets_own(row, records)
        if records is None:
            return None
        assert records.totals is not None
        require_possible_usage(records.hours[-1], records.totals[-1])
        if _is_stale_only_by_date(records, row):
            self._with_old_dates.append(row.tail)
        if any(has_own_load(each, case) for each in flown):
            pairs = zip(flown, records.by_mission.values(), strict=True)
            flown = [each.replace(hours=hours.tolist()) for each, hours in pairs]
        return UsageLog(
            hours=records.hours.tolist(),
            equivalent_hours=records.totals.tolist(),
            recent_hours=_recent_hours(records, row.rate),
            missions=flown,
            scatter=self._keys.usage_scatter,
        )

    def _logged(self, row: Row, case: Case, table: UsageTable | None) -> Records | None:
        """The location's own records, or else those for every location of its aircraft."""
        if table is None:
            return None
        tail = name_key(row.tail)
        places = [(tail, name_key(row.location)), (tail, "")]
        if not row.location and table.only_location is not None:
            places.append((tail, table.only_location))
        for place in places:
            if place in table.rows:
                flown = FlyingToday(row.hours, row.rate, case.usage.hours_per_flight)
                records = table.records(table.rows[place], flown)
                if not table.has_times and row.future_usage is None:
                    self._with_undated_missions.append(row.tail)
                return records if records.hours.size else None
        return None

    def _hours_per_index(self, row: Row) -> float:
        hours = hours_at_full_index(self.index_hours, row.location)
        if hours is None:
            at = f" at {row.location}" if row.location else ""
            problem = f"is missing{at}, but {row.tail} has a fatigue index"
            fix = "give the hours of the case's own spectrum that an index of 100 stands for"
            raise InputError(problem, fix, "fleet.fatigue_index_hours")
        return hours / 100

    def _from_missions(self, row: Row, records: Records, flown: Sequence[MissionFlown]) -> Array:
        """The equivalent hours by each record.

        Hours on no mission are as harsh as the logged ones, or as the location's untracked usage.
        """
        logged, equivalent = np.zeros(records.hours.size), np.zeros(records.hours.size)
        for mission, hours in zip(flown, records.by_mission.values(), strict=True):
            if mission.severity is None:
                at = f" at {row.location}" if row.location else ""
                fix = (
                    f"give it in {section('[[fleet.mission]]')}, or give the case's spectrum a "
                    "mission of that name"
                )
                problem = f"the mission {mission.name!r} has no severity{at}"
                raise InputError(problem, fix, "fleet.usage_log")
            logged += hours
            equivalent += mission.severity * hours
        in_periods = np.diff(records.hours, prepend=0.0) - np.diff(logged, prepend=0.0)
        unassigned = np.maximum(in_periods, 0.0)
        usage = max(row.usage or 1.0, equivalent[-1] / (logged[-1] or 1.0))
        if unassigned.sum() > _NOTABLE_SHARE * records.hours[-1]:
            self._with_unassigned_hours.append(row.tail)
        return np.asarray(equivalent + usage * unassigned.cumsum())

    def _equivalent_hours_of(self, row: Row) -> float | None:
        if row.equivalent_hours is None and row.fatigue_index is not None:
            return row.fatigue_index * self._hours_per_index(row)
        return row.equivalent_hours

    def _with_sheets_own(self, row: Row, records: Records | None) -> Records | None:
        """The sheet's equivalent hours or fatigue index is one more record, at its own hours."""
        hours, equivalent = row.recorded_hours, self._equivalent_hours_of(row)
        if equivalent is None or not hours:
            return records
        if records is None:
            return Records(np.array([hours]), np.array([equivalent]), {}, np.full(1, np.nan))
        assert records.totals is not None
        logged = float(np.interp(hours, np.append(0, records.hours), np.append(0, records.totals)))
        is_later = hours > records.hours[-1] * (1 + 1e-4)
        if is_later and equivalent >= logged and not records.by_mission:
            days_ago = np.append(records.days_ago, 0.0)
            return Records(
                np.append(records.hours, hours), np.append(records.totals, equivalent), {}, days_ago
            )
        if is_later or abs(equivalent - logged) > _ROUNDING * logged:
            problem = (
                f"the sheet gives {equivalent:,.0f} equivalent hours at {hours:,.10g} h, but the "
                f"usage log has {logged:,.0f} by then"
            )
            raise InputError(problem, "correct one of them, or leave the sheet's cell blank")
        return records

    def _note_the_rest(self, table: UsageTable, rows: Sequence[Row]) -> None:
        """Say what was assumed of the log's hours and dates, and which rows no location took."""
        if self._with_unassigned_hours:
            reason = (
                "some airframe hours are on no mission. They are taken to be as harsh as the "
                "logged ones, and at least as harsh as untracked flying"
            )
            tails = self._with_unassigned_hours
            table.table.note("assumed", "", reason, code="usage-hours-unassigned", tails=tails)
        if tails := self._with_old_dates:
            reason = (
                "the usage log is stale, or the aircraft has stood idle: its last record is over "
                "three months old, and the fleet sheet's hours have hardly risen since. If it has "
                "flown, bring both up to date"
            )
            table.table.note("assumed", "", reason, code="usage-log-stale", tails=tails)
        if tails := self._with_undated_missions:
            reason = (
                "the log has neither dates nor airframe hours, so its last twelve months are not "
                "known. The future usage is the average of all its rows, however hard the latest "
                "flying was. Add a Date column, or give a Future usage in the fleet sheet"
            )
            table.table.note("assumed", "", reason, code="usage-log-undated", tails=tails)
        in_sheet = {(name_key(row.tail), name_key(row.location)) for row in rows}
        table.leave_out_unknown(in_sheet)


def _note_guesses(table: UsageTable) -> None:
    """Say what was guessed of a log's hours by mission, and how to confirm it."""
    if tails := table.guessed_cumulative:
        reason = (
            "the hours by mission never fall, so they are read as running totals, but they could "
            f"be each period's own. In {section('[fleet]')}, confirm it with mission_hours = "
            '"cumulative", or give mission_hours = "per period"'
        )
        table.table.note("assumed", "", reason, code="mission-hours-guessed", tails=tails)
    if tails := table.with_blank_missions:
        reason = (
            "some rows have hours but no mission. They are taken to be as harsh as the average "
            "logged hour, and at least as harsh as untracked flying. Fill in each mission, or "
            f"confirm it with a reason for mission-not-named in {section('[accept]')}"
        )
        table.table.note("assumed", "", reason, code="mission-not-named", tails=tails)


def _is_stale_only_by_date(records: Records, row: Row) -> bool:
    """Whether the log stops long ago, at about the sheet's hours, so that both may be old."""
    is_level_with_sheet = row.hours - records.hours[-1] <= STALE_YEARS * row.rate
    return bool(row.rate and is_level_with_sheet and records.days_ago[-1] > _STALE_DAYS)


def _recent_hours(records: Records, rate: float) -> float:
    """The airframe hours in the twelve months up to the last record.

    Without dates that reach so far back, they are a year's flying at the aircraft's `rate`.
    """
    hours, days_ago = records.hours, records.days_ago
    is_dated, start = ~np.isnan(days_ago), days_ago[-1] + DAYS_IN_A_YEAR
    # Twelve months may be a day or two short of a year.
    if is_dated[-1] and days_ago[is_dated][0] >= start - 2:
        recent = hours[-1] - np.interp(-start, -days_ago[is_dated], hours[is_dated])
        if recent > _LEAST_SHARE_OF_A_YEAR * rate:
            return float(recent)
    return rate or float(np.diff(hours, prepend=0.0)[-1])
