"""What could change the answer is refused or blocks, until its advice is taken."""

import shlex

import numpy as np
import pytest

from riskengine import InputError
from riskengine.cli.table_options import TableFlags
from riskengine.core.spelling import spelled_by
from riskengine.io.readers.any_table import read_any
from riskengine.io.readers.findings import read_cracks, read_curve
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.fleet_list import read_fleet
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.tables.reader import Field, Pasted, read_table


@pytest.fixture(autouse=True)
def as_in_a_command():
    with spelled_by(TableFlags()):
        yield


def shown(*columns):
    return " ".join("/".join(f"{v:g}" for v in row) for row in zip(*columns, strict=True))


def lives(source, **options):
    data, read_log = read_lives(source, **options)
    return shown(data.lower, data.upper, data.count).replace("inf", ""), read_log


def fleet(source, **options):
    read = read_fleet(source, **options)
    return shown(read.findings.hours, read.findings.cracked * 1, read.findings.sizes), read.read_log


def growth(source, **options):
    read = read_growth_tests(source, **options)
    return "; ".join(shown(*curve) for curve in read.tests.values()), read.read_log


def curve(source, **options):
    read = read_curve(source, "hours", "in", **options)
    return shown(*read.rows.T), read.read_log


def cracks(source, **options):
    read = read_cracks(source, "hours", "in", **options)
    return shown(*read.rows.T), read.read_log


def exceedances(source, **options):
    read = read_stresses(source, block_hours=1000, **options)
    return shown(read.stresses, read.exceedances), read.read_log


def maxima(source, **options):
    read = read_stresses(source, maxima=True, **options)
    return shown(read.stresses), read.read_log


def text(rows):
    return Pasted(rows.replace("|", "\n"))


def options_of(flags):
    words, options = shlex.split(flags), {"columns": {}}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--column":
            options["columns"].update([value.split("=", 1)])
        elif flag == "--ignore-column":
            options["ignore_columns"] = [value]
        else:
            options[flag[2:].replace("-", "_")] = float(value) if flag == "--crack" else value
    return options


ONE_EACH = "100/100/1 200//1"
TWO_CURVES = "0/1 10/2; 0/1 12/2"
RISING = "10/579 14/79 18/9"


@pytest.mark.parametrize(
    ("reader", "rows", "answer"),
    [
        (lives, "Tail,TSN,Finding|A1,100,0.07|A2,200,N.C.F.", ONE_EACH),
        (lives, "tail,hours,result|A1,100,Crack found|A2,200,No defects found", ONE_EACH),
        (lives, "Tail,Flight,Crack|No.,hours,found|A1,100,Y|A2,200,N", ONE_EACH),
        (lives, "hours,cracked|100 h,Y|200 h,N", ONE_EACH),
        (lives, "tail;hours;cracked|#A1;100;Y|#A2;200;N", ONE_EACH),
        (lives, "No,tail,hours,cracked|1,A1,100,Y|2,A2,200,N|3,,,|4,,,", ONE_EACH),
        (lives, "hours,cracked,,Key,|100,Y,,Y,crack|200,N,,N,none|,,,by,JS", ONE_EACH),
        (
            lives,
            "tail,date,hours,cracked,repaired|A,2015-01-01,100,Y,Y|B,1 May 16,200,N,N",
            ONE_EACH,
        ),
        (lives, "Fleet status|tail,hours,cracked|A1,100,Y|A2,200,N||Y,crack found", ONE_EACH),
        (lives, "2020-01-01|hours,status|100,F|200,S", ONE_EACH),
        (lives, "\ttail\thours\tcracked|\t#A1\t100\tY|\t#A2\t200\tN", ONE_EACH),
        (lives, "Tail Hours Cracked|A1 100 Y|A2 200 N|End of report", ONE_EACH),
        (lives, "hours|100|200+|<50|>300", f"{ONE_EACH} 0/50/1 300//1"),
        (lives, "hours,censoring|100,none|200,right|50,left", f"{ONE_EACH} 0/50/1"),
        (lives, "hours,side|100,Left|200,Right", "100/100/1 200/200/1"),
        (lives, "# of parts,hours,status|3,100,F|25,200,S", "100/100/3 200//25"),
        (lives, "Last Inspected,State F or S,State End Time|50,F,100|200,S,200", "50/100/1 200//1"),
        (fleet, "tail,hours,size|A1,100,3 mm|A2,200,nil", "100/1/3 200/0/0"),
        (growth, "crack,A,C|1,0,0|2,10,12", TWO_CURVES),
        (growth, "crack,S1,S2|2,10,12|1,0,0", TWO_CURVES),
        (growth, "cycles,A,B|0,1,1|10,2,3", "0/1 10/2; 0/1 10/3"),
        (growth, "Panel 1,,Panel 2,|N,a,N,a|0,1,0,1|10,2,12,2", TWO_CURVES),
        (growth, "Test no,Cycles applied,Crack length|1,10,2|1,0,1|2,0,1|2,12,2", TWO_CURVES),
        (curve, "HOURS,CRACK (MM.)|5,50.8|0,25.4", "0/1 5/2"),
        (curve, "F.H.,crack (Inches)|0,1|5,2", "0/1 5/2"),
        (curve, "hours,2a,a|0,2,1|5,4,2", "0/1 5/2"),
        (curve, "Growth in the 6 mm hole|hours,crack|0,1|5,2", "0/1 5/2"),
        (curve, ",Size (mm),|Hours,Length,Depth|0,25.4,1|5,50.8,2", "0/1 5/2"),
        (cracks, "hours,crack,qty|100,0.1,2|200,NCF,30", "100/0.1/2 200/0/30"),
        (cracks, "hours,crack,status|100,0.1,repaired|200,0.2,open", "100/0.1/1 200/0.2/1"),
        (exceedances, "Stress,Exceedances/1000 FH|18,9|14,79|10,579", RISING),
        (exceedances, "Stress,Occurrences,Cum. occurrences|10,500,579|14,70,79|18,9,9", RISING),
        (exceedances, "Stress,Count,Total|10,500,579|14,70,79|18,9,9", RISING),
        (exceedances, "Level,Peak (K.S.I.),Times exceeded|1,10,579|2,14,79|3,18,9", RISING),
        (exceedances, "18,9|14,79|10,579", RISING),
        (maxima, "n,stress|1,10|2,14|3,12", "10 14 12"),
    ],
)
def test_what_cannot_matter_gives_no_warning(reader, rows, answer):
    found, read_log = reader(text(rows))
    assert (found, read_log.warnings) == (answer, [])


@pytest.mark.parametrize(
    ("reader", "rows", "answer", "code", "tails"),
    [
        (lives, "tail,hours,cracked|A1,100,x|A2,200,", ONE_EACH, "blank-defaulted", ["A2"]),
        (
            lives,
            "tail,hours,hours at crack|A1,900,100|A2,200,",
            ONE_EACH,
            "blank-defaulted",
            ["A2"],
        ),
        (
            lives,
            "tail,hours,finding|A1,100,2|A2,200,NCF|A3,9,not inspected",
            ONE_EACH,
            "uninspected-left-out",
            ["A3"],
        ),
        (
            lives,
            "tail,hours,cracked|A1,100,Y|Subtotal,100,|A2,200,N",
            ONE_EACH,
            "total-left-out",
            [],
        ),
        (
            lives,
            "tail,hours,failed|Mean,150,|A1,100,1|A2,200,0|Total,300,1",
            ONE_EACH,
            "total-left-out",
            [],
        ),
        (lives, "tail,hours,cracked|A1,100,Y|#A2,200,N", ONE_EACH, "hash-read-as-name", []),
        (
            lives,
            ",tail,hours,failed|0,A1,100,1|1,A2,200,0|2,Total,300,1",
            ONE_EACH,
            "total-left-out",
            [],
        ),
        (lives, "hours,cracked|6.500,Y", "6.5/6.5/1", "decimal-point-assumed", []),
        (lives, "hours,cracked|100,Y|#150,Y|200,N", ONE_EACH, "row-commented-out", []),
        (lives, "hours,cracked|100,Y|hours,cracked|200,N", ONE_EACH, "header-repeated", []),
        (curve, "hours,a|h,in|0,1||Page 2|hours,a|h,in|5,2", "0/1 5/2", "header-repeated", []),
        (lives, "hours,failed,survived|100,2,30", "100/100/2 100//30", "lives-from-counts", []),
        (
            lives,
            "hours,No. inspected,No. cracked|100,31,1",
            "0/100/1 100//30",
            "lives-from-counts",
            [],
        ),
        (
            lives,
            "crack,S1,S2,Mean|1,0,0,0|2,10,12,11",
            "10/10/1 12/12/1",
            "lives-from-growth-curves",
            [],
        ),
        (
            fleet,
            "tail,hours,2c (mm)|A1,100,3|A2,200,NCF",
            "100/1/1.5 200/0/0",
            "whole-length-halved",
            [],
        ),
        (
            fleet,
            "tail,hours,cracked|A1,9,N||A3,,cracked",
            "9/0/nan nan/1/nan",
            "blank-defaulted",
            ["A3"],
        ),
        (
            growth,
            "2a (mm),Specimen 1,Specimen 2A|2,0,0|4,10,12",
            TWO_CURVES,
            "whole-length-halved",
            [],
        ),
        (curve, "hours,Total crack length|0,1|5,2", "0/1 5/2", "whole-length-suspected", []),
        (curve, "hours,Riss|0,1|5,2", "0/1 5/2", "column-role-guessed", []),
        (exceedances, "Stress,Occurrences|10,500|14,70|18,9", RISING, "counts-summed", []),
        (exceedances, "Stress,Count|10,579|14,79|18,9", RISING, "column-role-guessed", []),
    ],
)
def test_what_is_assumed_is_warned_of(reader, rows, answer, code, tails):
    found, read_log = reader(text(rows))
    warning = read_log.warnings[0]
    assert (found, warning.code, warning.subjects) == (answer, code, ("pasted text", *tails))
    assert all(tail in warning for tail in tails)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("tail,hours,failed|Mean,150,|A1,100,1|A2,200,0|Total,300,1", "row 2"),
        (",tail,hours,failed|0,A1,100,1|1,A2,200,0|2,Total,300,1", "row 4"),
        ("hours,cracked|h,-|100,Y||Page 2|hours,cracked|h,-|200,N", "rows 6-7"),
        ("tail,hours,cracked|A1,100,Y|#A2,200,N", "--ignore-rows 3"),
        ("hours,cracked|6.500,Y", "--decimal comma"),
        ("crack,S1,S2,Mean|1,0,0,0|2,10,12,11", "2 growth curves"),
    ],
)
def test_a_warning_gives_its_rows_its_figure_or_its_flag(rows, told):
    assert told in lives(text(rows))[1].warnings[0]


@pytest.mark.parametrize(
    ("reader", "rows", "advice", "answer"),
    [
        (lives, "number,hours|161,1|162,2|170,3", "--ignore-column number", "1/1/1 2/2/1 3/3/1"),
        (lives, "hours,status (0=failed)|100,0|200,1", "--column censored=2", ONE_EACH),
        (
            lives,
            "hours,cracked,Last inspection (h)|900,Y,100|800,N,200",
            '--column "time=Last inspection (h)"',
            ONE_EACH,
        ),
        (lives, "tail,hours,cracked|101,100,Y|#102,200,N", "--keep-rows 3", ONE_EACH),
        (lives, "tail,hours,cracked|A1,100,Y|# A2,9,Y|A3,200,N", "--ignore-rows 3", ONE_EACH),
        (lives, "tail,hours,status|A1,100,F|Sum,200,S", "--keep-rows 3", ONE_EACH),
        (lives, "A0,9,Y|tail,hours,cracked|A1,100,Y|A2,200,N", "--ignore-rows 1", ONE_EACH),
        (lives, "hours|1|2|4|5|12", "--ignore-rows 6", "1/1/1 2/2/1 4/4/1 5/5/1"),
        (lives, "hours|1|2|4|5|12", "--keep-rows 6", "1/1/1 2/2/1 4/4/1 5/5/1 12/12/1"),
        (lives, "Root|hours,cracked|100,Y||Tip|hours,cracked|200,N", "--ignore-rows 4-6", ONE_EACH),
        (lives, "hours,cracked|9,Y||tail,hours,cracked|A1,100,Y|A2,200,N", "--cells 3:6", ONE_EACH),
        (lives, "hours,cracked,,hours,cracked|9,Y,,100,Y|,,,200,N", "--cells D:E", ONE_EACH),
        (lives, "installed,removed|01/02/2015,01/03/2015", "--dates dmy", "28/28/1"),
        (lives, "installed,removed|01/02/2015,01/03/2015", "--dates mdy", "1/1/1"),
        (
            lives,
            "hours,cracked|100,Y|Tip|hours,cracked|200,N|Rib|hours,cracked|9,Y",
            "--ignore-rows 3-4,6-7",
            f"{ONE_EACH} 9/9/1",
        ),
        (
            lives,
            "tail,hours,cracked|No. 10 Sqn|A1,100,Y|No. 11 Sqn|A2,200,N",
            "--ignore-rows 2,4",
            ONE_EACH,
        ),
        (fleet, "tail,hours,cracked|Squadron one|A1,100,Y", "--ignore-rows 2", "100/1/nan"),
        (growth, "crack,S1,S2,Temp|1,0,0,20|2,10,12,21", "--ignore-column Temp", TWO_CURVES),
        (
            curve,
            "0.01 0|0.1 800|1 1000",
            "--column time=2 --column crack=1",
            "0/0.01 800/0.1 1000/1",
        ),
        (curve, "hours,K|0,1|5,2", "--column crack=K", "0/1 5/2"),
        (curve, "All sizes in mm|hours,crack|0,1|5,2", "--ignore-rows 1", "0/1 5/2"),
        (curve, "hours,crack|0,1|5,2|6,failed", "--ignore-rows 4", "0/1 5/2"),
        (exceedances, "Stress,Cycles|10,500|14,70|18,9", "--column occurrences=Cycles", RISING),
        (exceedances, "Stress,Cycles|10,579|14,79|18,9", "--column exceedances=Cycles", RISING),
        (exceedances, "579,10|79,14|9,18", "--column stress=2 --column exceedances=1", RISING),
        (maxima, "Stress range|10|14", '--column "stress=Stress range"', "10 14"),
        (curve, "hours,a/W|0,1|5,2", '--column "crack=a/W"', "0/1 5/2"),
        (lives, "hours,result (Y=pass)|100,N|200,Y", "--column censored=2", ONE_EACH),
    ],
)
def test_a_refusal_gives_the_flag_that_settles_it(reader, rows, advice, answer):
    with pytest.raises(InputError) as refusal:
        reader(text(rows))
    assert advice in refusal.value.fix
    assert reader(text(rows), **options_of(advice))[0] == answer


@pytest.mark.parametrize(
    ("reader", "rows", "advice", "answer"),
    [
        (lives, "hours,status,Units|100,F,3|200,S,25", "--column count=Units", "100/100/3 200//25"),
        (lives, "hours,status,Lot|100,F,1|200,S,25", "--ignore-column Lot", ONE_EACH),
        (lives, "hours,status,At risk|100,F,30|200,S,25", '--ignore-column "At risk"', ONE_EACH),
        (lives, "hours,censor|100,0|200,1", "--column censored=censor", ONE_EACH),
        (lives, "hours,type|100,Left|200,Right", "--column cracked=type", "0/100/1 200//1"),
        (lives, "tail,hours,NDT (mm)|A1,100,2|A2,200,", '--column "size=NDT (mm)"', ONE_EACH),
        (
            lives,
            "hours,remarks|100,|200,still flying",
            "--ignore-column remarks",
            "100/100/1 200/200/1",
        ),
        (
            lives,
            "hours,cracked,found after (h)|900,Y,100|800,N,200",
            '--ignore-column "found after (h)"',
            "900/900/1 800//1",
        ),
        (cracks, "hours,crack,n|100,0.1,2|200,0,30", "--column count=n", "100/0.1/2 200/0/30"),
        (maxima, "stress,Qty|10,4|14,2", "--ignore-column Qty", "10 14"),
        (lives, "hours,rissig|100,ja|200,nein", "--column cracked=rissig", ONE_EACH),
        (lives, "hours,Notes|100,F|200,S", "--column cracked=Notes", ONE_EACH),
        (cracks, "hours,crack,holes seen|100,0.1,20", '--ignore-column "holes seen"', "100/0.1/1"),
    ],
)
def test_an_unused_column_blocks_and_gives_the_flag_that_settles_it(reader, rows, advice, answer):
    (guess,) = (each for each in reader(text(rows))[1].warnings if each.severity == "blocking")
    assert guess.code == "column-not-used" and advice in guess
    found, read_log = reader(text(rows), **options_of(advice))
    assert found == answer and "blocking" not in {each.severity for each in read_log.warnings}


@pytest.mark.parametrize(
    ("reader", "rows", "cause"),
    [
        (lives, "tail,hours,Finding (in)|A1,1,NCF|A2,2,0.07|A3,3,", "row 4.*whether a crack"),
        (lives, "tail,hours,size|A1,1,3|A2,2,TBD", "row 3.*whether a crack"),
        (lives, "hours,cracked|1,Left|2,Right", "neither yes nor no"),
        (lives, "hours,failed,surviving|1,2,28|2,3,25|3,4,21", "the same parts on every row"),
        (lives, "tail,hours,cracked|A1,about 65,N|A2,70,Y", "row 2.*not a number"),
        (lives, "tail,hours,cracked|A1,Infinity,N|A2,70,Y", "row 2.*not a number"),
        (lives, "Q,Mode,Z|lost,Crack,Failed|70,Wear,Failed", "row 2: 'lost' is not a number"),
        (lives, "tail,hours|A1,5|#A2,about 9", "row 3.*not a number"),
        (lives, "tail,hours,note|A1,5,||A2,see the logbook,", "row 4.*not a number"),
        (lives, "tail,hours,cracked|A1,1,Y|A2,2,||Fleet size,24", "row 5.*data or a note"),
        (curve, "hours,a|h,mm|0,1||Tip|hours,a|h,in|5,2", "second table.*for the second.$"),
        (lives, "hours,cracked|5,✓|7,x", "row 3.*beside ticks"),
        (lives, "hours,mode|5,wear|7,wear||about 9,wear", "row 5.*not a number"),
        (exceedances, "Stress amplitude,Exceedances|10,9|14,7", "a range, a mean or a minimum"),
        (exceedances, "Stress,log10 exceedances|10,3|14,2", "a logarithm"),
        (curve, "hours,crack length / radius|0,1|5,2", "a size over a dimension"),
        (curve, "Hours (k),crack|0,1|5,2", "multiplier"),
        (lives, "hours,result|5,1|7,2", "'2' is neither yes nor no"),
        (lives, "hours,cracks|1,0|2,3", "row 2.*no parts"),
        (lives, "hours;cracked|1;Y|#XYZ;N", "row 3.*data or a comment"),
        (lives, 'tail,hours,cracked|A1,1,N|",2,N|",3,Y', "takes in the next row"),
        (lives, "tail,hours,cracked|A1,1,N|ditto,2,Y", "stands for the cell above"),
        (lives, "Year built|1980|1985", "not as the time"),
        (lives, "specimen,cycles,crack|A,1,1|A,5,2|B,1,1|B,6,2", "give --crack"),
        (growth, "Probe,cycles,crack|1,0,1|1,5,2|2,0,1|2,6,2", "--column specimen="),
        (curve, "Time in thousands of hours|hours,crack|0,1|5,2", "may be in thousands"),
        (exceedances, "Stress,Exceedances per 4000 h|10,9|14,7", "--block-hours 4000"),
        (exceedances, "Exceedances per 1000 flights|Stress,Cum.|10,9|14,7", "--block-flights 1000"),
    ],
)
def test_other_refusals_name_the_cause(reader, rows, cause):
    with pytest.raises(InputError, match=cause):
        reader(text(rows))


def test_a_first_row_with_a_bad_cell_is_no_header():
    with pytest.raises(InputError, match=r"row 1: 'about 50' is not a number"):
        lives(text("Ann,about 50,yes|Bob,100,yes|Cy,200,no"), columns={"time": 2, "cracked": 3})


@pytest.mark.parametrize("second", ["", "t1"])
def test_repeated_inspections_need_the_same_name_on_every_row(second):
    with pytest.raises(InputError, match="row 3, column tail"):
        lives(text(f"tail,hours,cracked|T1,1,N|{second},2,Y"), repeat_inspections=True)


@pytest.mark.parametrize(
    "rows",
    [
        "specimen,cycles,crack|A,0,1|A,20,4|B,0,1|B,20,1.5",
        "cycles,S1,S2|0,1,1|10,2,1.2|20,4,1.5",
    ],
)
def test_a_specimen_that_stops_short_of_the_size_has_survived(rows):
    assert lives(text(rows), crack=2)[0] == "10/10/1 20//1"


@pytest.mark.parametrize(
    "cells",
    [
        "2026-02-01",
        "2026/2/1 08:30",
        "1-FEB-26",
        '"Feb 1, 2026"',
        "20260201",
        "1.2.2026|2,13.2.2026",
    ],
)
def test_dates(cells):
    table = read_table(text(f"n,day|1,{cells}"), [Field("n"), Field("day", "date")])
    assert table["day"][0] == np.datetime64("2026-02-01")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("01/02/2026", "row 2.*02 January or 01 February"),
        ("13/02/2026|2,02/13/2026", "both day-month and month-day"),
        ("46054", "format the cell as a date"),
        ("2026-02-30", "not a date"),
    ],
)
def test_an_ambiguous_date_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        read_table(text(f"n,day|1,{cells}"), [Field("n"), Field("day", "date")])["day"]


def test_a_guessed_code_page_is_noted(tmp_path):
    (tmp_path / "t.csv").write_bytes("tail,hours,cracked\nÄ1,100,Y\n".encode("cp1252"))
    assert lives(tmp_path / "t.csv")[1].warnings[0].code == "encoding-guessed"
    assert not lives(tmp_path / "t.csv", encoding="cp1250")[1].warnings


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ("tail,hours,cracked|A,1,Y", "lives or findings"),
        ("tail,location,hours|A,skin,1", "fleet table"),
        ("Tail,Hours,Finding,Hours per year|A,1,NCF,300", "fleet table"),
        ("flights,crack|0,1|5,2", "growth curve"),
        ("crack,S1,S2|1,0,0|2,5,6", "growth tests"),
        ("cycles,S1,S2|0,1,1|5,2,3|9,3,4", "growth tests"),
        ("stress,exceedances|1,9|2,3", "exceedance curve"),
        ("stress|1|2", "stress maxima"),
        ("size,hit|1,0|2,1", "detection trials"),
        ("crack,beta|0,1|1,2", "table"),
        ("crack,Y|0,1|1,2", "table"),
    ],
)
def test_a_tables_headers_tell_its_kind(rows, kind):
    found, read_log = read_any(text(rows))
    assert (found, read_log.count) == (kind, rows.count("|"))
