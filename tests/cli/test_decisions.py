"""The schedule, update, sensitivity and bands commands, with their files and plots."""

import csv

import pytest

from riskengine import load_case, load_result, save_case, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.io.examples import FOLDER
from validation.checks.bands import case_with
from validation.decision_cases import every_flight, short_case


@pytest.fixture
def path(tmp_path):
    save_case(short_case(title="Hole $5 \\frac{"), tmp_path / "case.toml")
    return tmp_path / "case.toml"


@pytest.fixture
def outputs(tmp_path):
    """Options that write all three files, and a function that reads the table back."""
    names = {"--output": "out.h5", "--plot": "out.svg", "--csv": "out.csv"}

    def written():
        assert "<svg" in (tmp_path / "out.svg").read_text(encoding="utf-8")
        lines = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
        return load_result(tmp_path / "out.h5"), list(csv.DictReader(lines))

    return [item for option, name in names.items() for item in (option, tmp_path / name)], written


def test_schedule_writes_a_case_that_reproduces_the_plan(cli, path, tmp_path):
    plan = tmp_path / "plan.toml"
    run = cli("schedule", path, "--limit", 1e-6, "--method", "prof-v3.2", "--json", "-o", plan)
    assert run.status == 0 and run.json["is_confirmed"]
    case = load_case(plan)
    assert sfpof(case)["inspection"].values.tolist() == run.json["inspections"] != []
    assert every_flight(case, "prof-v3.2").max() <= 1e-6


def test_schedule_with_visits_in_hours_and_costs(cli, path, outputs):
    options, written = outputs
    prices = ("--inspection-cost", 100, "--repair-cost", 50, "--failure-cost", 1e4)
    run = cli("schedule", path, "--visit-every", "150h", "--horizon", "1400h", *prices, *options)
    assert run.status == 0 and "the lowest of all plans at these visits" in run.out
    result, rows = written()
    assert [int(row["flight"]) for row in rows] == result["inspection"].values.tolist()
    assert {int(row["flight"]) % 75 for row in rows} == {0}


def test_schedule_prints_a_repeat_interval(cli, path):
    run = cli("schedule", path, "--repeat", "--first", "900h", "--horizon", 700, "--no-confirm")
    assert "First after flight 450 (900 h), then every" in run.out and "Confirmed" not in run.out


def test_no_plan_is_not_an_empty_plan(cli, path, tmp_path):
    run = cli("schedule", path, "--visits", "900,950", "--json", "-o", tmp_path / "plan.toml")
    assert (run.status, run.json["feasible"], run.json["inspections"]) == (2, False, None)
    assert "before the first visit" in run.err and not (tmp_path / "plan.toml").exists()


def test_update_on_the_example(cli, outputs):
    options, written = outputs
    run = cli("update", FOLDER / "aircraft-history.toml", "--method", "freudenthal", *options)
    assert (
        run.status == 0 and "Today is 12,600 h (flight 8,400)" in run.out and "0.02 in" in run.out
    )
    result, rows = written()
    assert [float(row["sfpof"]) for row in rows] == result["sfpof"].values.ravel().tolist()


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        (("--vary", "eifs.median", "--vary", "growth.rate=1e-5,0.005"), "tornado", ">4,000"),
        (
            ("--sweep", "eifs.median=0.004:0.006:3", "--sweep", "growth.time=hours"),
            "sweep",
            "3 cases",
        ),
        (("--drivers", "--flight", "1600h"), "drivers", "on flight 800"),
    ],
)
def test_sensitivity(cli, path, outputs, arguments, kind, words):
    options, written = outputs
    run = cli("sensitivity", path, *arguments, *options)
    assert run.status == 0 and words in run.out
    result, rows = written()
    assert result.attrs["kind"] == kind and len(rows) >= 4


def test_sensitivity_as_json(cli, path):
    assert cli("sensitivity", path, "--keys", "--json").json["keys"]["eifs.median"] == 0.005
    answer = cli("sensitivity", path, "--vary", "eifs.sigma", "--json").json
    assert answer["input"] == ["eifs.sigma"] and answer["dimensions"]["sfpof"] == ["input", "side"]
    assert answer["log10_change"][0][0] < 0 < answer["log10_change"][0][1]


def test_bands(cli, tmp_path, outputs):
    options, written = outputs
    save_case(case_with({"findings": [(600, 0.05), (700, 0.06), (500, 0, 9)]}), tmp_path / "a.toml")
    run = cli("bands", tmp_path / "a.toml", "--draws", 100, *options)
    assert run.status == 0 and "90% confidence" in run.out and "2 cracks" in run.err
    result, rows = written()
    assert "band-few-cracks" in [each.code for each in from_attributes(result.attrs)]
    assert [float(row["sfpof_band"]) for row in rows] == result[
        "sfpof_band"
    ].values.ravel().tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("schedule", "--limit", "nan"), "--limit: "),
        (("schedule", "--visits", "1,x"), "--visits: 'x'"),
        (("schedule", "--visit-every", "0"), "--visit-every"),
        (("schedule", "--visits", "5", "--visit-every", "5"), "cannot go with"),
        (("schedule", "--horizon", "1e99h"), "--horizon"),
        (("schedule", "--failure-cost", "5"), "--inspection-cost: is missing"),
        (("schedule", "--inspection-cost", "a=1", "--inspection-cost", "a=2"), "twice"),
        (("schedule", "--max-inspections", "1"), "raise --max-inspections"),
        (("schedule", "--first", "500"), "add --repeat"),
        (("schedule", "--tolerance", "5"), "error: --tolerance"),
        (("bands", "--confidence", "0.99"), "error: --draws"),
        (("sensitivity", "--vary", "eifs.mediam"), "--keys"),
        (("sensitivity", "--sweep", "eifs.median=1,1"), "error: --sweep: eifs.median"),
        (("update",), "case.toml: history: is missing"),
        (("update", "--method", "x"), "error: --method:"),
        (("bands",), "case.toml: eifs"),
        (("sensitivity", "--sweep", "eifs.median=1:2:1e9"), "--sweep"),
        (("sensitivity", "--sweep", "eifs.median"), "--sweep"),
        (("sensitivity", "--sweep", "eifs.median=1", "--drivers"), "has no effect"),
        (("sensitivity", "--vary", "eifs.median=1"), "--vary"),
        (("sensitivity", "--csv", "a.txt"), "kind of table"),
    ],
)
def test_bad_input(cli, path, arguments, words):
    run = cli(arguments[0], path, *arguments[1:])
    assert run.status == 2 and words in run.err


def test_the_case_is_never_overwritten(cli, path):
    assert "is also an input" in cli("schedule", path, "-o", path).err
