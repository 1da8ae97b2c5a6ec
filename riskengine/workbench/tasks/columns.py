"""A table's columns for the page: the role and the unit of each, and which of those are guesses."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
from collections.abc import Callable, Mapping
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.readers.findings import read_cracks
from riskengine.io.readers.fleet_sheet.columns import open_sheet
from riskengine.io.readers.fleet_sheet.equivalent import IndexHours
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet
from riskengine.io.readers.fleet_sheet.usage_log import UsageTable
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.study.missions import read_missions
from riskengine.io.tables.guesses import (
    confirming_title_words,
    guessed_columns,
    guessed_units,
    unknown_title_words,
)
from riskengine.io.tables.headers.unit_grammar import UNITS
from riskengine.io.tables.naming import named_column
from riskengine.io.tables.reader import DataTable, Field, Source
from riskengine.io.tables.unused import unused_guesses

_MOST_COLUMNS = 80
_ROWS_SHOWN = 3

Keys = Mapping[str, Any]


def _today(section: Keys) -> datetime.date:
    today = section.get("date")
    return today if isinstance(today, datetime.date) else datetime.date.today()


def _index_hours(section: Keys) -> IndexHours:
    """`fatigue_index_hours`, unless the form holds something else there while it is being typed."""
    given = section.get("fatigue_index_hours")
    values = given.values() if isinstance(given, dict) else [given]
    return given if all(isinstance(each, int | float) for each in values) else None


def _fleet_sheet(source: Source, section: Keys, options: Keys) -> ReadLog:
    rate = section.get("hours_per_year")
    sheet = FleetSheet(source, **options)
    sheet.rows(
        [None for _ in sheet.tails],
        today=_today(section),
        rate=rate if isinstance(rate, int | float) else None,
        index_hours=_index_hours(section),
    )
    read_log = sheet.read_logs()[0]
    # The cases are not opened here, so the length of their flights is not known.
    entries = tuple(entry for entry in read_log.entries if entry.code != "flight-length-differs")
    return dataclasses.replace(read_log, entries=entries)


def _inspection_log(source: Source, section: Keys, options: Keys) -> ReadLog:
    table, _ = open_sheet(source, is_log=True, **options)
    return table.read_log()


def _usage_log(source: Source, section: Keys, options: Keys) -> ReadLog:
    """The cases are not opened here, so only the study's own missions can head a column."""
    missions = section.get("mission")
    entries = (
        [each for each in missions if isinstance(each, Mapping)]
        if isinstance(missions, list)
        else []
    )
    names = [each["name"] for each in entries if isinstance(each.get("name"), str)]
    return UsageTable(source, names, _today(section), **options).table.read_log()


def _mission_table(source: Source, section: Keys, options: Keys) -> ReadLog:
    return read_missions(source, **options)[1]


def _of_fit(source: Source, form: Keys, options: Keys) -> ReadLog:
    """The table of a fit, as far as it can be read without the rest of that fit's form."""
    kind = form.get("fit")
    if kind == "pod":
        return read_trials(source, wants_signal="threshold" in form, **options).read_log
    if kind == "growth":
        return read_growth_tests(source, **options).read_log
    if kind == "stress":
        return read_stresses(source, maxima=bool(form.get("maxima")), **options).read_log
    if kind == "eifs":
        time = "flights" if form.get("time") == "flights" else "hours"
        return read_cracks(source, time, None, **options).read_log
    flags: dict[str, Any] = {
        key: bool(form.get(key)) for key in ("all_cracked", "repeat_inspections")
    }
    crack = form.get("crack")
    crack = crack if isinstance(crack, int | float) else None
    return read_lives(source, crack=crack, **flags, **options)[1]


OWN_READERS: dict[str, Callable[[Source, Keys, Keys], ReadLog]] = {
    "fleet sheet": _fleet_sheet,
    "inspection log": _inspection_log,
    "usage log": _usage_log,
    "mission table": _mission_table,
    "fit": _of_fit,
}
"""By layout, the reader of a table that is not a case's. It is given the keys beside the table."""


def _units_of(field: Field) -> list[str]:
    """The units that a role can be given, without the rare ones."""
    if field.name == "rate":
        return [name for name, unit in UNITS.items() if unit.quantity == "flying_rate"]
    rare = ("nm", "Pa", "kPa", "GPa", "Msi", "daN", "MN")
    return [name for name in UNITS if field.takes(name) and not name.startswith(rare)]


def _ignored(table: DataTable) -> set[int]:
    """The places of the columns that the user has asked to leave out."""
    places = set()
    for name in table.reading.ignore_columns or ():
        with contextlib.suppress(InputError):  # The reply's error already says so.
            places.add(named_column("", name, table.headers))
    return places


def columns_of(table: DataTable) -> dict[str, Any]:
    """What the page shows over a table's columns, and what it may offer instead."""
    roles, unit_guesses = table.roles(), guessed_units(table)
    guesses = guessed_columns(table) | unused_guesses(table) | table.left_out_on_a_guess()
    ignored = _ignored(table)
    columns = [
        {
            "header": table.headers[place],
            "handle": table.handle(place),
            "cells": [cell[:40] for cell in table.text(place)[:_ROWS_SHOWN]],
            "role": roles[place].name if place in roles else None,
            "isIgnored": place in ignored,
            "guess": guesses.get(place),
            "unit": table.unit_read_in(place) if place in roles else None,
            "units": _units_of(roles[place]) if place in roles else [],
            "unitGuess": unit_guesses.get(place),
        }
        for place in range(min(len(table.headers), _MOST_COLUMNS))
    ]
    several = [role for role, field in table.fields.items() if field.repeats]
    titles = [table.layout.captions[number] for number in unknown_title_words(table)]
    return {
        "columns": columns,
        "roles": list(table.fields),
        "several": several,
        "guessedTitles": titles,
        "titleWords": confirming_title_words(table),
    }
