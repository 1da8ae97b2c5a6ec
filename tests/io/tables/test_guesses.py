"""What is not understood is a guess: it gives its numbers, and blocks until it is confirmed."""

import datetime
import random
import re
import string
import tomllib

import pytest

from riskengine import InputError
from riskengine.io.fleet import read_element_table
from riskengine.io.readers.case_tables import read_columns
from riskengine.io.readers.findings import read_cracks
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet
from riskengine.io.readers.fleet_sheet.usage_log import FlyingToday, UsageTable
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.fleet_list import read_fleet
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.study.missions import read_missions
from riskengine.io.tables.options import FILE_KEYS
from riskengine.io.tables.reader import Pasted, watching_tables
from riskengine.model.growth.columns import CYCLES, PEAKS, RATES, SEQUENCE
from riskengine.model.records.table import CRACK_SIZE, Column

UNITS = {"length": "mm", "stress": "MPa", "time": "hours"}
TODAY = datetime.date(2026, 12, 1)


def of_case(*columns):
    return lambda source, **options: read_columns(source, columns, UNITS, **options)[1]


def curve(name, quantity="number"):
    return of_case(CRACK_SIZE, Column(name, quantity))


def sheet(source, today=TODAY, **options):
    fleet = FleetSheet(source, **options)
    fleet.rows([None] * len(fleet.table), today=today, rate=300)
    return fleet.read_logs()[0]


def log(source, **options):
    fleet = FleetSheet(Pasted("Tail,Location,Hours\nA1,spar,9000\nA2,spar,9000"))
    fleet.rows([None, None], today=TODAY, rate=300, log=(source, options))
    return fleet.read_logs()[1]


def usage(source, **options):
    log = UsageTable(source, ["Patrol", "Combat"], TODAY, **options)
    for rows in log.rows.values():
        log.records(rows, FlyingToday(9000, 300, 1.5))
    return log.table.read_log()


def missions(source, **options):
    return read_missions(source, **options)[1]


def lives(source, **options):
    return read_lives(source, **options)[1]


def of(reader, **fixed):
    return lambda source, **options: reader(source, **fixed, **options).read_log


def batch(source, **options):
    return sheet(source, today=None, **options)


def findings(source, **options):
    return read_cracks(source, "hours", "mm", **options).read_log


# Between them, these have every role of every reader.
TABLES = [
    (
        sheet,
        "Tail,Location,Hours,Usage,Severity,Class,Hours per year,Retirement date,As of,Case"
        "|A1,spar,900,1.1,A,military,300,2040-01-01,2026-12-01,a.toml"
        "|A2,spar,800,1.2,B,military,350,2041-01-01,2026-12-01,b.toml",
    ),
    (
        sheet,
        "Tail,Hours,Last inspection (h),Inspection date,Finding,Repaired,Method"
        "|A1,900,700,2025-01-01,0.5,Y,HFEC|A2,800,600,2025-02-01,NCF,,BHEC",
    ),
    (sheet, "Tail,Flights,Flights since inspection,Result|A1,900,70,NCF|A2,800,60,0.5"),
    (sheet, "Tail,Hours,Equivalent hours,Future usage|A1,900,950,1.1|A2,800,700,0.9"),
    (
        usage,
        "Tail,Date,Airframe hours,Equivalent hours|A1,2026-01-01,800,900|A1,2026-02-01,850,990",
    ),
    (usage, "Tail,Location,Hours,Fatigue index|A1,spar,800,9.5|A1,skin,800,12.5"),
    (usage, "Tail,Mission,Mission hours|A1,Patrol,800|A1,Combat,50"),
    (usage, "Tail,Airframe hours,Patrol,Combat|A1,800,700,100|A1,850,20,30"),
    (
        missions,
        "Mission,Severity,Max stress factor,Hours per flight|Patrol,0.7,0.9,4|Combat,2,1.1,1",
    ),
    (batch, "tail,hours,period,inspections|A1,900,100,300; 600|A2,800,200,400"),
    (log, "Tail,Location,Date,Hours,Result|A1,spar,2025-01-01,700,NCF|A2,spar,2025-02-01,600,0.5"),
    (lives, "Tail,Location,Hours,Cracked|A1,spar,900,Y|A2,skin,800,N"),
    (lives, "Life,Censored,Count,Entry|900,0,2,10|800,1,30,20"),
    (lives, "Lower,Upper|100,200|300,450"),
    (lives, "Hours,Hours at crack|900,400|800,"),
    (lives, "Installed,Removed|2015-01-01,2019-01-01|2016-01-01,2021-03-01"),
    (lives, "Hours,Failures,Survivors,Number inspected|100,2,30,32|200,3,12,15"),
    (of(read_fleet), "Tail,Hours,Crack size|A1,900,2.5|A2,800,NCF"),
    (findings, "Hours,Crack,Count|900,2.5,2|800,0,30"),
    (of(read_trials), "Flaw id,Inspector,Size,Hit|a,Al,1.5,0|a,Bo,1.5,1|b,Al,2.5,1|b,Bo,2.5,1"),
    (of(read_trials), "Size,Hits,Trials,Misses|1.5,2,5,3|2.5,4,6,2"),
    (of(read_trials), "Size,Signal,Count|1.5,20,2|2.5,45,3"),
    (of(read_growth_tests), "Specimen,Cycles,Size|A,0,1|A,10,2|B,0,1|B,12,2"),
    (of(read_growth_tests), "Size,Panel 1,Panel 2|1,0,0|2,10,12|3,15,19"),
    (of(read_stresses, block_hours=1000), "Stress,Exceedances|10,579|14,79|18,9"),
    (of(read_stresses, block_hours=1000), "Stress,Occurrences|10,500|14,70|18,9"),
    (of(read_stresses, maxima=True), "Stress|10|14|12"),
    (of_case(Column("time", "time"), CRACK_SIZE), "Time,Crack|0,1|500,2"),
    (curve("beta"), "Crack,Beta|1,1.1|2,1.3"),
    (curve("k_over_stress", "root_length"), "Crack,K/sigma|1,1.1|2,1.3"),
    (curve("strength", "stress"), "Crack,Strength|1,300|2,200"),
    (curve("pod"), "Crack,POD|1,0.1|2,0.9"),
    (curve("probability"), "Crack,CDF|1,0.1|2,1"),
    (of_case(Column("factor", "number"), Column("probability", "number")), "Factor,P|1,0|2,1"),
    (of_case(Column("stress", "stress"), Column("exceedance", "number")), "Stress,P|1,1|2,0.1"),
    (of_case(*CYCLES), "Maximum,Minimum,Cycles|100,10,5|80,20,50"),
    (of_case(*CYCLES), "Range,Mean,Count|100,10,5|80,20,50"),
    (of_case(*CYCLES), "Amplitude,Mean,Count|100,10,5|80,20,50"),
    (of_case(*CYCLES), "From,To,Count|100,10,5|20,80,50"),
    (of_case(*CYCLES), "Max,R,Count|100,0.1,5|80,0.2,50"),
    (of_case(*SEQUENCE), "Stress|100|10|80|20"),
    (of_case(*PEAKS), "Stress,Exceedances|10,579|14,79|18,9"),
    (of_case(*RATES), "R,dK,da/dN|0,160,1e-5|0,320,1e-4"),
    (of_case(*RATES), "da/dN,R=0,R=0.5|1e-5,160,120|1e-4,320,250"),
    (read_element_table, "name,count,predicted_life,slow_growth|A,3,9000,0.001|B,4,8000,0.002"),
]
IDS = [rows.partition("|")[0][:40] for _, rows in TABLES]
REAL_WORDS = (
    "spare",
    "net",
    "effective",
    "normalised",
    "ratio to limit",
    "excess",
    "Δ",
    "²",
    "*",
)
REAL_UNITS = ("furlongs", "kgf/cm2", "ells", "barn", "tonnes", "µε")


def read(reader, rows, **options):
    return reader(Pasted(rows.replace("|", "\n")), spelling=FILE_KEYS, **options)


def blocking(read_log):
    return [each for each in read_log.warnings if each.severity == "blocking"]


def is_stopped(reader, rows):
    try:
        return bool(blocking(read(reader, rows)))
    except InputError:
        return True


def made_up_word(chance):
    return "q" + "".join(chance.choices(string.ascii_lowercase, k=chance.randint(3, 7)))


@pytest.mark.parametrize(("reader", "rows"), TABLES, ids=IDS)
def test_a_clean_table_is_not_blocked_and_every_column_is_read(reader, rows):
    read_log = read(reader, rows)
    assert not blocking(read_log)
    assert len(read_log.columns) == rows.partition("|")[0].count(",") + 1


@pytest.mark.parametrize(("reader", "rows"), TABLES, ids=IDS)
def test_an_unknown_word_or_unit_in_any_header_never_passes(reader, rows):
    chance = random.Random(rows)
    first, _, data = rows.partition("|")
    headers = first.split(",")
    for place, header in enumerate(headers):
        word, unit = made_up_word(chance), chance.choice(REAL_UNITS)
        real = chance.choice(REAL_WORDS)
        forms = (f"{word} {header}", f"{header} {word}", f"{header} ({word})", f"{header}_{word}")
        for changed in (*forms, f"{header} [{unit}]", f"{header} per {word}", f"{real} {header}"):
            spoilt = ",".join([*headers[:place], changed, *headers[place + 1 :]])
            assert is_stopped(reader, f"{spoilt}|{data}"), changed


@pytest.mark.parametrize(("reader", "rows"), TABLES, ids=IDS)
def test_an_unknown_unit_in_a_title_never_passes(reader, rows):
    chance = random.Random(rows)
    with watching_tables() as tables:
        read(reader, rows)
    table = tables[-1]
    unitless = [place for place in table.read_as_numbers if not table.unit(place)]
    for place in unitless:
        unit, name = chance.choice((made_up_word(chance), *REAL_UNITS)), table.headers[place]
        titles = [f"Units: {unit}", f"# All values in {unit}", "Values x1000"]
        if len(name) > 1 and not re.search(r"\d", name):
            titles += [f"{name} in {unit}", f"# Wing data: {name} ({unit})"]
        for title in titles:
            assert is_stopped(reader, f"{title}|{rows}"), title


CLEAN_TITLES = (
    "Wing fastener hole: fleet status at 1 Dec 2026",
    "Wing structural status (made up)",
    "Correct as at 01 Jan 2027",
    "7075-T6 coupon tests in laboratory air",
    "Kestrel fleet report",
    "Prepared by J Smith on 2026-12-01",
)


@pytest.mark.parametrize(("reader", "rows"), TABLES, ids=IDS)
def test_an_unknown_word_in_a_title_never_passes(reader, rows):
    chance = random.Random(rows)
    for title in CLEAN_TITLES:
        assert not is_stopped(reader, f"{title}|{rows}"), title
        words = title.split()
        unknown = chance.choice((made_up_word(chance), "excess", "net", "overhaul", "furlongs"))
        words.insert(chance.randint(0, len(words)), unknown)
        assert is_stopped(reader, f"{' '.join(words)}|{rows}"), words


@pytest.mark.parametrize(("reader", "rows"), TABLES, ids=IDS)
def test_an_unknown_word_beside_a_role_is_no_name_even_in_a_comment(reader, rows):
    chance = random.Random(rows)
    with watching_tables() as tables:
        read(reader, rows)
    for place, field in tables[-1].roles().items():
        name, word = field.name.replace("_", " "), made_up_word(chance).title()
        if place in tables[-1].read_as_numbers and len(name) > 2:
            for title in (f"{word} fleet {name}", f"# {name} by {word}"):
                assert is_stopped(reader, f"{title}|{rows}"), title


def pasted_lines(diagnostics):
    """The options that the diagnostics offer last, as a TOML file would give them."""
    lines = [re.findall(r"\w+ = (?:\{.*?\}|\[.*?\]|\".*?\")(?=[.;])", each) for each in diagnostics]
    return tomllib.loads("\n".join(dict.fromkeys(line[-1] for line in lines)))


@pytest.mark.parametrize(
    ("reader", "rows"),
    [
        (sheet, "Tail,Wing hours,Lease left,Wear|A1,900,3,7|A2,800,4,9"),
        (
            sheet,
            "Tail,Hours,Inspected (h),Depot result,Crack (mm)|A1,900,700,Crack,2|A2,800,60,NCF,",
        ),
        (sheet, "Tail,CSN,Last inspection,Finding|A1,900,700,NCF"),
        (lives, "900,Y|800,N"),
        (sheet, "Kestrel hours since overhaul|Tail,Hours|A1,900|A2,800"),
        (of_case(*CYCLES), "100,10,5|80,20,50"),
        (
            of_case(*SEQUENCE),
            "Time (s),Net load,Temp|0,100,20|1,10,21|2,80,20",
        ),
        (of(read_growth_tests), "Size,Alpha,Bravo|1,0,0|2,10,12"),
        (
            of(read_trials),
            "Size,Op 1 depot,Op 2 depot|1.5,0,1|2.5,1,1",
        ),
        (of(read_stresses, block_hours=1000), "Net stress,Count|10,579|14,79|18,9"),
        (curve("pod"), "Riss,Chance|1,0.1|2,0.9"),
    ],
)
def test_the_line_that_a_guess_offers_confirms_it_and_changes_nothing(reader, rows):
    guessed = read(reader, rows)
    assert blocking(guessed)
    confirmed = read(reader, rows, **pasted_lines(blocking(guessed)))
    assert not blocking(confirmed)
    assert [use[:2] for use in confirmed.columns] == [use[:2] for use in guessed.columns]


def test_a_guess_shows_its_header_its_values_its_role_and_its_unit():
    (guess,) = blocking(read(curve("strength", "stress"), "Crack,Net strength|1,300|2,200"))
    assert guess.code == "column-role-guessed"
    for shown in ("'Net strength'", "300; 200", "strength, in MPa", "'net'"):
        assert shown in guess


@pytest.mark.parametrize(
    ("reader", "rows", "code"),
    [
        (curve("pod"), "Crack,POD|1,0.9|2,0.5|3,0.1", "values-unlike-role"),
        (curve("strength", "stress"), "Crack,Strength|1,200|2,300", "values-unlike-role"),
        (of_case(*SEQUENCE), "Stress|0|0.1|0.2|0.3|0.4", "values-unlike-role"),
        # In m/cycle and MPa√m, where the case is in mm.
        (of_case(*RATES), "R,dK (MPa√m),da/dN|0,5,1e-9|0,10,1e-8", "values-unlike-role"),
        (of_case(*RATES), "R,dK,da/dN|0,5,1e-5|0,10,1e-4", "values-unlike-role"),
        (sheet, "Tail,Hours,Retirement|A1,900,31-Dec-99", "values-unlike-role"),
        (sheet, "Tail,Hours|A1,900|A2,800|Everything,1700", "row-left-out"),
        (sheet, "Tail,Hours|Wing,2400|A1,900|A2,800|A3,700", "row-left-out"),
        (sheet, "Tail,Hours|A1,900|A2,800|North,1700|A3,70|A4,50|South,120", "row-left-out"),
        (sheet, "Tail,Hours|A1,900|A2,800|Total,5000", "row-left-out"),
        (sheet, "Tail,Hours,Cat|A1,900,A|A2,800,C", "column-not-used"),
        (sheet, "Tail,Hours,FLEI|A1,900,0.4|A2,800,0.9", "column-not-used"),
        (lives, "Hours,Verdict|900,U/S|800,Serv", "column-not-used"),
        (lives, "Hours,Status,Stress (ksi)|900,F,10|80,F,20", "column-not-used"),
        (lives, "Hours,Status|900,F|#850,F|800,S", "row-commented-out"),
        (of_case(*CYCLES), "Cycles per 100 miles|Max,Min,N|100,10,5", "title-unit-not-used"),
        (of_case(*CYCLES), "Stress in % of limit|Max,Min,N|100,10,5", "title-unit-not-used"),
        (of_case(*PEAKS), "Stress,Exceedances per 10 years|10,579|14,79", "column-role-guessed"),
        (of_case(*CYCLES), "# Cumulative spectrum|Max,Min,N|100,10,5", "title-not-understood"),
        (of_case(*CYCLES), "max,min,cycles,repeats|50,5,1,30", "column-not-used"),
        (of_case(*CYCLES), "Max,Min,N,Flights|100,10,5,30|90,10,5,30", "column-not-used"),
        (curve("pod"), "Probability of miss|Crack,POD|1,0.1|2,0.9", "title-not-understood"),
        (sheet, "Tail,Hours|A1,900|A2,800||Hours exclude ferry trips", "title-not-understood"),
        (of(read_trials), "Size,Signal,Saturated|1,20,|2,45,|3,99,*", "column-not-used"),
        (curve("beta"), "Crack in cm|Crack (mm),Beta|1,1.1|2,1.3", "title-unit-not-used"),
    ],
)
def test_values_rows_and_titles_that_do_not_fit_are_blocking(reader, rows, code):
    assert {each.code for each in blocking(read(reader, rows))} == {code}


@pytest.mark.parametrize(
    ("reader", "rows"),
    [
        (sheet, "Tail,Hours|A1,100|A2,200|A3,300"),
        (sheet, "Tail,Hours|A1,900|A2,800|Total,1700"),
        (sheet, "Tail,Hours|A1,900|A2,801|Average,851"),
        (sheet, "Tail,Hours,Base,Livery,MSN,Next inspection (h)|A1,900,Det,Grey,17,1000"),
        (lives, "Tested in air at 120 MPa|Hours,Status,Stress (ksi)|900,F,10|800,F,10"),
        (of_case(*CYCLES), "Flight,Max,Min,N|1,100,10,5|1,90,10,5|2,80,10,5"),
        (curve("beta"), "# Typed up one rainy afternoon|Crack,Beta|1,1.1|2,1.3"),
        (curve("pod"), "Crack,POD|1,0.5|2,0.9|3,0.85|4,1"),
        (curve("beta"), "Sizes in mm|Crack,Beta,K|1,1.1,9|2,1.3,12"),
    ],
)
def test_what_is_understood_is_not_blocking(reader, rows):
    assert not blocking(read(reader, rows))
