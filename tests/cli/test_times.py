"""Times take a unit, and a bare number keeps its meaning."""

import time

import pytest

from riskengine import InputError
from riskengine.cli import console
from riskengine.cli.times import Times, parse_time
from riskengine.report.words import Clock, chance, hours, number, whole

HAZARD = ("--aircraft", "military", "--severity", "B")


def times_without_unit(run):
    return [each for each in run.json["diagnostics"] if each["code"] == "time-without-unit"]


@pytest.mark.parametrize(
    ("text", "flights"),
    [
        ("9000h", 4500),
        ("6000f", 6000),
        (" 9e3 H ", 4500),
        ("90 hours", 45),
        ("7 flights", 7),
        ("5", 5),
    ],
)
def test_a_time_takes_a_unit(text, flights):
    assert Times(Clock(2.0)).flight(text, "--at") == flights


@pytest.mark.parametrize("text", ["", "h", "9,000h", "1.5f", "1.5", "-4h", "inf", "nanh", "3d"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match=r"--at: .*Fix"):
        parse_time(text, "--at", "flights")


def test_a_bare_number_warns_when_the_case_counts_in_the_other_unit(cli, in_hours):
    bare = cli("sfpof", in_hours, "--horizon", "120", "--json")
    assert bare.json["flight"][-1] == 120
    assert "--horizon 120 is 240 h (120 flights)." in bare.err
    warning = times_without_unit(bare)[0]
    assert warning["subjects"] == ["--horizon"] and "120h" in warning["message"]
    for text, last in (("120h", 60), ("120f", 120)):
        run = cli("sfpof", in_hours, "--horizon", text, "--json")
        assert run.json["flight"][-1] == last
        assert not times_without_unit(run)


def test_classify_reads_bare_hours_and_takes_flights(cli, in_hours):
    bare = cli("classify", in_hours, *HAZARD, "--hours", 40, "--period", 60, "--at", 80, "--json")
    flown = ("--hours", "20f", "--period", "30f", "--at", "40f")
    assert bare.json == cli("classify", in_hours, *HAZARD, *flown, "--json").json
    assert (bare.json["current_hours"], bare.json["end_hours"]) == (40, 100)
    assert not times_without_unit(bare)


def test_the_case_s_unit_comes_first(cli, in_hours):
    assert "Over every flight to 200 h (flight 100)" in cli("sfpof", in_hours).out
    assert Clock(1.5).at(12_000) == "flight 12,000 (18,000 h)"


def test_thousands_look_the_same():
    assert {whole(12_500), hours(12_500.2), number(12_500.0), number(12_500.04, 4)} == {"12,500"}
    assert (hours(999.7), number(0.00012), chance(9.9999e-8, 3)) == ("1,000", "0.00012", "9.99e-08")


def test_progress_shows_only_after_a_while_and_with_no_callback(capsys, monkeypatch):
    with console.progress("Solving") as advance:
        advance(5, 5)
    assert not capsys.readouterr().err
    monkeypatch.setattr(console, "QUIET_SECONDS", 0)
    with console.progress("Solving") as advance:
        while not (shown := capsys.readouterr().err):
            time.sleep(0.01)
        advance(2_000, 2_000)
    assert shown.startswith("Solving...")
    assert "Solving: 100%" in capsys.readouterr().err
