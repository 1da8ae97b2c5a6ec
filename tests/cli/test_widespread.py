"""A fail-safe structure with a limit load, from its case file to its stored result's report."""

from riskengine import load_result, save_case
from riskengine.core.diagnostics import Diagnostic
from riskengine.report.answer import Answer
from riskengine.report.answers.risk.first_page import _doubts
from validation.widespread_exact import pair_case

LIMIT = {"limit_load": 30, "inspection_start_factor": 3, "modification_factor": 2}


def test_the_command_the_file_and_the_report_give_the_same_points(cli, tmp_path):
    case, stored, page = (tmp_path / name for name in ("case.toml", "result.h5", "report.html"))
    save_case(pair_case(900, speed=8, target_error=0.2, widespread_damage=LIMIT), case)
    answer = cli("sfpof", case, "--output", stored, "--json").json
    result = load_result(stored)
    assert answer["inspection_start_point"] == result["inspection_start_point"] > 0
    assert answer["first_failure_sfpof"]["lincoln"][0] > answer["sfpof"]["lincoln"][0]
    assert answer["flights_between_failures"] == result["flights_between_failures"].values.tolist()

    cli("report", stored, "--output", page)
    text = page.read_text(encoding="utf-8")
    for words in ("Multi-element damage", "Time between them", "recalled from memory"):
        assert words in text
    assert f"{answer['structural_modification_point']:,.0f}" in text


def test_a_modification_point_that_is_passed_is_not_crowded_off_the_first_page():
    codes = ("usage-log-stale", "usage-not-tracked", "action-overdue", "modification-point-passed")
    answer = Answer(kind="risk", diagnostics=[Diagnostic(code, f"Of {code}.") for code in codes])
    doubts = _doubts(answer, pair_case(900, speed=8))
    assert "Of modification-point-passed." in " ".join(doubts)
