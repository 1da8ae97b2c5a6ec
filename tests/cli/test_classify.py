"""`riskengine classify`, and the CP-140 study."""

import pytest

from riskengine import load_case, save_result, sfpof
from riskengine.io.examples import FOLDER
from validation.checks import cp140

HAZARD = ("--aircraft", "military", "--severity", "B")


def test_the_cp140_study_meets_every_comparison(tmp_path):
    rows = list(cp140.comparisons(tmp_path, tmp_path))
    assert len(rows) == 18
    assert [row for row in rows if not row.passed] == []


@pytest.mark.parametrize(
    ("chance", "verdict"),
    [
        (6.5e-8, ("B4", "low", True)),
        (2.1e-6, ("B3", "medium", True)),
        (1e-5, ("B2", "high", False)),
    ],
)
def test_one_value(cli, chance, verdict):
    answer = cli("classify", "--sfhpof", chance, *HAZARD, "--json").json
    assert (answer["index"], answer["risk"], answer["confirmed"]) == verdict
    assert ("unconfirmed" in cli("classify", "--sfhpof", chance, *HAZARD).out) != verdict[2]


def test_each_scheme_has_its_own_exposure(cli):
    given = ("--sfpof", 2e-6, "--hours-per-flight", 10, "--life-pof", 0.01)
    answer = cli("classify", *given, *HAZARD, "--json").json
    assert (answer["index"], answer["exposure"]) == ("B4", "per flight hour")
    assert [answer["usaf"][key] for key in ("band", "exposure")] == ["limit exposure", "per flight"]
    assert answer["mil_std_882d"]["band"] == "probable"


def test_a_result_file(cli, tmp_path):
    save_result(sfpof(load_case(FOLDER / "cp140" / "cp140.toml")), tmp_path / "r.h5")
    answer = cli("classify", tmp_path / "r.h5", *HAZARD, "--at", 22162, "--json").json
    assert (answer["index"], answer["peak_hours"], answer["at"][0]["index"]) == ("B3", 24500, "B4")
    hours = {row["index"]: row["hours"] for row in answer["entries"] if "index" in row}
    assert hours["B4"] < 22162 < hours["B3"] < 24500
    assert hours["B2"] is None
    assert "B2 high*" in cli("classify", tmp_path / "r.h5", *HAZARD).out


def test_an_authoritys_matrix_replaces_the_provisional_one(cli, tmp_path):
    file = tmp_path / "ours.toml"
    assert cli("classify", "--write-matrix", file).status == 0
    text = file.read_text("utf-8").replace('"high"', '"serious"').replace('["B3", "B4"]', '"all"')
    file.write_text(text, encoding="utf-8")
    answer = cli("classify", "--sfhpof", 1e-4, *HAZARD, "--matrix", file, "--json").json
    assert (answer["risk"], answer["confirmed"]) == ("serious", True)
    assert cli("classify", "--write-matrix", file).status == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ("--sfhpof", 1e-6),
        HAZARD,
        ("--sfhpof", "nan", *HAZARD),
        ("--sfhpof", 2, *HAZARD),
        ("--sfpof", 1e-6, *HAZARD),
        ("--sfhpof", 1e-6, "--at", 5, *HAZARD),
        ("missing.h5", *HAZARD),
        (FOLDER / "cp140" / "cp140.toml", "--hours", "inf", *HAZARD),
        (FOLDER / "cp140" / "cp140.toml", "--period", 0, *HAZARD),
        (FOLDER / "cp140" / "cp140.toml", "--method", "best", *HAZARD),
    ],
)
def test_bad_input_exits_2(cli, arguments):
    run = cli("classify", *arguments)
    assert (run.status, run.out) == (2, "")
    assert "Fix:" in run.err
