"""`riskengine simulate`, on a small version of the example."""

import csv
import shutil

import pytest

from riskengine import load_result
from riskengine.io.examples import FOLDER


@pytest.fixture
def fleet(tmp_path):
    folder = shutil.copytree(FOLDER / "narrow-body", tmp_path / "fleet")
    file, table = folder / "fleet.toml", folder / "elements.csv"
    text = file.read_text(encoding="utf-8").replace("aircraft = 500", "aircraft = 20")
    file.write_text(text.replace("replications = 20", "replications = 3"), encoding="utf-8")
    rows = table.read_text(encoding="utf-8").replace("WNG-STR-CEN", "=$x^$").splitlines()
    table.write_text("\n".join(rows[:3]), encoding="utf-8")
    return file


def test_it_prints_tables_progress_and_warnings(cli, fleet, monkeypatch):
    monkeypatch.setattr("riskengine.cli.console.QUIET_SECONDS", 0)
    run = cli("simulate", fleet, "--seed", 1, "--log", "WNG-STR-FWD:3")
    assert run.status == 0
    for words in ("Failure rate per flight hour", "Against baseline", "Events of WNG-STR-FWD:3"):
        assert words in run.out
    assert run.out.isascii()
    assert "Elements simulated: 100%" in run.err
    assert "fleet-inputs-illustrative" in run.err


def test_a_result_alone_reruns_to_the_same_answer(cli, fleet, tmp_path):
    output = tmp_path / "result.h5"
    first = cli("simulate", fleet, "--seed", 7, "--json", "-o", output, "--log", "WNG-STR-FWD").json
    shutil.rmtree(fleet.parent)
    assert cli("simulate", output, "--json", "--threads", 3).json == first
    rate = load_result(output)["failure_rate"][0].sum("element").mean().item()
    assert first["programmes"][0]["totals"]["failure_rate"]["mean"] == pytest.approx(
        rate, rel=1e-9, abs=0
    )
    assert (first["seed"], first["events"][0]["event"]) == (7, "design life")


def test_it_writes_a_plot_and_tables_in_which_names_stay_text(cli, fleet, tmp_path):
    plot, table, events = (tmp_path / name for name in ("plot.png", "all.csv", "events.csv"))
    options = ("--plot", plot, "--csv", table, "--events", events, "--log", "=$x^$")
    assert cli("simulate", fleet, *options).status == 0
    assert plot.read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    assert {row["element"] for row in rows} == {"(all)", "WNG-STR-FWD", "'=$x^$"}
    assert events.read_text(encoding="utf-8").count("delivered") == 3 * 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--seed", -1), "--seed"),
        (("--replications", 10**9), "--replications"),
        (("--threads", 0), "--threads"),
        (("--log", "wng-str-fwd"), "such as WNG-STR-FWD"),
        (("--events", "e.csv"), "--events: needs an element"),
        (("--csv", "all.txt"), "kind of table"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, fleet, options, message):
    run = cli("simulate", fleet, *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert "simulated" not in run.err


def test_the_element_table_is_never_overwritten(cli, fleet):
    run = cli("simulate", fleet, "--csv", fleet.parent / "elements.csv")
    assert (run.status, "also an input" in run.err) == (2, True)
