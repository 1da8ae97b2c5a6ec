"""Blocks, `[accept]` and `--strict`, in every command that gives a verdict."""

import pytest

from riskengine import load_case, load_result
from riskengine.core.diagnostics import Diagnostic
from riskengine.decision.checks import check_case
from riskengine.decision.study.checks import study_diagnostics
from riskengine.io.case import save_case
from riskengine.io.examples import FOLDER
from riskengine.io.kinds import kind_of_file
from riskengine.io.study import load_study
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.report.answer import Answer, Verdict
from riskengine.report.registry import describe
from riskengine.report.render.html import fragment
from validation.simulated_fleets import spar_case

CODE, REASON = "finding-contradicts-case", "A <b>drill</b> mark, by report LAB-12."
POD = {"distribution": "lognormal", "median": 0.85, "sigma": 0.45}
REPAIR = {"distribution": "lognormal", "median": 0.03, "sigma": 0.5}
RATED = ("--aircraft", "military", "--severity", "B")
STUDY = """
case = "case.toml"
limit = 1e-7
[fleet]
table = "fleet.csv"
date = 2026-12-01
until = 2027-06-01
hours_per_year = 300
pod = { distribution = "lognormal", median = 0.85, sigma = 0.45 }
sizing_sd = 0.2
repair = 0.03
"""


def repaired_crack(size, **sections):
    """A young part that had a crack of this size, and whose computed risk is low."""
    finding = {"hours": 3000, "size": size, "sizing_sd": 0.2, "repair": REPAIR}
    return spar_case(
        history={"hours": 3200, "pod": POD, "inspection": [finding]},
        analysis={"methods": ["lincoln"], "hours": 6000},
        inspection=[{"hours": [5000], "pod": POD, "repair": REPAIR}],
        **sections,
    )


def blocking(answer):
    return [each["code"] for each in answer["diagnostics"] if each["severity"] == "blocking"]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "command",
    [("sfpof",), ("update",), ("schedule",), ("batch", *RATED, "--workers", 1)],
)
def test_a_block_rules_out_within_until_it_is_accepted(cli, command):
    save_case(repaired_crack(4.0), "case.toml")
    name, *flags = command
    run = cli(name, "case.toml", *flags, "--json")
    assert (run.status, run.json["verdict"]["status"]) == (0, "unproven")
    assert blocking(run.json) == [CODE] and CODE in run.json["verdict"]["blocks"][0]
    assert '"within"' not in run.out
    strict = cli(name, "case.toml", *flags, "--strict")
    assert strict.status == 3 and "Blocked by:" in strict.out

    save_case(repaired_crack(4.0, accept={CODE: REASON}), "case.toml")
    run = cli(name, "case.toml", *flags, "--json", "--strict")
    assert (run.status, run.json["verdict"]["status"], blocking(run.json)) == (0, "within", [])
    assert [each["accepted"] for each in run.json["diagnostics"] if each["code"] == CODE] == [
        REASON
    ]


@pytest.mark.parametrize("command", [("check",), ("classify", *RATED)])
def test_an_answer_with_no_verdict_is_blocked_too(cli, command):
    for accept, status in ((None, 3), ({CODE: REASON}, 0), ({"inputs-implausible": REASON}, 3)):
        save_case(repaired_crack(4.0, accept=accept), "case.toml")
        assert cli(command[0], "case.toml", *command[1:], "--strict").status == status


def test_the_reason_is_printed_beside_the_signatures_of_a_stored_result(cli):
    save_case(repaired_crack(4.0, accept={CODE: REASON}), "case.toml")
    assert cli("update", "case.toml", "--output", "kept.h5").status == 0
    answer = describe(load_result("kept.h5"))
    signing = fragment(answer, detail=False).partition('<div class="signing">')[2]
    assert answer.passes
    assert signing.index("A &lt;b&gt;drill&lt;/b&gt; mark") < signing.index("Approved by")


def test_a_block_that_is_added_later_is_in_the_verdicts_own_box():
    answer = Answer(kind="any", verdict=Verdict("within", 1e-7, "All is well."))
    blocked = answer.adding(diagnostics=[Diagnostic(CODE, "Too large.")]).adding()
    box = fragment(blocked).partition('<div class="verdict unproven">')[2].partition("</div>")[0]
    assert "Too large." in box and box.count("All is well.") == 1


def test_strict_fails_an_exceeded_limit_and_bad_input_keeps_its_own_status(cli):
    save_case(spar_case(), "case.toml")
    assert cli("sfpof", "case.toml", "--strict", "--limit", 1e-12).status == 3
    assert cli("sfpof", "case.toml", "--strict", "--limit", 0.5).status == 0
    assert cli("sfpof", "missing.toml", "--strict").status == 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('finding-contradict-case = "x"', f"write {CODE}"),
        (f'{CODE} = " "', "has no reason"),
        (f"{CODE} = true", f"accept.{CODE}"),
    ],
)
def test_an_acceptance_needs_a_real_code_and_a_reason(cli, tmp_path, line, words):
    save_case(spar_case(), "case.toml")
    with (tmp_path / "case.toml").open("a") as file:
        file.write(f"\n[accept]\n{line}\n")
    run = cli("sfpof", "case.toml")
    assert run.status == 2 and words in run.err and "accept" in run.err


def test_a_contradicted_study_gives_both_counts_and_keeps_its_due_dates(cli, tmp_path):
    save_case(spar_case(), "case.toml")
    rows = ["A,5200,5000,3.0 repaired", "B,5400,5100,2.5 repaired", "C,6000,5800,NCF", "D,6000,,"]
    (tmp_path / "fleet.csv").write_text(
        "\n".join(["Tail,Hours,Last inspection (h),Finding (mm)", *rows])
    )

    def answer(more):
        (tmp_path / "study.toml").write_text(STUDY + more)
        return cli("study", "study.toml", "--workers", 1, "--json").json

    blocked, refitted = answer(""), answer("[refit]")
    assert blocked["verdict"]["status"] == "unproven"
    assert set(blocking(blocked)) == {CODE, "more-cracks-than-expected"}
    over = [
        each["tail"] for each in refitted["refit"]["options"][0]["aircraft"] if each["over_limit"]
    ]
    assert "D" in over and sorted(over) == blocked["automatic_refit"]["over_limit"]
    assert f"refitted to the fleet's findings, {len(over)} " in str(blocked["verdict"])
    assert blocked["options"][0]["aircraft"] == refitted["options"][0]["aircraft"]
    assert (refitted["verdict"]["status"], blocking(refitted)) == ("exceeded", [])

    accepted = answer(f'[accept]\n{CODE} = "Tool marks."\nmore-cracks-than-expected = "The same."')
    assert accepted["verdict"]["status"] == "within"
    assert f"findings, {len(over)} " in accepted["verdict"]["headline"]


def test_a_batch_counts_its_cracks_together(cli, tmp_path):
    """Each of these cracks alone has a chance of more than 1 in 10,000."""
    inspection = [{"hours": [13000], "pod": POD, "repair": REPAIR}]
    save_case(spar_case(inspection=inspection), "case.toml")
    for cracked, codes in ((1, []), (4, ["more-cracks-than-expected"])):
        rows = [f"T{n},8200,8000,{'1.0 repaired' if n < cracked else 'NCF'}" for n in range(8)]
        (tmp_path / "fleet.csv").write_text(
            "\n".join(["Tail,Hours,Last inspection (h),Finding (mm)", *rows])
        )
        run = cli("batch", "fleet.csv", *RATED, "--period", "100h", "--workers", 1, "--json")
        assert blocking(run.json) == codes
        assert run.json["verdict"]["status"] == ("unproven" if codes else "within")


def test_only_the_example_that_teaches_a_block_has_one():
    blocked = []
    for file in sorted(FOLDER.rglob("*.toml")):
        kind, diagnostics = kind_of_file(file), []
        if kind == "study":
            diagnostics = study_diagnostics(load_study(file))
        elif "[eifs]" in file.read_text("utf-8"):
            case = load_case(file)
            diagnostics = input_diagnostics(case) if case.history is None else check_case(case)
        if any(each.severity == "blocking" for each in diagnostics):
            blocked.append(file.relative_to(FOLDER).as_posix())
    assert blocked == ["fleet-study/study.toml"]
