"""`riskengine batch`, in this process."""

import csv
import re
import shutil

import numpy as np
import openpyxl
import pytest
import xarray as xr

from riskengine import load_case, load_result, save_case, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import BatchCase, classify_batch
from riskengine.decision.batch import dataset as batch_dataset
from riskengine.decision.batch.summary import aircraft_summary
from riskengine.io.examples import FOLDER
from riskengine.report.registry import describe
from riskengine.solver.curve import ExactCurve

HAZARD = ("--aircraft", "military", "--severity", "B")
SPAR = load_case(FOLDER / "fleet-batch" / "spar-cap.toml")


def until(hours, **changes):
    return SPAR.replace(analysis=SPAR.analysis.replace(hours=hours, step=2000), **changes)


@pytest.fixture
def batch(cli, tmp_path, monkeypatch):
    """Run the command beside a folder of three cases and the fleet example."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FOLDER / "fleet-batch", "fleet")
    (tmp_path / "cases" / "deep").mkdir(parents=True)
    save_case(until(10000, title="=1+1"), "cases/a.toml")
    save_case(until(23000, inspection=()), "cases/deep/b.toml")
    save_case(until(19000, inspection=()), "cases/c.toml")
    return lambda *arguments: cli("batch", *arguments, "--workers", 1)


def rows_of(file):
    with open(file, encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def not_replaced(run):
    """The files that a run says are still those of an earlier one."""
    return re.findall(r"^warning: ([\w.]+).*\[output-not-replaced\]$", run.err, re.MULTILINE)


def test_a_folder_gives_each_case_as_it_is_alone(batch):
    files = ("--output", "all.h5", "--summary", "s.csv", "--summary", "s.xlsx", "--plot", "m.png")
    run = batch("cases", *HAZARD, *files)
    assert run.status == 0
    assert "unconfirmed" in run.out
    result = xr.load_dataset("all.h5")
    assert result["sfpof"].dims == ("case", "sfpof_method", "flight")
    for name in ("a", "c", "deep/b"):
        case, member = batch_dataset.batch_member(result, name)
        assert case == load_case(f"cases/{name}.toml")
        xr.testing.assert_equal(member, sfpof(case)[list(member)])
    rows = rows_of("s.csv")
    assert [(row["case"], row["index"]) for row in rows] == [
        ("deep/b", "B2"),
        ("c", "B4"),
        ("a", "B5"),
    ]
    assert rows[2]["title"] == "'=1+1"
    cell = openpyxl.load_workbook("s.xlsx")["Cases"]["B4"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_globs_are_expanded_and_a_file_counts_once(batch):
    answer = batch("cases/*.toml", "cases/a.toml", *HAZARD, "--json").json
    assert [row["case"] for row in answer["cases"]] == ["c", "a"]


def test_bad_cases_are_listed_and_the_rest_finish(batch, tmp_path):
    (tmp_path / "cases" / "bad.toml").write_text("title = ", encoding="utf-8")
    run = batch("cases", "absent", *HAZARD, "-o", "all.h5", "--summary", "s.csv")
    assert run.status == 2
    assert "bad.toml: is not valid TOML" in run.err
    assert "absent: matches no file" in run.err
    assert load_result("all.h5")["failed_case"].values.tolist() == ["bad", "absent"]
    assert [bool(row["error"]) for row in rows_of("s.csv")] == [False] * 3 + [True] * 2
    run = batch("absent", *HAZARD, "-o", "all.h5", "--json")
    assert run.json["cases"] == []
    assert not_replaced(run) == ["all.h5"]
    assert load_result("all.h5").sizes["case"] == 3


@pytest.mark.parametrize("header", ["tail,location", "tail,location,hours"])
def test_a_bad_fleet_table_says_that_the_summary_is_the_old_one(batch, tmp_path, header):
    (tmp_path / "f.csv").write_text(f"{header}\n", encoding="utf-8")
    (tmp_path / "s.csv").write_text("old", encoding="utf-8")
    run = batch("f.csv", *HAZARD, "--summary", "s.csv", "--plot", "new.png")
    assert run.status == 2
    assert not_replaced(run) == ["s.csv"] and "new.png" not in run.err
    assert (tmp_path / "s.csv").read_text("utf-8") == "old"
    assert not not_replaced(batch("cases/a.toml", *HAZARD, "--summary", "s.csv"))


def test_a_period_takes_either_unit(batch):
    runs = [
        batch("cases/c.toml", *HAZARD, "--period", p, "--json") for p in (4000, "4000h", "1000f")
    ]
    assert runs[0].json["cases"] == runs[1].json["cases"] == runs[2].json["cases"]
    assert runs[2].json["fleet"]["span"] == "in the next 1,000 flights of each aircraft"
    assert all("is 4,000 h (1,000 flights)" in run.err for run in runs)
    assert "[time-without-unit]" not in runs[0].err
    save_case(SPAR.replace(analysis={"flights": 3000}), "flights.toml")
    assert "[time-without-unit]" in batch("flights.toml", *HAZARD, "--period", 4000).err


def test_a_batch_is_within_its_limit_only_if_every_case_is_shown_to_be(batch):
    def status(*arguments):
        return batch("cases/a.toml", *arguments, *HAZARD, "--json").json["verdict"]["status"]

    assert [status(), status("absent"), status("cases/c.toml")] == [
        "within",
        "unproven",
        "exceeded",
    ]
    assert status("cases/c.toml", "--limit", 1e-3) == "within"


def test_only_changed_cases_are_solved_again(batch, tmp_path):
    shutil.copytree(FOLDER / "cp140", "cases/cp140")

    def reused(*more):
        return batch("cases", *HAZARD, "-o", "all.h5", "--json", *more).json["reused"]

    assert reused() == 0
    first = load_result("all.h5")
    assert reused() == 4
    xr.testing.assert_identical(load_result("all.h5"), first)
    table = tmp_path / "cases" / "cp140" / "exceedances.csv"
    table.write_text(table.read_text("utf-8") + "30,1\n", encoding="utf-8")
    assert [reused(), reused("--fresh"), reused("--method", "freudenthal")] == [3, 0, 0]
    assert reused("--method", "freudenthal", "--tolerance", 0.01) == 0
    assert batch_dataset.batch_member(load_result("all.h5"), "a")[0].analysis.tolerance == 0.01


def test_a_damaged_resume_file_is_explained(batch, tmp_path):
    (tmp_path / "all.h5.resume").write_bytes(b"not a database" * 99)
    assert "--fresh" in batch("cases", *HAZARD, "-o", "all.h5").err
    assert batch("cases", *HAZARD, "-o", "all.h5", "--fresh").status == 0


def test_a_cases_table_is_never_overwritten(batch):
    shutil.copytree(FOLDER / "cp140", "cp140")
    run = batch("cp140", *HAZARD, "--summary", "cp140/exceedances.csv")
    assert "is also an input" in run.err
    assert "stress_ksi" in rows_of("cp140/exceedances.csv")[0]


def test_warnings_and_unconverged_values_reach_the_summary(batch, monkeypatch):
    monkeypatch.setattr(ExactCurve, "first_unconverged", lambda *_: 7)
    run = batch("cases/a.toml", *HAZARD, "--summary", "s.csv")
    assert "NOT CONVERGED" in run.out
    assert "[event-after-horizon]" in run.err
    (row,) = rows_of("s.csv")
    assert row["converged"] == "False"
    assert row["warnings"] and row["warnings"] in run.err


def test_warnings_that_differ_only_in_figures_are_given_once(batch):
    for name, hours in (("x", 9000), ("y", 9400), ("z", 9800)):
        save_case(until(hours), f"{name}.toml")
    answer = batch("x.toml", "y.toml", "z.toml", *HAZARD, "--json").json
    (line,), (said,) = answer["warnings"], answer["diagnostics"]
    assert (said["code"], said["subjects"]) == (
        "event-after-horizon",
        ["z", "inspection", "y", "x"],
    )
    assert "2,450" in line  # The worst case's horizon.


def test_diagnostics_keep_their_codes_in_the_journal_and_the_result_file(batch, tmp_path):
    (tmp_path / "f.csv").write_text("tail,hours,usage\n1,9000,1.1\n2,9000,\n", encoding="utf-8")
    arguments = ("f.csv", "--base", "cases/a.toml", *HAZARD, "-o", "all.h5", "--json")
    first, resumed = batch(*arguments).json, batch(*arguments).json
    assert {"blank-defaulted", "event-after-horizon"} <= {d["code"] for d in first["diagnostics"]}
    assert (resumed["reused"], resumed["diagnostics"]) == (2, first["diagnostics"])
    stored = load_result("all.h5")
    assert [each.to_dict() for each in describe(stored).diagnostics_by_code] == first["diagnostics"]
    member = batch_dataset.batch_member(stored, "1/a")[1]
    assert "event-after-horizon" in {each.code for each in from_attributes(member.attrs)}


def test_an_older_result_keeps_each_of_its_different_warnings():
    result = classify_batch({"a": SPAR, "b": SPAR}, aircraft="uav", severity="C", workers=1)
    older = result.drop_vars("diagnostics").assign(warnings=("case", ["One.\nTwo.", "Three."]))
    assert sorted(describe(older).diagnostics) == ["a: One.", "a: Two.", "b: Three."]


@pytest.mark.parametrize(("solver", "is_close"), [("quadrature", False), ("monte-carlo", True)])
def test_a_sampled_peak_has_a_margin_of_three_standard_errors(solver, is_close):
    result = classify_batch({"a": SPAR}, aircraft="uav", severity="C", workers=1)
    result["solver"][0], result["peak_sfpof"][0], result["peak_sfpof_error"][0] = solver, 1e-8, 1e-9
    near, far = (describe(result, limits=[limit]).verdict for limit in (1.29e-8, 1.31e-8))
    assert len(near.caveats) - len(far.caveats) == is_close


def test_a_fleet_row_overrides_its_base_case(batch):
    options = ("--aircraft", "military", "--period", 1000, "--aircraft-summary", "tails.csv")
    answer = batch("fleet/fleet.csv", *options, "--json").json
    cases = {row["case"]: row for row in answer["cases"]}
    base = load_case("fleet/wing-skin.toml")
    own = base.replace(
        scatter={"usage": 1.15},
        inspection=[base.inspection[0].replace(hours=[6000, 12000])],
        analysis=base.analysis.at_flights([3800, 3801, 4050]),
    )
    alone, row = sfpof(own), cases["101/wing-skin"]
    before, _, after = alone["cumulative_pof"].values
    expected = [*alone["sfhpof"].values[0, 1:], (after - before) / (1 - before)]
    found = [row[key] for key in ("now_sfhpof", "peak_sfhpof", "period_pof")]
    assert found == pytest.approx(expected, rel=2e-3, abs=0)
    assert (row["severity"], cases["101/spar-cap"]["severity"]) == ("A", "B")

    (tail,) = (each for each in answer["aircraft"] if each["tail"] == "101")
    first, second = row["period_pof"], cases["101/spar-cap"]["period_pof"]
    assert tail["period_pof"] == pytest.approx(first + second - first * second, rel=1e-9, abs=0)
    total = sum(each["period_pof"] for each in cases.values())
    assert answer["fleet"]["expected_failures"] == pytest.approx(total, rel=1e-12, abs=0)
    assert "independent" in rows_of("tails.csv")[0]["assumption"]


def test_bad_fleet_rows_fail_alone(batch, tmp_path):
    rows = ["1,x,9000,1,B,", "1,y,-5,1,B,", "2,x,9000,0,B,", "3,x,9000,1,Q,", "4,x,9000,1,B,6 000"]
    header = "Tail number,Location,Current hours,Usage severity,Hazard severity,Inspection history"
    text = "\n".join([header, *rows, "5,x,9000,1,B,eddy@6000"])
    (tmp_path / "f.csv").write_text(text, encoding="utf-8")
    run = batch("f.csv", "--base", "fleet/spar-cap.toml", "--aircraft", "uav", "--json")
    assert run.status == 2
    assert [row["case"] for row in run.json["failed"]] == ["1/y", "2/x", "3/x", "4/x", "5/x"]
    assert [(row["tail"], row["failed_locations"]) for row in run.json["aircraft"]] == [("1", 1)]


def test_small_risks_add_up_to_a_worse_level_for_the_aircraft():
    case = until(19000, inspection=())
    items = [BatchCase(f"{n}", case, tail="7", severity="AB"[n > 0]) for n in range(8)]
    result = classify_batch(items, aircraft="military", workers=1)
    assert set(result["rarm_index"].values) == {"A4", "B4"}
    assert 8 * float(result["peak_sfhpof"][0]) > 1e-6
    milder = classify_batch(items[1:], aircraft="military", workers=1)
    assert [aircraft_summary(each)["index"][0] for each in (result, milder)] == ["A4", "B3"]


def test_cases_with_few_flights_in_common_are_packed(monkeypatch):
    monkeypatch.setattr(batch_dataset, "_SHARED_VALUES", 0)
    listed = {f"{n}": SPAR.analysis.at_flights([2000 + n, 2500 + n][: n + 1]) for n in range(5)}
    cases = {name: SPAR.replace(analysis=each, inspection=()) for name, each in listed.items()}
    result = classify_batch(cases, aircraft="uav", severity="C", workers=1)
    assert result["sfpof"].sizes == {"case": 5, "sfpof_method": 2, "flight_point": 2}
    assert np.isnan(result["flight"][0, 1])
    for name, case in cases.items():
        member = batch_dataset.batch_member(result, name)[1]
        xr.testing.assert_equal(member, sfpof(case)[list(member)])


@pytest.mark.parametrize(
    "arguments",
    [
        ("--aircraft", "military"),
        (*HAZARD, "--period", "nan"),
        (*HAZARD, "--method", "best"),
        (*HAZARD, "--tolerance", "3"),
        (*HAZARD, "--summary", "s.doc"),
        (*HAZARD, "--output", "cases/a.toml"),
        (*HAZARD, "--base", "cases/a.toml"),
    ],
)
def test_bad_options_are_refused_before_any_work(batch, arguments):
    run = batch("cases", *arguments)
    assert run.status == 2
    assert run.out == ""
