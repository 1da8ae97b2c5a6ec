"""`riskengine check` takes every kind of input, and a table's read log goes wherever it does."""

from pathlib import Path

import pytest

import riskengine
from riskengine.io.examples import FOLDER

RESULTS = Path(__file__).parents[1] / "fixtures" / "version-1" / "results"
GROWTH = """
units = { length = "m", stress = "MPa" }
geometry = { kind = "centre", width = 0.15 }
strength = { critical_crack = 0.05 }

[growth]
law = "paris"
coefficient = 3e-11
exponent = 3.2
initial_crack = 0.009
block_flights = 1
spectrum = [[60, 0, 1]]
"""


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (FOLDER / "narrow-body" / "fleet.toml", "fleet simulation"),
        (FOLDER / "narrow-body" / "elements.csv", "table of elements"),
        (FOLDER / "fleet-batch" / "fleet.csv", "fleet table"),
        (FOLDER / "fleet-study" / "study.toml", "study"),
        (RESULTS / "tornado.h5", "tornado result"),
        (RESULTS / "batch.h5", "batch result"),
    ],
)
def test_each_kind_is_known(cli, path, kind):
    answer = cli("check", path, "--json").json
    assert (answer["valid"], answer["kind"]) == (True, kind)
    assert bool(answer.get("tables")) == (path.suffix != ".h5")


def test_a_growth_case_and_a_matrix(cli, tmp_path):
    (tmp_path / "grow.toml").write_text(GROWTH, encoding="utf-8")
    cycles = cli("grow", tmp_path / "grow.toml", "--json").json["cycles"]
    assert f"{cycles:,.0f}" in cli("check", tmp_path / "grow.toml").out
    cli("classify", "--write-matrix", matrix := tmp_path / "ours.toml")
    assert "risk matrix" in cli("check", matrix).out
    matrix.write_text(matrix.read_text("utf-8").replace('1 = ["extremely', '1 = ["very'), "utf-8")
    run = cli("check", matrix)
    assert run.status == 2 and "level.1" in run.err


def test_a_fleet_table_whose_row_makes_no_case_fails(cli, in_hours):
    Path("fleet.csv").write_text("tail,hours,case\nA,10,rib.toml\nB,20,gone.toml\n", "utf-8")
    run = cli("check", "fleet.csv")
    assert run.status == 2
    assert "gone.toml" in run.err and "1 of 2 rows" in run.err


@pytest.fixture
def tabled(in_hours):
    rows = "flights,crack (mm),remarks\n0,0.0254,\n70,0.254,ok\n130,2.54,\n170,25.4,\n"
    Path("growth.csv").write_text(rows, "utf-8")
    text = in_hours.read_text("utf-8")
    start = text.index("table = [", text.index("[growth]"))
    end = text.index("\n]\n", start) + 3
    in_hours.write_text(f'{text[:start]}table = "growth.csv"\n{text[end:]}', "utf-8")
    return in_hours


def test_a_table_s_read_log_is_printed_kept_and_shown_in_full(cli, tabled, monkeypatch):
    run = cli("sfpof", tabled, "-o", "r.h5", "--json")
    assert "Read growth.csv (growth.table): 4 rows" in run.err
    assert run.json["tables"][0]["count"] == 4
    Path("growth.csv").unlink()
    assert "'remarks'" in cli("check", "r.h5").out
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    assert "left out" in riskengine.report.html_report("r.h5").html


def test_python_gets_the_warnings_of_the_command(cli, make_case, tmp_path):
    slipped = make_case(units={"length": "in", "stress": "psi"}, history={"flights": 10})
    riskengine.save_case(slipped, tmp_path / "slipped.toml")
    printed = cli("sfpof", tmp_path / "slipped.toml", "--json").json
    assert "unusual-value" in [each["code"] for each in printed["diagnostics"]]
    in_python = riskengine.sfpof(slipped).attrs["warnings"].splitlines()
    assert sorted(in_python) == sorted("\n".join(printed["warnings"]).splitlines())


def test_init_names_the_file_that_it_wrote_in_the_next_step(cli, tmp_path):
    run = cli("init", tmp_path / "mine.toml", "--example", "aircraft-history")
    assert f"riskengine update {tmp_path / 'mine.toml'} " in run.err
    assert "--force" in cli("init", tmp_path / "mine.toml").err
    assert "--example: 'wing'" in cli("init", tmp_path / "other.toml", "--example", "wing").err
