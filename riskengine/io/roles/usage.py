"""The roles of a usage log, of the usage columns of a fleet sheet, and of a table of missions."""

from __future__ import annotations

from dataclasses import replace

from riskengine.io.roles import common
from riskengine.io.roles.common import AIRFRAME, SINCE_NEW, bystander, has_dates, names
from riskengine.io.tables.headers.fields import Field, Lookalike, OtherColumns
from riskengine.io.tables.headers.parsing import key_of

_TO_DATE = names("current, now, today, to date, present, latest, as of, as at, consumed, used")
_AT_END = names("at end, end, period end, month end, end of month, end of period, closing")
# With any of these, a column is of some other time, or of one period alone.
_NOT_SINCE_NEW = names(
    "since, per, last, inspection, repair, crack, next, due, remaining, left, limit, to, at, "
    "month, months, period, increment, delta, retirement"
)


def _figure(name: str, aliases: str, unit: str, *qualifiers: str) -> Field:
    return Field(
        name, aliases=names(aliases), qualifiers=qualifiers, unit=unit, required=False, blanks=True
    )


EQUIVALENT_HOURS = replace(
    _figure(
        "equivalent_hours",
        "equivalent time, equivalent baseline hours, fatigue hours, eqh, eqfh, efhs",
        "hours",
        *(*SINCE_NEW, *_TO_DATE, *_AT_END, "baseline", "spectrum", "fatigue", "tracked"),
    ),
    guessed=True,
    unless=_NOT_SINCE_NEW,
)
FATIGUE_INDEX = replace(
    _figure("fatigue_index", "fi", "%", *SINCE_NEW, *_TO_DATE, *_AT_END, "%"),
    guessed=True,
    unless=_NOT_SINCE_NEW,
)
FUTURE_USAGE = _figure(
    "future_usage",
    "planned usage, forecast usage, projected usage, expected usage",
    "1",
    *names("factor, severity, relative"),
)
OF_SHEET = (EQUIVALENT_HOURS, FATIGUE_INDEX, FUTURE_USAGE)

AIRFRAME_HOURS = _figure(
    "airframe_hours",
    "aircraft hours, a/c hours, total hours, cumulative hours, hours since new, "
    "time since new, total time, time in service",
    "hours",
    *(*SINCE_NEW, *_TO_DATE, *_AT_END, "hours", "hh mm"),
)
# Beside a column of missions these are the hours flown on each. Otherwise they are since new.
# A column headed AFH is first taken for these too, so the role may have several.
HOURS = replace(
    _figure(
        "hours",
        "mission hours, duration, flight time",
        "hours",
        *names("flown, flying, logged, mission, hh mm"),
    ),
    repeats=True,
)
MISSION = Field(
    "mission",
    "text",
    aliases=names("sortie profile, sortie profile code, spc, flight type, sortie type, profile"),
    qualifiers=names("type, name, code, category, kind, profile, flown"),
    required=False,
)
DATE = Field(
    "date",
    "date",
    aliases=names("month, period, as of, as at"),
    qualifiers=(*_AT_END, *names("date, record, recorded, report, reading, flight, ending")),
    required=False,
    blanks=True,
    holds=has_dates,
)


def hours_on(mission: str) -> Field:
    """The column of one mission's hours, in a log that has one for each."""
    return Field(
        f"{key_of(mission)}_hours",
        aliases=(mission,),
        qualifiers=(*SINCE_NEW, *names("hours, mission, missions, hh mm")),
        unit="hours",
        required=False,
        blanks=True,
    )


def _may_be_places(cells: set[str]) -> bool:
    return len(cells) > 1 and not any(cell[0].isdigit() for cell in cells)


# Equivalent hours already allow for how many flights made up the hours.
_COUNTS = bystander(
    "counts",
    "flights, cycles, landings, year, month, period, quarter, base, squadron, sqn, unit, role",
    (*SINCE_NEW, *AIRFRAME, "number", "count"),
)
OTHER_COLUMNS_OF_LOG = OtherColumns(
    harmless=(*common.DESCRIPTIONS, _COUNTS),
    every_column_counts=True,
    # One location's usage says nothing of another's, so any words may be the location.
    lookalikes=(Lookalike(("location",), _may_be_places),),
)

MISSION_TABLE = (
    replace(MISSION, required=True, fallbacks=("name",)),
    _figure(
        "severity",
        "usage, usage factor, equivalent hours per hour, damage factor, growth factor",
        "1",
        *names("mission, relative, factor, usage"),
    ),
    _figure("max_stress_factor", "maximum stress factor, largest stress factor", "1"),
    _figure("hours_per_flight", "flight length, flight duration, duration", "hours", "average"),
)
OTHER_COLUMNS_OF_MISSIONS = replace(OTHER_COLUMNS_OF_LOG, harmless=common.DESCRIPTIONS)
