import numpy as np
import openpyxl
import pytest

from riskengine import InputError
from riskengine.io.formats.spreadsheet import write_sheets, write_table

ROW = ["=1+1", np.float64(-1e-12), np.nan, "Štec\x07"]


def test_csv_keeps_text_as_text(tmp_path):
    write_table(tmp_path / "t.csv", list("abcd"), [ROW])
    assert (tmp_path / "t.csv").read_bytes().decode() == "\ufeffa,b,c,d\r\n'=1+1,-1e-12,,Štec?\r\n"


def test_workbook_keeps_text_as_text(tmp_path):
    write_sheets(tmp_path / "t.xlsx", {"one": (list("abcd"), [ROW]), "a/b": (["x"], [])})
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames == ["one", "a_b"]
    assert [cell.value for cell in book["one"][2]] == ["=1+1", -1e-12, None, "Štec?"]
    assert book["one"]["A2"].data_type == "s"


def test_other_endings_are_refused(tmp_path):
    with pytest.raises(InputError, match="known kind"):
        write_table(tmp_path / "t.xls", ["a"], [])
