"""A flight whose SFPOF has no bound blocks a verdict that counts it, and no other."""

from pathlib import Path

import pytest

from riskengine.io.case import save_case
from riskengine.solver.quadrature import passes
from riskengine.solver.quadrature.solver import SolvedPlan
from validation.simulated_fleets import spar_case

CODE = "sfpof-unbounded"
POD = {"distribution": "lognormal", "median": 0.85, "sigma": 0.45}
RATED = ("--aircraft", "military", "--severity", "B")
# The part has flown 1,500 flights, and is followed to 3,000. Inspections divide those into spans.
PAST, NEXT, LATE = (1, 1000), (1601, 2000), (2501, 3000)
STUDY = """
case = "new.toml"
limit = 1e-7
[fleet]
table = "fleet.csv"
date = 2026-12-01
until = 2028-12-01
hours_per_year = 400
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A part whose risk is far under the limit, as a case and as a fleet of one."""
    monkeypatch.chdir(tmp_path)
    sections = {
        "analysis": {"methods": ["lincoln"], "hours": 6000},
        "inspection": [{"hours": [3200, 4000, 5000], "pod": POD, "repair": 0.03}],
    }
    history = {"hours": 3000, "pod": POD, "inspection": [{"hours": 2000}]}
    save_case(spar_case(history=history, **sections), "case.toml")
    save_case(spar_case(**sections), "new.toml")
    Path("study.toml").write_text(STUDY, "utf-8")
    Path("fleet.csv").write_text("Tail,Hours\nT1,3000\n", "utf-8")


@pytest.fixture
def unbound(monkeypatch):
    """Make the passes disagree on a span of flights, as far as the stated error goes."""
    read = SolvedPlan._read

    def on(first, last):
        def read_with_no_bound(*arguments, **keywords):
            found = read(*arguments, **keywords)
            for own in found.values():
                is_inside = (own.knots[:, 0] >= first) & (own.knots[:, -1] <= last)
                own.errors[is_inside, :, 1] += 1
                own.is_final[is_inside] = True
            return found

        monkeypatch.setattr(SolvedPlan, "_read", read_with_no_bound)

    return on


def is_blocked(run):
    assert run.status == 0, run.err
    return any(each["code"] == CODE for each in run.json["diagnostics"])


COMMANDS = [
    ("sfpof", "case.toml"),
    ("update", "case.toml"),
    ("check", "case.toml"),
    ("classify", "case.toml", *RATED),
    ("batch", "case.toml", *RATED, "--workers", 1),
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_flight_ahead_blocks(cli, unbound, command):
    unbound(*NEXT)
    run = cli(*command, "--json")
    assert is_blocked(run) and '"within"' not in run.out


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_flight_that_is_flown_does_not(cli, unbound, command):
    unbound(*PAST)
    assert not is_blocked(cli(*command, "--json"))


@pytest.mark.parametrize("command", COMMANDS[3:], ids=lambda command: command[0])
def test_nor_does_one_after_the_period_assessed(cli, unbound, command):
    unbound(*LATE)
    assert not is_blocked(cli(*command, "--period", "1000h", "--json"))


def test_a_study_is_blocked_only_up_to_its_end_date(cli, unbound):
    unbound(*LATE)
    run = cli("study", "study.toml", "--workers", 1, "--json")
    assert not is_blocked(run) and run.json["verdict"]["status"] == "within"
    unbound(*NEXT)
    run = cli("study", "study.toml", "--workers", 1, "--json")
    assert is_blocked(run) and run.json["verdict"]["status"] != "within"


def test_no_plan_flies_through_it(cli, unbound):
    unbound(1601, 3000)
    run = cli("schedule", "case.toml", "--json")
    assert run.status != 0 or run.json["verdict"]["status"] != "within"


@pytest.mark.parametrize("command", [COMMANDS[0], COMMANDS[1], COMMANDS[4]])
def test_accepting_the_block_does_not_make_the_flight_safe(cli, unbound, command):
    with open("case.toml", "a", encoding="utf-8") as file:
        file.write(f'\n[accept]\n{CODE} = "Checked by sampling."\n')
    unbound(*NEXT)
    assert cli(*command, "--json").json["verdict"]["status"] == "unproven"


def test_passes_that_really_disagree_give_the_block(cli, monkeypatch):
    """No finer pass can be afforded, and hardly any part survives to the horizon."""
    monkeypatch.setattr(passes, "MOST_WORK", 1)
    save_case(spar_case(analysis={"methods": ["freudenthal"], "hours": 60000}), "long.toml")
    assert is_blocked(cli("sfpof", "long.toml", "--json"))
