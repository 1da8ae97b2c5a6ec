"""Mistakes that a new user makes, across the commands."""

import shutil

import pytest

from riskengine.io.examples import FOLDER

HAZARD = ("--aircraft", "military", "--severity", "B")
WING, FLEET = FOLDER / "wing-hole.toml", FOLDER / "narrow-body" / "fleet.toml"
MAXIMA = ("fit", "stress", FOLDER / "cp140" / "exceedances.csv", "--maxima", "--per", "flight")


def codes(run):
    return [each["code"] for each in run.json["diagnostics"]]


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        (("sfpof", FLEET), "riskengine simulate"),
        (("simulate", WING), "riskengine sfpof"),
        (("sfpof", FOLDER / "fleet-batch" / "fleet.csv"), "riskengine batch"),
        (("sfpof", FOLDER / "cp140"), "a file inside it"),
        (("sfpof", WING, "--output", "r.csv"), "--csv"),
        (("schedule", WING, "--output", "plan.png"), "--plot"),
        (MAXIMA, "--block-hours"),
    ],
)
def test_the_wrong_kind_of_file_names_the_way_out(cli, tmp_path, monkeypatch, command, advice):
    monkeypatch.chdir(tmp_path)
    run = cli(*command)
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert advice in run.err


def test_a_misspelt_header_does_not_drop_its_column(cli, tmp_path):
    shutil.copyfile(WING, tmp_path / "wing.toml")
    table = tmp_path / "fleet.csv"
    table.write_text("tail,location,hours,useage\n101,wing,5000,1.4\n", encoding="utf-8")
    run = cli("batch", table, *HAZARD, "--strict")
    assert run.status == 3 and "[column-not-used]" in run.err
    assert "--column usage=useage" in run.err
    assert "--ignore-column useage" in run.err


def test_a_time_past_the_horizon_extends_the_life_and_the_index(cli):
    own, later = (cli("classify", WING, *HAZARD, *at, "--json") for at in ((), ("--at", 22500)))
    assert (own.json["index"], later.json["index"]) == ("B3", "B2")
    assert later.json["end_hours"] == later.json["horizon_hours"] == 22500
    assert "horizon-extended" in codes(later)


def test_a_life_fit_says_that_it_ignores_crack_sizes(cli):
    run = cli("fit", "life", FOLDER / "field-data" / "fleet.csv", "--json")
    assert "crack-sizes-ignored" in codes(run)


def test_the_table_shows_the_peak_among_many_inspections(cli):
    path = FOLDER / "repair-types.toml"
    table = cli("sfpof", path).out.partition("Share found")[0]
    for found in cli("sfpof", path, "--json").json["summary"].values():
        assert f"{found['peak']:.3e}" in table
