"""Outputs that cannot be written are found first, and an answer is never lost."""

import datetime
import errno
import os
import subprocess
import sys
from pathlib import Path

import h5py
import openpyxl
import pytest
import xarray as xr

import riskengine
from riskengine.io.formats.spreadsheet import write_table
from riskengine.solver import dispatch


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(dispatch, "sfpof", lambda *_, **__: pytest.fail("it was solved"))


def lock_as_windows_does(monkeypatch, name):
    """No program may write to the file, or rename another onto it."""
    opener, replace = Path.open, Path.replace

    def guarded_open(path, mode="r", *args, **options):
        if path.name == name and mode not in ("r", "rb"):
            raise PermissionError(errno.EACCES, "in use")
        return opener(path, mode, *args, **options)

    def guarded_replace(path, target):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "open", guarded_open)
    monkeypatch.setattr(Path, "replace", guarded_replace)


@pytest.mark.usefixtures("unsolved")
@pytest.mark.parametrize("lock", [None, "~$r.xlsx", ".~lock.r.xlsx#"])
def test_an_open_workbook_is_found_before_solving(cli, in_hours, monkeypatch, lock):
    Path("r.xlsx").write_bytes(b"earlier")
    if lock is None or os.name == "nt":
        lock_as_windows_does(monkeypatch, "r.xlsx")
    else:
        Path(lock).touch()
    run = cli("sfpof", in_hours, "--csv", "r.xlsx")
    assert (run.status, Path("r.xlsx").read_bytes()) == (2, b"earlier")
    assert "r.xlsx: is open" in run.err


def test_a_workbook_opened_during_the_solve_gets_the_new_one_beside_it(cli, in_hours, monkeypatch):
    Path("r.xlsx").write_bytes(b"earlier")
    solve = dispatch.sfpof

    def open_it_meanwhile(*args, **options):
        lock_as_windows_does(monkeypatch, "r.xlsx")
        return solve(*args, **options)

    monkeypatch.setattr(dispatch, "sfpof", open_it_meanwhile)
    run = cli("sfpof", in_hours, "--csv", "r.xlsx", "-o", "r.h5")
    assert run.status == 2
    assert "Verdict" in run.out and "the new one is r-1.xlsx" in run.err
    assert Path("r.xlsx").read_bytes() == b"earlier"
    book = openpyxl.load_workbook("r-1.xlsx")
    stored = riskengine.load_result("r.h5")["sfpof"].values[0]
    assert [cell.value for cell in book["Table"]["C"][1:]] == pytest.approx(
        stored, rel=1e-14, abs=0
    )
    assert book["About"]["A3"].value == "verdict"


@pytest.mark.usefixtures("unsolved")
def test_names_that_differ_only_in_letter_case_are_refused(cli, in_hours):
    run = cli("sfpof", in_hours, "-o", "RIB.toml")
    assert run.status == 2 and "only in letter case" in run.err
    tables = ("--summary", "all.csv", "--aircraft-summary", "ALL.csv")
    run = cli("batch", in_hours, "--aircraft", "uav", "--severity", "B", *tables)
    assert run.status == 2 and "only in letter case" in run.err


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
def test_a_full_disk_under_a_workbook_is_one_plain_error(in_hours):
    import resource

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000, 1_000))

    code = "import sys; from riskengine.cli.app import run; run(sys.argv[1:])"
    value = ("--sfhpof", "1e-6", "--aircraft", "uav", "--severity", "B", "--csv", "r.xlsx")
    command = [sys.executable, "-B", "-c", code, "classify", *value]
    package = {"PYTHONPATH": str(Path(riskengine.__file__).parents[1])}
    done = subprocess.run(
        command, capture_output=True, text=True, preexec_fn=fill_the_disk, env=os.environ | package
    )
    assert done.returncode == 2 and "RARM" in done.stdout
    assert (
        done.stderr.startswith("error: r.xlsx: cannot be written") and done.stderr.count("\n") == 1
    )
    assert os.listdir() == ["rib.toml"]


def test_a_result_that_is_held_open_is_sound(cli, in_hours):
    cli("sfpof", in_hours, "-o", "r.h5")
    expected = riskengine.load_result("r.h5")
    code = "import h5py; file = h5py.File('r.h5', 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as holder:
        holder.stdout.readline()
        try:
            with pytest.raises(OSError):
                h5py.File("r.h5", "r", locking=True)
            xr.testing.assert_identical(riskengine.load_result("r.h5"), expected)
        finally:
            holder.communicate(b"\n")


def test_a_date_is_a_date_in_a_workbook(tmp_path):
    write_table(tmp_path / "due.xlsx", ["tail", "due"], [["=1+1", datetime.date(2027, 6, 1)]])
    tail, due = openpyxl.load_workbook(tmp_path / "due.xlsx").active[2]
    assert (tail.value, tail.data_type) == ("=1+1", "s")
    assert due.value == datetime.datetime(2027, 6, 1)
