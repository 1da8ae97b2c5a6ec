"""Read tables whose headers were written with no sight of our vocabulary, and grade each header.

The three sets in tests/fixtures/headers are model-written, as are the meanings that they give their
columns. Run this module to see the grades: `python -m tests.io.tables.fresh_headers SET`.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path

from riskengine import InputError
from riskengine.io.readers.case_tables import read_columns
from riskengine.io.readers.fleet_sheet.columns import open_sheet
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.tables.guesses import guessed_columns, guessed_units
from riskengine.io.tables.reader import Pasted, watching_tables
from riskengine.io.tables.unused import unused_guesses
from riskengine.model.growth.columns import CYCLES, PEAKS, RATES
from riskengine.model.records.table import CRACK_SIZE, Column

FOLDER = Path(__file__).parents[2] / "fixtures" / "headers"
UNITS = {"length": "mm", "stress": "MPa"}


def _sheet(source, is_log):
    table, _ = open_sheet(source, is_log=is_log)
    table.read_log()


def _curve(source, *columns):
    read_columns(source, columns, UNITS)


def _geometry(source):
    is_beta = not re.search(r"K ?/|SIF", source.text.partition("\n")[0])
    second = Column("beta", "number") if is_beta else Column("k_over_stress", "root_length")
    _curve(source, CRACK_SIZE, second)


READERS = {
    "fleet": lambda source: _sheet(source, False),
    "inspection-log": lambda source: _sheet(source, True),
    "life": read_lives,
    "pod-curve": lambda source: _curve(source, CRACK_SIZE, Column("pod", "number")),
    "pod-trials": read_trials,
    "growth-curve": lambda source: _curve(source, Column("time", "time"), CRACK_SIZE),
    "growth-tests": read_growth_tests,
    "geometry": _geometry,
    "dadn": lambda source: _curve(source, *RATES),
    "spectrum": lambda source: _curve(source, *CYCLES),
    "exceedance": lambda source: _curve(source, *PEAKS),
    "initial-sizes": lambda source: _curve(source, CRACK_SIZE, Column("probability", "number")),
}


def readings(name):
    """For each header: its kind of table, its entry, its role and unit, and whether it is asked."""
    for entry in json.loads((FOLDER / f"{name}.json").read_text("utf-8")):
        refusal = ""
        with watching_tables() as tables:
            try:
                READERS[entry["kind"]](Pasted(entry["csv"]))
            except InputError as error:
                refusal = str(error)
        for place, column in enumerate(entry["columns"]):
            if not tables:
                yield entry["kind"], column, None, None, refusal
                continue
            table = tables[-1]
            role = table.roles().get(place)
            unit = table.unit(place) if role else None
            guessed = guessed_units(table) | guessed_columns(table) | unused_guesses(table)
            asked = guessed.get(place, "")
            is_blamed = column["header"] in re.split("its headers are|Fix:", refusal)[0]
            if is_blamed or (refusal and column["is_needed"] and not role):
                asked = refusal
            yield entry["kind"], column, role and role.name, unit, asked


if __name__ == "__main__":
    counts = Counter()
    for kind, column, role, unit, asked in readings(sys.argv[1]):
        counts["asked" if asked else "not asked"] += 1
        print(kind, *column.values(), "->", role, unit, asked[:150], sep=" | ")
    print(dict(counts))
