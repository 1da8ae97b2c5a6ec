"""How much each aircraft has flown, how fast it flies, and when it retires.

Each function takes `first_rows`, which gives for every row the index of the first row of the same
tail and location. An aircraft's status is read from that row.
"""

from __future__ import annotations

import datetime
from itertools import compress
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR, HOURS_IN_A_YEAR
from riskengine.io.readers.fleet_sheet.columns import holds_dates
from riskengine.io.readers.fleet_sheet.times import days_before, read_times
from riskengine.io.readers.fleet_sheet.unused import check_age
from riskengine.io.tables.headers.unit_grammar import PERIODS_IN_A_YEAR
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array

# The hours may differ by this share from the flights times the case's hours per flight.
_FLIGHT_LENGTH_TOLERANCE = 0.1


class HoursFlown(NamedTuple):
    """Each row's flying so far."""

    hours: Array
    """Flight hours since new."""
    per_flight: Array
    """The hours in one flight: the aircraft's own average if known, and else its case's."""


class Retirements(NamedTuple):
    """When each row's aircraft retires. A sheet gives either dates or times."""

    dates: list[datetime.date | None]
    hours: Array
    """Flight hours since new, or NaN."""

    @classmethod
    def never(cls, count: int) -> Retirements:
        """For `count` rows that do not say."""
        return cls([None] * count, np.full(count, np.nan))


def hours_flown(
    table: DataTable, first_rows: list[int], case_per_flight: Array, *, is_study: bool
) -> HoursFlown:
    """The hours from the column `hours`, or where that is blank, from the column `flights`."""
    role, hours = "flights", np.full(len(table), np.nan)
    if "hours" in table:
        role, hours = "hours", table["hours"][first_rows]
    flown = HoursFlown(hours, case_per_flight)
    if "flights" in table:
        flown = _with_flights(table, read_times(table, "flights")[0][first_rows], flown)
    # In a batch, a row with negative hours fails alone, later.
    is_usable = flown.hours >= 0 if is_study else ~np.isnan(flown.hours)
    table.require(is_usable, role, "is not a time since new", f"give the {role} flown so far")
    return flown


def _with_flights(table: DataTable, flights: Array, stated: HoursFlown) -> HoursFlown:
    hours, from_flights = stated.hours, flights * stated.per_flight
    differs = abs(from_flights - hours) > _FLIGHT_LENGTH_TOLERANCE * hours
    if differs.any():
        reason = (
            "the hours are used in its place, so leave them out if cracks grow by the flight. "
            f"The case's hours_per_flight is over {_FLIGHT_LENGTH_TOLERANCE:.0%} from the "
            "average flown"
        )
        where, tails = table.where(differs, "flights"), compress(table.text("tail"), differs)
        table.note("left out", where, reason, code="flight-length-differs", tails=tails)
    if "hours" in table:
        blank = np.isnan(hours) & (flights >= 0)
        table.defaulted(blank, "hours", "the flights times the case's hours_per_flight")
    hours = np.where(np.isnan(hours), from_flights, hours)
    has_flown = (flights > 0) & (hours > 0)
    per_flight = np.divide(hours, flights, out=stated.per_flight.copy(), where=has_flown)
    return HoursFlown(hours, per_flight)


def flying_rates(
    table: DataTable, first_rows: list[int], per_flight: Array, default: float | None
) -> Array:
    """Each row's hours a year. `default` is the study's, for a row that gives none."""
    give_default = f"give hours_per_year in {section('[fleet]')}"
    if "rate" not in table:
        if default is not None:
            return np.full(len(table), float(default))
        option = table.reading.spell("columns", "HEADER", "rate")
        fix = f'add a column such as "Hours per year", name one with {option}, or {give_default}'
        raise InputError("has no flying rate", fix, file=table.path)
    if table.quantity("rate") != "flying_rate":
        problem = "does not say whether it counts hours or flights, and over what period"
        fix = f"give its unit, as in {table.unit_option('rate', 'hours/year')}, or flights/month"
        raise table.error(None, "rate", problem, fix)
    counted, _, period = str(table.unit("rate")).partition("/")
    rates = table.numbers("rate", blanks=True)[first_rows] * PERIODS_IN_A_YEAR[period]
    if counted == "flights":
        rates = rates * per_flight
    is_possible = ~((rates < 0) | (rates > HOURS_IN_A_YEAR))
    table.require(is_possible, "rate", "is not a possible flying rate", "check its unit")
    blank = np.isnan(rates)
    if default is None:
        table.require(~blank, "rate", "is no flying rate", f"fill it in, or {give_default}")
        return rates
    table.defaulted(blank, "rate", f"{default:,.10g} hours a year")
    return np.where(blank, default, rates)


def hours_today(
    table: DataTable, first_rows: list[int], hours: Array, rates: Array, today: datetime.date
) -> Array:
    """`hours`, plus the flying since the date in the column `as_of`, at `rates` hours a year."""
    if "as_of" not in table:
        check_age(table, today)
        return hours
    days = np.nan_to_num(days_before(table, "as_of", today, first_rows))
    if (days > 0).any():
        where = table.where(days > 0, "as_of")
        reason = f"the hours are brought up to {today} at the flying rate"
        table.note("converted", where, reason, code="hours-brought-up-to-date")
    return np.asarray(hours + rates * days / DAYS_IN_A_YEAR)


def _retirement_dates(
    table: DataTable, first_rows: list[int], today: datetime.date
) -> list[datetime.date | None]:
    """An aircraft in the sheet is flying, so a date that has passed is not acted on."""
    dates = table.dates("retirement", blanks=True)[first_rows]
    is_past = dates < np.datetime64(today)
    if is_past.any():
        tails = list(dict.fromkeys(compress(table.text("tail"), is_past)))
        option = table.reading.setting("exclude_rows", {str(table.handle("tail")): tails})
        reason = (
            f"{dates[is_past][0]} has passed, so the aircraft is taken to fly on. Write the year "
            f"in full if a later one is meant; or if it has retired, give {option}"
        )
        where = table.where(is_past, "retirement")
        table.note("left out", where, reason, code="values-unlike-role", tails=tails)
    return [None if past else date for date, past in zip(dates.tolist(), is_past, strict=True)]


def retirements(
    table: DataTable, first_rows: list[int], flown: HoursFlown, today: datetime.date
) -> Retirements:
    """The column `retirement`, which holds dates, hours or flights."""
    never = Retirements.never(len(table))
    if "retirement" not in table:
        return never
    if holds_dates(table, "retirement"):
        return never._replace(dates=_retirement_dates(table, first_rows, today))
    if table.unit("retirement") is None and any(table.text("retirement")):
        fix = (
            f"write whole dates, or give its unit, as in {table.unit_option('retirement', 'hours')}"
        )
        raise table.error(None, "retirement", "holds neither dates nor a stated unit", fix)
    times, in_flights = read_times(table, "retirement")
    hours = times[first_rows] * flown.per_flight if in_flights else times[first_rows]
    is_ahead = ~(hours < flown.hours) & (hours != 0)
    fix = "correct it, or take the row out if the aircraft has retired"
    table.require(is_ahead, "retirement", "is less than the aircraft has flown", fix)
    return never._replace(hours=hours)
