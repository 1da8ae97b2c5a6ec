import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskengine import InputError
from riskengine.core import limits
from riskengine.io.tables.reader import Field, read_table
from riskengine.io.tables.values.numerals import value_of

FIELDS = (
    Field("tail", "text", required=False),
    Field("hours", unit="hours"),
    Field("crack", aliases=("a",), unit="mm"),
)
CLEAN = "hours,crack\n1500,0.25\n12237,25.4\n"


@pytest.fixture
def read(tmp_path):
    def run(content, fields=FIELDS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, fields, **options)

    return run


def values(table):
    return table["hours"].tolist(), table["crack"].tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        "hours,crack (µm)\n1500,250\n12237,25400\n".encode("cp1252"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n"),
        "sep=;\nhours;crack\n1500;0.25\n12237;25.4",
        "HOURS;Crack\n1.500;0,25\n12.237;25,4\n",
        "hours;crack\n1 500;0,25\n12\xa0237;25,4\n",
        "hours crack\n1500 0,25\n12237 25,4\n",
        "Flight hours   crack (mm)\n1 500   0,25\n12 237   25,4\n",
        "hours crack (mm)\n1.5D+03 2.5d-1\n1.2237E4 25.4\n",
        'hours,crack\n"1,500",0.25\n"12,237",25.4\n',
        "hours,crack\n1'500,0.25 \n12237:00,25.4\n",
        "Wing 3\nRevision,2\n\n# a remark\nhours,crack\n1500,0.25 # first\n12237,25.4\n",
        "# hours, a (cm)\n1500,0.025\n12237,2.54\n",
        "a,note,hours\n0.25,x,1500\n25.4,,12237\n",
        'hours,"crack\n(mm)",note\n1500,0.25,"a, b\nc"\n12237,25.4,5" long\n',
        "hours,crack\nh,cm\n1500,0.025\n12237,2.54\n",
        "hours,crack_mm\n-,mm\n1500,0.25 mm\n12237,25.4mm\n",
        "| hours | crack |\n|---|---|\n| 1500 | 0.25 |\n| 12237 | 25.4 |\n",
        "hours,crack\n1500,0.25\nhours,crack\n12237,25.4\nTotal,9\n\nSource: the depot\n",
        "hours\tcrack\tseen\n1500\t0.25\t10; 20\n12237\t25.4\t10; 30\n",
        "tail,hours,crack\n#1,1500,0.25\n#2,12237,25.4\n",
        "Hours at inspection,crack_in,crack_mm\n1500,9,0.25\n12237,9,25.4\n",
        "Aircraft hours,Tail hours,hours,crack\n1,1,1500,0.25\n1,1,12237,25.4\n",
    ],
)
def test_every_way_of_saving_reads_alike(read, content):
    assert values(read(content)) == ([1500, 12237], [0.25, 25.4])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hours;crack\n1,500;2\n", "row 2, column hours: '1,500' could be 1500 or 1.5"),
        ("hours\tcrack\n12.237\t2\n", "could be 12.237 or 12237"),
        ("hours,crack\n1,500,0.25\n", "row 2: has 3 cells"),
        ("hours crack\n1 500 0.25\n2 500 0.5\n", "has 3 cells"),
        ("hours,crack\n1,0.1\n2,\n", "row 3, column crack: a blank"),
        ("hours,crack\n1,nan\n", "not a number"),
        ("hours,crack\n1,1e999\n", "not a number"),
        ("hours,crack\n1_0,1\n", "not a number"),
        ("hours,crack\n2020-100,1\n", "not a number"),
        ("hours,crack\n#N/A,1\n2,2\n", "recalculate"),
        ("hours,crack_mm\n1,2 in\n", "not a number"),
        ("hours,crack (ksi)\n1,2\n", "is in ksi, but mm"),
        ("hours,crack (ells)\n1,2\n", "not a known unit"),
        ("hours,crack_in (mm)\n1,2\n", "not a known unit"),
        ("hours x1000,crack\n1,2\n", "multiplier"),
        ("hours,crack,crack\n1,2,3\n", "could be the crack column"),
        ("hours,depth\n1,2\n", "has no crack column; its headers are 'hours', 'depth'"),
        ('hours,crack\n1,"2\n', "never ends"),
        ("", "no rows of numbers"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        (b"PK\x03\x04junk", "damaged"),
    ],
)
def test_doubt_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        values(read(content))
    assert caught.value.file.endswith("table.csv") and caught.value.fix


def test_options_settle_what_is_ambiguous(read):
    assert values(read("hours;crack\n1,500;2\n", decimal="comma")) == ([1.5], [2])
    assert values(read("hours;crack\n1,500;2\n", decimal="point")) == ([1500], [2])
    named = read(
        "Čas,x,y\n1,2,3\n".encode("cp1250"), encoding="cp1250", columns={"hours": "čas", "crack": 3}
    )
    assert values(named) == ([1], [3])


@pytest.mark.parametrize("header", ["Design Cycles\n", "cycles\n", ""])
def test_a_lone_column_keeps_its_thousands(read, header):
    fields = [Field("cycles")]
    table = read(f"{header}384 558\n483 331\n", fields, by_position=True)
    assert table["cycles"].tolist() == [384558, 483331]


@pytest.mark.parametrize("content", ["cycles\nNaN\n5\n", "NaN\n5\n6\n", "about 4\n5\n6\n"])
def test_a_spoilt_first_row_is_not_taken_for_the_header(read, content):
    with pytest.raises(InputError, match="is not a number"):
        read(content, [Field("cycles")], by_position=True)["cycles"]


def test_flags(read):
    fields = [Field("n"), Field("cracked", "flag")]
    marked = read("n,cracked\n1,Y\n2,yes\n3,1\n4,x\n5,\n", fields)["cracked"]
    assert marked.tolist() == [True] * 4 + [False]
    for rows in ("1,Y\n2,N\n3,\n", "1,maybe\n"):
        with pytest.raises(InputError, match="neither yes nor no"):
            read(f"n,cracked\n{rows}", fields)["cracked"]


def test_wide_tables_gaps_and_row_numbers(read):
    table = read(
        "title\n\ncrack  one  two\n    1   10   20\n    2        30\n",
        [Field("crack")],
        several=True,
    )
    columns = [table.numbers(place, blanks=True) for place in table.others()]
    np.testing.assert_array_equal(columns, [[10, np.nan], [20, 30]])
    assert table.row_numbers == [4, 5]


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    rows = [["Title"], [], [None, "Hours", "Crack"], [None, datetime.timedelta(hours=30), 1.234]]
    workbook(path, notes=[["Read me"]], data=rows)
    assert values(read_table(path, FIELDS)) == ([30], [1.234])
    workbook(path, one=rows, two=[["hours", "crack"], [1, "=1+1"]])
    with pytest.raises(InputError, match=r"several sheets.*'one', 'two'"):
        read_table(path, FIELDS)
    assert values(read_table(path, FIELDS, sheet=1)) == ([30], [1.234])
    with pytest.raises(InputError, match="recalculate"):
        read_table(path, FIELDS, sheet="TWO").numbers("crack", blanks=True)


def test_a_cell_shown_as_a_percentage_is_divided_once(tmp_path):
    path = tmp_path / "book.xlsx"
    book = workbook(path, data=[["a", "POD (%)"], [1, 0.5], [2, 90]])
    book["data"]["B2"].number_format = "0%"
    book.save(path)
    assert read_table(path, [Field("a"), Field("pod", unit="1")])["pod"].tolist() == [0.5, 0.9]


def test_limits(read, tmp_path, monkeypatch):
    workbook(tmp_path / "book.xlsx", data=[["hours", "crack"], [1, 2]])
    monkeypatch.setattr(limits, "TABLE_ROWS", 1)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100)
    with pytest.raises(InputError, match="limit of 1 rows"):
        read(CLEAN)
    with pytest.raises(InputError, match="unpacks"):
        read_table(tmp_path / "book.xlsx", FIELDS)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_grouped_numbers_come_back(number, marks):
    text = f"{number:,.4f}".translate(str.maketrans(",.", marks))
    assert value_of(text, marks[1]) == float(f"{number:.4f}")


def test_fortran_drops_the_letter_before_three_digits():
    assert value_of("0.1234-105", ".") == 0.1234e-105
