"""Every fresh warning has a code of its own. `stored-warning` is only for older results."""

import dataclasses
import shlex

import pytest

import riskengine
from riskengine.core.diagnostics import catalogue
from riskengine.io.examples import FOLDER
from riskengine.io.kinds import kind_of_file
from riskengine.model.analysis import Sampling
from riskengine.solver.sampling import solver as sampling

HAZARD = "--aircraft military --severity B"
TOML_FILES = sorted(path.relative_to(FOLDER) for path in FOLDER.rglob("*.toml"))
CASES = [path.as_posix() for path in TOML_FILES if kind_of_file(FOLDER / path) == "case"]
# These can write their result, which is then reported on too.
WITH_A_RESULT = [
    *(f"sfpof {case}" for case in CASES),
    "sensitivity wing-hole.toml",
    "sensitivity wing-hole.toml --sweep eifs.median=0.0004:0.0016:2",
    "sensitivity wing-hole.toml --drivers",
    "update aircraft-history.toml",
    "bands few-findings.toml",
    f"batch fleet-batch/fleet.csv {HAZARD} --period 1000 --workers 1",
    "study fleet-study/study.toml --workers 1",
    "study fleet-study/easa.toml --workers 1",
    "simulate narrow-body/fleet.toml --seed 1 --replications 1",
]
WITHOUT_A_RESULT = [
    *(f"check {path.as_posix()}" for path in TOML_FILES),
    "check field-data/fleet.csv",
    "grow drawing-to-plan/case.toml",
    "schedule inspection-plan.toml --limit 1e-7 --method lincoln",
    f"classify cp140/cp140.toml {HAZARD} --at 22162",
    f"classify --sfhpof 2.1e-6 {HAZARD}",
    "chart field-data/fleet.csv",
    "fit life field-data/fleet.csv --compare",
    "fit pod field-data/hits.csv",
    "fit pod field-data/signals.csv --threshold 30 --floor 10 --ceiling 100",
    "fit eifs field-data/fleet.csv --growth field-data/growth.csv --crack 1",
    "fit eifs --case cp140/cp140.toml",
    "fit stress cp140/exceedances.csv --block-hours 15000",
    "fit stress field-data/maxima.csv --maxima --per flight",
    "fit growth field-data/panels.csv --per-flight 20",
]


@pytest.fixture(autouse=True)
def with_no_rendering(monkeypatch):
    """Every figure is still built. Rendering it is slow, and gives no diagnostic."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture(autouse=True)
def with_few_samples(monkeypatch):
    """A diagnostic needs its code however rough the estimate is, and a rough one gives more."""
    solve = sampling.solve

    def solve_roughly(plan, *arguments):
        analysis = plan.case.analysis
        few = (analysis.sampling or Sampling()).replace(max_samples=1_000)
        case = plan.case.model_copy(update={"analysis": analysis.replace(sampling=few)})
        return solve(dataclasses.replace(plan, case=case), *arguments)

    monkeypatch.setattr(sampling, "solve", solve_roughly)
    monkeypatch.setattr("riskengine.solver.sampling.widespread._SAMPLES", 1.0)


def assert_all_have_codes(run):
    assert run.status == 0, run.err
    own_codes = catalogue().keys() - {"stored-warning"}
    assert [each for each in run.json["diagnostics"] if each["code"] not in own_codes] == []


def run_and_report(cli, arguments, folder):
    assert_all_have_codes(cli(*arguments, "--json", "--output", folder / "result.h5"))
    assert_all_have_codes(cli("report", folder / "result.h5", "--json", "-o", folder / "page.html"))


def marked_if_slow(command):
    is_slow = command == "sfpof lap-joint.toml" or command.startswith("squadron")
    return pytest.param(command, marks=pytest.mark.slow) if is_slow else command


@pytest.mark.parametrize("command", [marked_if_slow(each) for each in WITH_A_RESULT])
def test_an_example_and_its_stored_result(command, cli, tmp_path, monkeypatch, request):
    if command.startswith("study"):
        request.getfixturevalue("solving_once")  # The manual runs the same studies.
    monkeypatch.chdir(FOLDER)
    run_and_report(cli, shlex.split(command), tmp_path)


@pytest.mark.parametrize("command", WITHOUT_A_RESULT)
def test_an_example(command, cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert_all_have_codes(cli(*shlex.split(command), "--json"))


@pytest.mark.parametrize(
    "name",
    ["study.toml", *map(marked_if_slow, ["squadron/december.toml", "squadron/january.toml"])],
)
def test_an_operators_study(name, shared, cli, tmp_path):
    study = shared / "study" / name
    assert_all_have_codes(cli("check", study, "--json"))
    run_and_report(cli, ["study", study, "--workers", 1], tmp_path)


def test_a_record_that_a_user_gave_plain_warnings_is_still_reported():
    grown = riskengine.grow(FOLDER / "drawing-to-plan" / "case.toml")
    fit = riskengine.fit_table("life", FOLDER / "field-data" / "fleet.csv")
    for record in (grown, fit):
        report = riskengine.report.html_report(dataclasses.replace(record, warnings=("Mine.",)))
        assert [each for each in report.warnings if each.code == "stored-warning"] == ["Mine."]
