"""Seeded random tables of every kind: how one is saved never matters, and each cell does."""

import random as randomness
import re
from pathlib import Path

import numpy as np
import pytest

import riskengine
from riskengine import InputError, load_fleet
from riskengine.io.fleet import read_elements
from riskengine.io.readers.case_tables import read_columns
from riskengine.io.readers.findings import read_cracks
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.fleet_list import read_fleet
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.tables.reader import Pasted
from riskengine.model.growth.columns import CYCLES, RATES, SEQUENCE
from riskengine.model.records.table import CRACK_SIZE, Column
from tests.io.saving import as_text, saved

WAYS, CHANGES = 24, 40
UNITS = {"length": "in", "stress": "ksi", "time": "hours"}
GROWTH = (Column("time", "time"), CRACK_SIZE)
OPPOSITES = {"Y": "N", "F": "S", "Left": "Right", "hit": "miss", "A": "B", "NCF": 0.37}
OPPOSITES |= {new: old for old, new in OPPOSITES.items() if isinstance(new, str)}


_FLEET = load_fleet(Path(riskengine.__file__).parent / "examples" / "narrow-body" / "fleet.toml")
ELEMENT = _FLEET.elements[0].to_dict() | {"modification_tested": "Y"}
ELEMENT = {
    key: ELEMENT[key] for key in ELEMENT if key not in ("name", "count", "predicted_life", "notes")
}


def rising(random, count, start, step):
    steps = [round(step * random.uniform(0.5, 1.5), 2) for _ in range(count)]
    return [round(start + sum(steps[: index + 1]), 2) for index in range(count)]


def make(random, kind):
    """A table of `kind`, as its header and rows."""
    n, pick = random.randint(6, 12), random.choice
    tails = [f"T-{100 + index}" for index in range(n)]
    times = random.sample(rising(random, n, 2000, 700), n)
    sizes = rising(random, n, 0.1, 0.2)

    def some(*words):
        return [*words, *(pick(words) for _ in range(n - len(words)))]

    def counts():
        return [random.randint(1, 40) * 1.0 for _ in range(n)]

    def curve(start=0):
        return rising(random, n, start, 9000)

    three = [name for name in ("P", "Q", "R") for _ in range(n)]
    columns = {
        "lives": {"Tail": tails, "Airframe hours": times, "Cracked": some("Y", "N")},
        "counted lives": {
            "Hours": times,
            "Status": some("F", "S", "Left", "Right"),
            "Qty": counts(),
        },
        "bounds": {
            "lower": times,
            "upper": [None, *(t + 50.5 for t in times[1:])],
            "count": counts(),
        },
        "groups": {"hours": times, "Number failed": counts(), "Number suspended": counts()},
        "log": {
            "tail": sorted(some("T1", "T2", "T3")),
            "hours": sorted(times),
            "cracked": some("N", "N", "Y"),
        },
        "fleet list": {"Tail": tails, "Hours": times, "Finding (in)": some(0.25, "NCF", 0.5)},
        "findings": {"hours": times, "crack (mm)": some(2.54, "NCF", 1.27), "count": counts()},
        "growth by size": {"crack (mm)": sizes, "S1": curve(), "S2": curve(), "S3": curve()},
        "growth by time": {"cycles": curve(), "S1": sizes, "S2": rising(random, n, 0.1, 0.2)},
        "growth by row": {
            "specimen": three,
            "cycles": curve() + curve() + curve(),
            "crack": sizes * 3,
        },
        "growth curve": {"Hours": sorted(times), "Crack 2a (mm)": sizes},
        "residual strength": {"crack": sizes, "strength (MPa)": rising(random, n, 200, 20)[::-1]},
        "exceedances": {
            "Stress (ksi)": rising(random, n, 9, 2),
            "Exceedances per 1000 h": curve()[::-1],
        },
        "maxima": {"Max stress": [round(t / 300, 2) for t in times]},
        "hits": {"size": sizes, "result": some("miss", "hit")},
        "signals": {"size (mm)": sizes, "signal": times},
        "fleet sheet": {
            "tail": tails,
            "location": sorted(some("skin", "spar")),
            "hours": times,
            "severity": some("A", "B"),
        },
        "elements": {
            "name": tails,
            "count": counts(),
            "predicted_life": times,
            **{key: [value] * n for key, value in ELEMENT.items()},
        },
        "cycles": {"maximum": rising(random, n, 9, 2), "minimum": sizes, "cycles": counts()},
        "sequence": {"stress": [round(t / 300, 2) for t in times]},
        "rates": {"R": [0.1] * n, "delta_K": rising(random, n, 3, 2), "dadn": sizes},
    }[kind]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def lives(source, **options):
    data, read_log = read_lives(source, **options)
    return (data.lower, data.upper, data.count), read_log


def fleet_list(source):
    read = read_fleet(source)
    found = read.findings
    return (found.hours, found.cracked, found.sizes, found.names), read.read_log


def growth(source):
    read = read_growth_tests(source)
    return sorted(read.tests.items()), read.read_log


def stresses(source, **options):
    read = read_stresses(source, **options)
    return read[:3], read.read_log


def trials(source):
    read = read_trials(source)
    return (read.sizes, read.responses), read.read_log


def fleet_sheet(source):
    sheet = FleetSheet(source)
    rows = sheet.rows([None] * len(sheet.table))
    if problems := [row.problem for row in rows if row.problem]:
        raise problems[0]
    sheet.note_defaults(severity="--severity")
    return [(row.tail, row.location, row.hours, row.severity) for row in rows], sheet.read_logs()[0]


READERS = {
    **dict.fromkeys(("lives", "counted lives", "bounds", "groups"), lives),
    "log": lambda source: lives(source, repeat_inspections=True),
    "fleet list": fleet_list,
    "findings": lambda source: read_cracks(source, "hours", "in")[::2],
    **dict.fromkeys(("growth by size", "growth by time", "growth by row"), growth),
    "growth curve": lambda source: read_columns(source, GROWTH, UNITS),
    "residual strength": lambda s: read_columns(
        s, (CRACK_SIZE, Column("strength", "stress")), UNITS
    ),
    "exceedances": lambda source: stresses(source, block_hours=1000),
    "maxima": lambda source: stresses(source, maxima=True),
    **dict.fromkeys(("hits", "signals"), trials),
    "fleet sheet": fleet_sheet,
    "elements": lambda source: ([each.to_dict() for each in read_elements(source)], None),
    "cycles": lambda source: read_columns(source, CYCLES, UNITS),
    "sequence": lambda source: read_columns(source, SEQUENCE, UNITS),
    "rates": lambda source: read_columns(source, RATES, UNITS),
}


def read(kind, source):
    answer, read_log = READERS[kind](source)
    with np.printoptions(precision=12, threshold=10**6):
        return repr(answer), read_log


@pytest.mark.parametrize("kind", READERS)
def test_however_a_table_is_saved_it_gives_the_same_answer(kind, tmp_path):
    for seed in range(WAYS):
        random = randomness.Random(f"{kind} {seed}")
        rows = make(random, kind)
        plain = read(kind, Pasted(as_text(rows)))[0]
        source, steps, is_refused = saved(rows, tmp_path, random)
        try:
            answer = read(kind, source)[0]
        except InputError as error:
            assert is_refused and re.search(r"row \d+.*recalculate", str(error)), (seed, steps)
        else:
            assert answer == plain and not is_refused, (seed, steps)


def _mentions_row(read_log, number):
    spans = re.findall(r"(\d+)(?:-(\d+))?", " ".join(entry.where for entry in read_log.entries))
    return any(int(first) <= number <= int(last or first) for first, last in spans)


@pytest.mark.parametrize("kind", READERS)
def test_a_changed_cell_changes_the_answer_or_the_read_log_says_why_not(kind):
    for seed in range(CHANGES):
        random = randomness.Random(f"{kind} {seed}")
        rows = make(random, kind)
        before = read(kind, Pasted(as_text(rows)))[0]
        cells = [
            (row, place)
            for row in range(1, len(rows))
            for place, cell in enumerate(rows[row])
            if isinstance(cell, float) or cell in OPPOSITES
        ]
        # The first and the last row are the likeliest to be taken for a header or a footer.
        edge = random.choice((1, len(rows) - 1, None))
        row, place = random.choice([cell for cell in cells if edge in (None, cell[0])])
        old = rows[row][place]
        spoilt = random.choice(
            (None, "#N/A", "see note", f"#{old}", f"{old}?", f"about {old}", "lost")
        )
        changed = old + 1 if isinstance(old, float) else OPPOSITES[old]
        rows[row][place] = changed if seed % 2 else spoilt
        try:
            after, read_log = read(kind, Pasted(as_text(rows)))
        except InputError as error:
            assert error.fix
            continue
        is_told = read_log is not None and _mentions_row(read_log, row + 1)
        if seed % 2 or repr(spoilt) in after.replace("None", ""):
            assert after != before or is_told, (seed, rows)
        else:
            is_gone = spoilt is None and len(rows[0]) == 1  # A blank line is no row.
            is_warned = read_log is None or read_log.count == len(rows) - 1 or read_log.warnings
            assert is_gone or ((is_told or read_log is None) and is_warned), (seed, rows[row])
