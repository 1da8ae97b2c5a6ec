"""Input past a stated limit is refused at once, under a cap on memory and processor time."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from riskengine.core import limits
from riskengine.io.examples import FOLDER

pytest.importorskip("resource", reason="caps on memory and time need POSIX")

# One capped process runs every command, since starting each would take longer than refusing it.
RUNNER = """
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from riskengine.cli.app import run
answers = {}
for name, arguments in json.loads(sys.argv[1]).items():
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        try:
            run(arguments)
        except SystemExit as stop:
            answers[name] = (stop.code, messages.getvalue())
print(json.dumps(answers))
"""
NESTED = '{ distribution = "mixture", weights = [1], components = [' * 30 + "0.001" + "] }" * 30
EDITS = {
    "flights": ("flights = 12000", "flights = 99999999999", "10,000,000 flights"),
    "one flight over": ("flights = 12000", "flights = 10000001", "10,000,000 flights"),
    "report points": (
        "flights = 12000",
        f"report_flights = {list(range(1, 100_002))}",
        "at most 100,000",
    ),
    "inspections": ("every = 1500", "every = 1e-9", "1,000 inspections"),
    "mixtures": ("repair = {", f"repair = {NESTED} #", "nest"),
    "file size": ("beta = [[", 'beta = "huge.csv" #', "50 MB"),
    "rows": ("beta = [[", 'beta = "long.csv" #', "1,000,000"),
    "workbook": ("beta = [[", 'beta = "packed.xlsx" #', "200 MB"),
}
WING, FLEET = FOLDER / "wing-hole.toml", FOLDER / "narrow-body" / "fleet.toml"
COMMANDS = {
    "sweep": (["sensitivity", WING, "--sweep", "max_stress.scale=1:2:1000000000"], "2,000"),
    "sweeps multiplied": (
        [
            *("sensitivity", WING, "--sweep", "max_stress.scale=1:2:1000"),
            *("--sweep", "max_stress.location=20:30:1000"),
        ],
        "2,000",
    ),
    "draws": (["bands", FOLDER / "few-findings.toml", "--draws", 10**9], "10,000"),
    "plan": (["schedule", WING, "--limit", 1e-7, "--max-inspections", 10**9], "250"),
    "replications": (["simulate", FLEET, "--replications", 10**9], "10,000"),
    "threads": (["sfpof", WING, "--threads", 10**9], "256"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(100 * limits.FILE_BYTES)
    (folder / "long.csv").write_bytes(b"1,1\n" * (5 * limits.TABLE_ROWS))
    with zipfile.ZipFile(
        folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(limits.UNPACKED_WORKBOOK_BYTES // 10**7 + 1):
                sheet.write(b" " * 10**7)
    text = (FOLDER / "wing-hole.toml").read_text(encoding="utf-8")
    commands = {}
    for name, (old, new, _) in EDITS.items():
        assert old in text
        (folder / f"{name}.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
        commands[name] = ["sfpof", f"{name}.toml"]
    commands |= {name: [str(word) for word in words] for name, (words, _) in COMMANDS.items()}
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", RUNNER, json.dumps(commands)]
    done = subprocess.run(command, capture_output=True, check=True, cwd=folder, env=environment)
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", [*EDITS, *COMMANDS])
def test_too_much_is_refused_and_the_limit_is_named(answers, name):
    status, message = answers[name]
    assert status == 2
    assert (EDITS | COMMANDS)[name][-1] in message
    assert "Fix:" in message
