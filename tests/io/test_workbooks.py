"""Workbooks as people and programs make them."""

import datetime

import openpyxl
import pytest
import xlwt
from openpyxl.styles import Font

from riskengine import InputError
from riskengine.io.readers.findings import read_curve
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.tables.reader import Field, read_table
from tests.io.saving import STRICT, Formula, by_openpyxl, by_xlsxwriter, by_xlwt, rewritten

INF = float("inf")
LIVES = [["tail", "hours", "cracked"], ["A1", 100, "Y"], ["A2", 200, "N"]]
every_writer = pytest.mark.parametrize("writer", [by_openpyxl, by_xlsxwriter, by_xlwt])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def lives(path, **options):
    data = read_lives(path, **options)[0]
    return list(zip(data.lower, data.upper, strict=True))


def curve(path):
    return read_curve(path, "hours", "in").rows.tolist()


def edited(path, rows, edit):
    book = openpyxl.load_workbook(by_openpyxl(path, rows))
    edit(book.active)
    book.save(path)
    return path


@every_writer
@pytest.mark.parametrize(
    ("header", "merged"),
    [
        ([["Hours", "Crack (mm)", None], [None, "Length", "Depth"]], [(0, 0, 1, 0), (0, 1, 0, 2)]),
        ([[None, "Size", None], ["Hours", "a", "Depth"], ["h", "mm", "mm"]], [(0, 1, 0, 2)]),
        ([["Flight", "Crack length", "Note"], ["hours", "(mm)", None]], [(0, 2, 1, 2)]),
        ([["Growth at 120 MPa"], ["Hours", "Crack (mm)", "K"]], [(0, 0, 0, 2)]),
        ([["Time", "Crack (mm)", None], ["(h)", "measured", None]], []),
    ],
)
def test_a_header_may_take_several_rows(path, writer, header, merged):
    rows = [*header, [0, 25.4, 1], [5, 50.8, 2]]
    assert curve(writer(path, rows, merged)) == [[0, 1], [5, 2]]


@every_writer
def test_cells_merged_only_to_be_larger_are_read_once(path, writer):
    rows = [["hours", None, "cracked"], [100, None, "Y"], [], [200, None, "N"], []]
    merged = [(0, 0, 0, 1), (1, 0, 2, 1), (1, 2, 2, 2), (3, 0, 4, 1), (3, 2, 4, 2)]
    assert lives(writer(path, rows, merged)) == [(100, 100), (200, INF)]


@pytest.mark.parametrize(
    ("rows", "merged", "cause"),
    [
        (
            [["hours", "count"], [1, 40], [2, None]],
            [(1, 1, 2, 1)],
            "row 3.*each row's count or their sum",
        ),
        ([["hours", "remarks"], [1, "a"], [None, "b"]], [(1, 0, 2, 0)], 'ignore_rows="3"'),
        ([*LIVES, ["Squadron"], ["B1", 5, "Y"]], [(3, 0, 3, 2)], "row 4.*a heading"),
        ([["Sizes (mm)"], ["hours", "hours"], [1, 2]], [(0, 0, 0, 1)], "could be the time column"),
    ],
)
def test_a_merge_that_could_mean_two_things_is_refused(path, rows, merged, cause):
    with pytest.raises(InputError, match=cause):
        lives(by_openpyxl(path, rows, merged))


@every_writer
@pytest.mark.parametrize("cell", [(1, 0), (1, 1), (1, 2)])
def test_a_formula_that_was_never_calculated_is_refused(path, writer, cell):
    rows = [row[:] for row in LIVES]
    rows[cell[0]][cell[1]] = Formula("=IF(B3>0,1,2)")
    with pytest.raises(InputError, match=r"row 2.*recalculate"):
        lives(writer(path, rows))


@pytest.mark.parametrize(
    "changes",
    [
        {b' fullCalcOnLoad="1"': b""},  # Opened and saved again, but not recalculated.
        {b'<c r="B2">': b'<c r="B2" t="str">', b"<v>0</v>": b""},
        {b"<v>0</v>": b"<v/>"},
        {b'<c r="B2">': b"<c>"},
    ],
)
def test_other_writers_stand_ins_are_refused_too(path, changes):
    by_xlsxwriter(path, [LIVES[0], ["A1", Formula("=B3-100"), "N"], LIVES[2]])
    with pytest.raises(InputError, match="recalculate"):
        lives(rewritten(path, changes))


def test_formulas_with_their_values_are_read_though_one_is_0(path):
    rows = [["hours", "crack"], [Formula("=B2-1", 0), 1], [Formula("=SUM(B2:B3)", 3), 2]]
    assert curve(by_xlsxwriter(path, rows)) == [[0, 1], [3, 2]]
    rows[1][0] = Formula("=INT(0.5)", 0)
    read = read_curve(by_xlsxwriter(path, rows), "hours", "in")
    (warning,) = read.read_log.warnings
    assert warning.code == "formula-saved-as-zero" and "A2" in warning


def test_a_failed_formula_in_a_column_that_is_not_read_does_no_harm(path):
    rows = [[*LIVES[0], "cost"], [*LIVES[1], Formula("=B2*2")], [*LIVES[2], "#DIV/0!"]]
    assert lives(by_openpyxl(path, rows)) == [(100, 100), (200, INF)]


@pytest.mark.parametrize(
    "error", ["#N/A", "#NV", "#WERT!", "#N/D", "#¡VALOR!", "#Н/Д", "#ДЕЛ/0!", "Err:502"]
)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_an_error_cell_is_refused_in_any_language(path, error, place):
    rows = [*LIVES, ["A3", 300, "Y"]]
    rows[3][place] = error
    with pytest.raises(InputError, match=r"row 4.*spreadsheet's error"):
        lives(by_xlsxwriter(path, rows))


def test_strict_ooxml(path):
    assert lives(rewritten(by_xlsxwriter(path, LIVES), STRICT)) == [(100, 100), (200, INF)]


def test_an_xls_keeps_its_dates_durations_percentages_and_errors(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    cells = [(datetime.date(2026, 2, 1), "DD/MM/YY"), (1.25, "[h]:mm"), (0.5, "0%")]
    for place, (header, (value, shown)) in enumerate(
        zip(("day", "hours", "pod (%)"), cells, strict=True)
    ):
        sheet.write(0, place, header)
        sheet.write(1, place, value, xlwt.easyxf(num_format_str=shown))
    sheet.write(0, 3, "usage")
    sheet.row(1).set_cell_error(3, 0x2A)
    book.save(str(path))
    fields = [
        Field("day", "date"),
        Field("hours"),
        Field("pod", unit="1"),
        Field("usage", blanks=True),
    ]
    table = read_table(path, fields)
    assert (str(table["day"][0]), table["hours"][0], table["pod"][0]) == ("2026-02-01", 30, 0.5)
    with pytest.raises(InputError, match="#N/A"):
        table["usage"]


def test_a_unit_that_only_the_number_format_shows_is_converted(path):
    def show_mm(sheet):
        sheet["B2"].number_format = sheet["B3"].number_format = '0.0 "mm"'

    assert curve(edited(path, [["hours", "crack"], [0, 25.4], [5, 50.8]], show_mm)) == [
        [0, 1],
        [5, 2],
    ]


def test_hidden_and_struck_rows_are_read_and_warned_of(path):
    def mark(sheet):
        sheet.row_dimensions[2].hidden = True
        sheet["A3"].font = Font(strike=True)

    data, read_log = read_lives(edited(path, LIVES, mark))
    hidden, struck = read_log.warnings
    assert len(data.lower) == 2 and hidden.code == struck.code == "hidden-rows-read"
    assert 'ignore_rows="2"' in hidden and 'ignore_rows="3"' in struck


def test_the_other_sheets_are_logged(path):
    def add(sheet):
        sheet.parent.create_sheet("Notes").append(["Read me"])
        old = sheet.parent.create_sheet("Old")
        old.append([1, 2])
        old.sheet_state = "hidden"

    read_log = read_lives(edited(path, LIVES, add))[1]
    assert "sheet 'Notes', sheet 'Old'" in read_log.summary()
    assert read_log.warnings[0].code == "hidden-sheet-left-out"


def test_tables_side_by_side_are_chosen_by_range(path):
    by_openpyxl(path, [[*row, None, *row] for row in LIVES[:2]] + [[None] * 4 + LIVES[2]])
    with pytest.raises(InputError, match='cells="A:C" or cells="E:G"'):
        lives(path)
    assert (len(lives(path, cells="A:C")), len(lives(path, cells="E1:G3"))) == (1, 2)


@every_writer
def test_a_box_of_figures_beside_the_table_takes_no_row_from_it(path, writer):
    box = [["Fleet A", None], ["Average", 150], ["Total", 2], ["Log sd", 0.11], ["Median", 900]]
    table = [["Aircraft ID", "AFHRS", "Cracked"], *LIVES[1:], [], []]
    writer(path, [[*left, None, *right] for left, right in zip(box, table, strict=True)])
    assert lives(path) == [(100, 100), (200, INF)]
    assert lives(path, columns={"time": 5}) == lives(path)
