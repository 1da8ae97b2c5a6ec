import csv
import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
import xarray as xr

from riskengine import load_case, load_result, save_result, sfpof


@pytest.fixture
def case(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init").status == 0
    return Path("case.toml")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_a_new_user_gets_a_table_a_result_a_plot_and_a_spreadsheet(cli, case):
    checked = cli("check", case)
    assert "is valid, with 1 warning" in checked.out
    assert "independent-misses-matter" in checked.err
    run = cli(
        "sfpof", case, "--output", "r.h5", "--plot", "r.png", "--csv", "r.csv", "--limit", "1e-6"
    )
    assert run.status == 0
    assert "First above 1e-06" in run.out
    assert len(run.out.splitlines()) < 45
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    with xr.open_dataset("r.h5") as result, h5py.File("r.h5") as raw:
        assert result["sfpof"].dims == ("sfpof_method", "flight")
        assert result["detected"].dims == ("sfpof_method", "inspection")
        assert raw.attrs["format_version"] == 1
        with open("r.csv", encoding="utf-8-sig", newline="") as file:
            exported = [float(row["sfpof_freudenthal"]) for row in csv.DictReader(file)]
        assert exported == raw["sfpof"][-1].tolist()


def test_the_first_example_has_no_warning_once_it_gives_a_correlation(cli, case):
    edit(case, "probability = 0.98", "correlation = 0.5\nprobability = 0.98")
    assert "no warnings" in cli("check", case).out


def test_json_is_the_only_output(cli, case):
    answer = cli("sfpof", case, "--json", "--method", "lincoln").json
    assert list(answer["sfpof"]) == ["lincoln"]
    assert answer["summary"]["lincoln"]["peak"] == pytest.approx(max(answer["sfpof"]["lincoln"]))


def test_a_result_alone_reruns_to_the_same_answer(cli, shared, tmp_path):
    shutil.copytree(shared / "benchmarks" / "cp4", tmp_path / "cp4", copy_function=shutil.copyfile)
    (tmp_path / "cp4").chmod(0o755)
    cli("sfpof", tmp_path / "cp4" / "case.toml", "-o", tmp_path / "first.h5")
    shutil.rmtree(tmp_path / "cp4")
    assert cli("sfpof", tmp_path / "first.h5", "-o", tmp_path / "second.h5").status == 0
    xr.testing.assert_identical(
        load_result(tmp_path / "first.h5"), load_result(tmp_path / "second.h5")
    )


def test_init_overwrites_nothing_unless_forced(cli, case):
    case.write_text("mine", encoding="utf-8")
    assert cli("init").status == 2
    assert case.read_text(encoding="utf-8") == "mine"
    assert cli("init", "--force").status == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sigma = 0.75", "sigmaa = 0.75", ["eifs.sigmaa", "write sigma"]),
        ("scale = 1.1", "scale = -1.1", ["max_stress.scale", "-1.1", "above 0"]),
        ("median = 0.0008", "median = nan", ["eifs.median", "finite"]),
        ("[16000, 0.005]", "[16000, 0.0005]", ["growth.table", "shrinks in data row 5"]),
        ("[1.2, 1.1]]", "[0.7, 1.1]]", ["strength.beta", "short of the critical size"]),
        ("beta = [[0, 3.0]", 'beta = "gone.csv" #', ["strength.beta", "gone.csv", "no such file"]),
        ('length = "in"', 'length = "feet"', ["units.length", "'mm'"]),
        ("[usage]", "[usage", ["not valid TOML", "line"]),
    ],
)
def test_bad_input_names_the_file_field_and_fix_and_spares_the_earlier_result(
    cli, case, old, new, words
):
    Path("r.h5").write_bytes(b"earlier")
    edit(case, old, new)
    for run in (cli("sfpof", case, "-o", "r.h5"), cli("check", case)):
        assert (run.status, run.out) == (2, "")
        assert all(word in run.err for word in ["case.toml", "Fix:", *words]), run.err
    assert Path("r.h5").read_bytes() == b"earlier"


@pytest.mark.parametrize(
    "flags",
    [
        ("-o", "case.toml"),
        ("-o", "no/r.h5"),
        ("-o", "."),
        ("--plot", "r.bmp"),
        ("--tolerance", "0"),
        ("--method", "x"),
    ],
)
def test_bad_flags_are_refused(cli, case, flags):
    before = case.read_bytes()
    run = cli("sfpof", case, *flags)
    assert (run.status, case.read_bytes()) == (2, before)
    assert "Fix:" in run.err


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (OSError(errno.ENOSPC, "full"), 2),
        (PermissionError(errno.EACCES, "denied"), 2),
        (KeyboardInterrupt(), 130),
    ],
)
def test_a_write_that_fails_half_way_leaves_the_earlier_result_whole(
    cli, case, monkeypatch, fault, status
):
    cli("sfpof", case, "-o", "r.h5")
    earlier, write = Path("r.h5").read_bytes(), Path.write_bytes

    def write_half(path, data):
        write(path, data[: len(data) // 2])
        raise fault

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert cli("sfpof", case, "-o", "r.h5", "--method", "lincoln").status == status
    assert Path("r.h5").read_bytes() == earlier
    assert sorted(os.listdir()) == ["case.toml", "r.h5"]


def test_a_newer_format_is_refused_by_name(cli, case):
    save_result(
        sfpof(load_case(case)).assign_attrs(format_version=2, riskengine_version="9.0"), "r.h5"
    )
    run = cli("sfpof", "r.h5")
    assert run.status == 2
    assert "format_version: is 2, written by riskengine 9.0" in run.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_case_files_in_windows_encodings(case, encoding):
    edit(case, "Lower wing", "Flügel")
    expected = load_case(case)
    case.write_bytes(case.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_case(case) == expected


def test_a_console_in_a_legacy_code_page_takes_any_title(case):
    edit(case, "Lower wing", "Крыло σ")
    command = [sys.executable, "-m", "riskengine", "sfpof", case]
    environment = {**os.environ, "PYTHONIOENCODING": "cp437"}
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    assert "\\u043e σ skin" in done.stdout.decode("cp437")
