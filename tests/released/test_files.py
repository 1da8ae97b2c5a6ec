"""Files of each released format open, whole, and still give their answers."""

import json

import h5py
import numpy as np
import pytest
import xarray as xr

import riskengine
from riskengine import Case, decision, fleet, load_case, load_fleet, load_result, sfpof
from riskengine.io.kinds import kind_of_file
from riskengine.version import FORMAT_VERSION
from tests.released.record import FIXTURES, FOLDERS

LOADERS = {
    "case": load_case,
    "fleet": load_fleet,
    "growth": riskengine.load_growth_case,
    "study": riskengine.load_study,
}


def each(pattern):
    files = [file for folder in FOLDERS for file in sorted(folder.glob(pattern))]
    assert files
    return pytest.mark.parametrize("file", files, ids=lambda f: f.relative_to(FIXTURES).as_posix())


def holds(whole, part):
    """Whether nested data has all of `part`. A later release may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def assert_same_risk(fresh, stored, names, tolerance=2e-3):
    for name in names:
        assert fresh[name].dims == stored[name].dims
        new, old = xr.align(fresh[name], stored[name], join="right")
        np.testing.assert_allclose(new, old, tolerance, 1e-18, err_msg=name)


def test_every_format_version_has_stored_results():
    versions = {load_result(folder / "result.h5").attrs["format_version"] for folder in FOLDERS}
    assert versions == set(range(1, FORMAT_VERSION + 1))


@each("**/*.toml")
def test_a_stored_input_file_opens(file):
    loaded = LOADERS[kind_of_file(file)](file)
    assert type(loaded).from_dict(loaded.to_dict()) == loaded


@each("**/*.h5")
def test_a_stored_result_opens_whole_and_is_saved_whole(file, tmp_path):
    stored = load_result(file)
    xr.testing.assert_identical(stored, xr.load_dataset(file, decode_timedelta=False))
    with h5py.File(file) as raw:
        assert set(raw) == {*stored.variables, *stored.dims}
    riskengine.save_result(stored, tmp_path / "again.h5")
    xr.testing.assert_identical(load_result(tmp_path / "again.h5"), stored)
    kind = stored.attrs["kind"]
    for text in stored["inputs"].values if kind == "batch" else [stored.attrs["inputs"]]:
        inputs = json.loads(text)
        record = {"simulation": fleet.Fleet, "study": decision.Study}.get(kind, Case).from_dict(
            inputs
        )
        assert holds(record.to_dict(), inputs)


@each("result.h5")
def test_a_stored_case_is_the_one_in_its_result_and_reruns(file):
    case = load_case(file.with_name("case.toml"))
    assert load_case(file) == case
    names = ("sfpof", "sfhpof", "cumulative_pof", "detected", "detected_by_size", "hours")
    assert_same_risk(sfpof(case), load_result(file), names, 1e-3)


def rerun_risk(stored, case):
    if stored.attrs["solver"] == "quadrature":
        fresh, is_settled = sfpof(case), stored["converged"].astype(bool)
        assert fresh["converged"].all()
        assert_same_risk(fresh.where(is_settled), stored.where(is_settled), ["sfpof"])
        # A value that its own release flagged as not converged is held to the error that it stated.
        assert (is_settled | (abs(fresh["sfpof"] - stored["sfpof"]) <= stored["sfpof_error"])).all()
        is_settled = is_settled.all("sfpof_method")
        assert_same_risk(fresh.where(is_settled), stored.where(is_settled), ["cumulative_pof"])
        return fresh, ("detected",)
    fresh = sfpof(case, solver="monte-carlo", seed=int(stored.attrs["seed"]))
    spread = np.hypot(fresh["sfpof_error"], stored["sfpof_error"])
    assert (abs(fresh["sfpof"] - stored["sfpof"]) <= 5 * spread + 1e-18).all()
    return fresh, ("hours",)


def rerun_bands(stored, case):
    options = {"confidence": stored.attrs["confidence"], "draws": int(stored.attrs["draws"])}
    fresh = decision.confidence_bands(case, **options)
    # The ends of a band are quantiles of a few draws, so only what they enclose is held.
    low, high = fresh["sfpof_band"].transpose("bound", ...)
    is_enclosed = (low <= stored["sfpof"]) & (stored["sfpof"] <= high)
    is_unresolved = (stored["sfpof"] < 1e-18) & (low < 1e-18)
    assert (is_enclosed | is_unresolved).all()
    return fresh, ("sfpof",)


def rerun_sweep(stored, case):
    values = {key: stored[key].values.tolist() for key in stored.dims if "." in key}
    return decision.sweep_inputs(case, values), ("sfpof", "detected")


def rerun_tornado(stored, case):
    inputs = dict.fromkeys(stored["input"].values.tolist())
    return decision.rank_inputs(case, inputs=inputs), ("value", "sfpof", "flights_to_limit")


RERUNS = {
    "risk": rerun_risk,
    "bands": rerun_bands,
    "sweep": rerun_sweep,
    "tornado": rerun_tornado,
    "update": lambda _, case: (decision.update_risk(case), ("sfpof", "size_today")),
    "drivers": lambda _, case: (decision.risk_drivers(case), ("sfpof",)),
}


@each("results/*.h5")
def test_a_stored_result_reruns_from_what_it_holds(file):
    stored = load_result(file)
    kind = stored.attrs["kind"]
    if kind == "batch":
        for name in stored["case"].values:
            case, member = decision.batch_member(stored, name)
            report = {**case.analysis.to_dict(), "report_flights": member["flight"].values.tolist()}
            at = {key: report[key] for key in report.keys() - {"flights", "hours", "step"}}
            assert_same_risk(sfpof(case.replace(analysis=at)), member, ["sfpof"])
        assert decision.fleet_summary(stored).cases == len(decision.case_summary(stored))
        return
    inputs = json.loads(stored.attrs["inputs"])
    if inputs.get("growth", {}).get("law") == "walker":
        # Those releases ignored compression, which made the shipped materials' lives too long.
        inputs["growth"]["gamma_negative"] = 0.0
    if kind == "simulation":
        fresh, names = fleet.simulate(fleet.Fleet.from_dict(inputs)), ("cracks", "cost", "hazard")
        assert fleet.summarise(stored).sizes["statistic"] == 3
    elif kind == "study":
        fresh = riskengine.run_study(riskengine.load_study(file), workers=1)
        names = ("sfpof_today", "due_hours", "pof", "expected_failures")
        if stored.sizes["basis"] > 1:
            # That release's refit left out its own uncertainty, and so its risk was too low.
            new, old = (each["expected_failures"].sel(basis="refitted") for each in (fresh, stored))
            assert (new >= old).all()
            fresh, stored = fresh.isel(basis=[0]), stored.isel(basis=[0])
    else:
        fresh, names = RERUNS[kind](stored, Case.from_dict(inputs))
    assert_same_risk(fresh, stored, names)
    # A rerun reads no table, so it has no account of one.
    assert set(stored.attrs) - {"format_version", "riskengine_version", "tables"} <= set(
        fresh.attrs
    )
    assert {name: fresh[name].dims for name in stored.variables} == {
        name: variable.dims for name, variable in stored.variables.items()
    }


@each("results/*.h5")
def test_a_stored_result_goes_into_a_report(file):
    stored = load_result(file)
    report = riskengine.report.html_report(stored)
    assert report.kind == stored.attrs["kind"]
    assert "<svg" in report.html or "<img" in report.html


@each("inputs/growth/*.toml")
def test_a_stored_growth_case_gives_its_life(file):
    lives = json.loads((file.parent / "lives.json").read_text(encoding="utf-8"))
    assert riskengine.grow(file).life.cycles == pytest.approx(lives[file.name], rel=1e-6)
