"""What the public functions and records take from Python, and how they show themselves."""

import inspect
import pickle
import pydoc
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import riskengine
from riskengine import Case, InputError, decision, fitting, fleet, fracture, report
from riskengine.api.arguments import list_of, number

FILES = Path(__file__).parents[1] / "fixtures" / "version-1"
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (riskengine, decision, fitting, fleet, fracture, report)
    for name in package.__all__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}


def test_subpackages_load_as_attributes():
    script = "import riskengine as r; r.decision.classify, r.report.Verdict"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(riskengine, "nothing")
    assert not hasattr(riskengine, "no.thing")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_keeps_its_signature_and_help_and_pickles(name):
    function = FUNCTIONS[name]
    assert inspect.signature(function) == inspect.signature(function.__wrapped__)
    assert function.__module__.startswith("riskengine.api.")
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("wrong", [object(), 5, "nowhere.toml"], ids=["object", "number", "path"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_anything_else_is_an_input_error(name, wrong, tmp_path, monkeypatch):
    if name == "riskengine.find_batch_cases" and isinstance(wrong, str):
        wrong = None  # A missing file is one failed case of a batch.
    monkeypatch.chdir(tmp_path)
    _, *others = inspect.signature(FUNCTIONS[name]).parameters.values()
    required = {
        each.name: wrong
        for each in others
        if each.default is each.empty and not each.kind.name.startswith("VAR")
    }
    with pytest.raises(InputError):
        FUNCTIONS[name](wrong, **required)


def test_a_path_serves_for_a_case_a_result_and_a_fleet(tmp_path):
    path, stored = FILES / "case.toml", FILES / "results"
    case = riskengine.load_case(path)
    xr.testing.assert_identical(riskengine.sfpof(str(path)), riskengine.sfpof(case))
    assert decision.check_case(case=path) == decision.check_case(case)
    riskengine.save_case(stored / "quadrature.h5", tmp_path / "copy.toml")
    assert riskengine.load_case(tmp_path / "copy.toml") == case
    assert decision.fleet_summary(stored / "batch.h5").cases == 3
    assert fleet.simulate(stored / "simulation.h5", replications=2).attrs["kind"] == "simulation"
    batch = decision.classify_batch({"a": path}, aircraft="military", severity="B", workers=1)
    assert decision.batch_member(batch, "a")[0].eifs == case.eifs
    assert report.html_report(stored / "sweep.h5").kind == "sweep"


def test_a_wrong_type_names_the_argument_and_what_it_takes():
    with pytest.raises(InputError, match=r"case: a value of type dict .* the path of its file"):
        riskengine.sfpof({"units": {}})
    with pytest.raises(InputError, match=r"limit: '1e-7' is not allowed\. Fix: give a number"):
        decision.plan_inspections(FILES / "case.toml", limit="1e-7")
    with pytest.raises(InputError, match="only keyword arguments"):
        Case("case.toml")
    with pytest.raises(TypeError, match=r"sfpof\(\) got an unexpected keyword argument 'sead'"):
        riskengine.sfpof(FILES / "case.toml", sead=1)


def test_a_series_an_array_or_one_number_serves_as_a_list(make_case):
    labelled = pd.Series([20, 40], index=[7, 3])
    for given in (labelled, labelled.to_numpy(), pd.Index(labelled)):
        case = make_case(analysis={"report_flights": given})
        assert case.report_flights().tolist() == [20, 40]
        kind = {"flights": given, "pod": stats.lognorm(0.5, scale=0.1), "repair": 0.001}
        assert make_case(inspection=[kind]).inspection_events() == [(20, 0), (40, 0)]
        assert list(list_of(number)(given)) == [20, 40]
    assert list_of(number)(1e-7) == [1e-7]


def test_a_dataframes_units_are_converted_to_the_cases(make_case):
    frame = pd.DataFrame({"crack (mm)": [0.0254, 2.54, 25.4], "flights": [0, 130, 170]})
    case = make_case(growth={"time": "flights", "table": frame})
    np.testing.assert_allclose(case.growth.table.rows(), [[0, 0.001], [130, 0.1], [170, 1]])


def test_a_dataframe_serves_as_a_fleets_elements():
    stored = riskengine.load_fleet(FILES / "results" / "simulation.h5")
    frame = pd.DataFrame([element.to_dict() for element in stored.elements])
    frame["critical_crack (mm)"] = 25.4 * frame.pop("critical_crack")
    assert [each.critical_crack for each in stored.replace(elements=frame).elements] == [
        pytest.approx(each.critical_crack, rel=1e-12, abs=0) for each in stored.elements
    ]


@pytest.mark.parametrize(
    ("frozen", "kind", "tolerance"),
    [
        (stats.lognorm(0.9, scale=0.004), "lognormal", 1e-10),
        (stats.lognorm(0.9, 0, 0.004), "lognormal", 1e-10),
        (stats.weibull_min(c=0.7, loc=0.001, scale=0.003), "weibull", 1e-10),
        (stats.expon(scale=0.002), "weibull", 1e-10),
        (stats.uniform(0.001, 0.01), "table", 1e-3),
        (stats.gamma(0.8, scale=0.002), "table", 1e-3),
        (stats.beta(2, 9, scale=0.05), "table", 1e-3),
        (stats.rayleigh(scale=0.002), "table", 1e-3),
    ],
)
def test_a_scipy_distribution_is_followed_into_its_tail(make_case, frozen, kind, tolerance):
    case = make_case(eifs=frozen)
    assert case.eifs.distribution == kind
    exceedance = np.geomspace(1e-20 if np.isinf(frozen.support()[1]) else 1e-9, 0.99, 200)
    sizes = frozen.isf(exceedance)
    np.testing.assert_allclose(case.eifs.sf(sizes), frozen.sf(sizes), tolerance)
    assert Case.from_dict(case.to_dict()) == case


@pytest.mark.parametrize(
    "frozen", [stats.lognorm(0.5, scale=0.1), stats.fisk(3, scale=0.1), stats.expon(0.02, 0.1)]
)
def test_a_scipy_distribution_serves_as_a_pod_curve(make_case, frozen):
    case = make_case(inspection=[{"flights": [20], "pod": frozen, "repair": 0.001}])
    sizes = np.geomspace(0.01, 1, 9)
    np.testing.assert_allclose(case.inspection[0].pod.outcomes(sizes)[0], frozen.cdf(sizes), 1e-12)


def test_scipy_distributions_serve_for_stress_and_toughness(make_case):
    assert make_case() == make_case(
        max_stress={"distribution": stats.gumbel_r(20, 1.5), "per": "flight"},
        strength={"toughness": stats.norm(40, 3), "beta": 1.1},
    )


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"eifs": stats.lognorm(0.9, 0.004)}, "eifs: is shifted by loc=0.004"),
        ({"eifs": stats.lognorm}, "not a frozen"),
        ({"eifs": stats.poisson(3)}, "not a frozen, continuous"),
        ({"eifs": stats.norm(0.01, 0.001)}, "reaches below 0"),
        ({"eifs": stats.gamma(-1)}, "bad parameters"),
        ({"eifs": stats.lognorm([0.5, 0.9])}, "an array of distributions"),
        ({"eifs": stats.pareto(0.3, scale=0.001)}, "cannot be tabulated"),
        ({"eifs": {"distribution": stats.lognorm(1), "sigma": 2}}, "sigma: is already set"),
        ({"max_stress": stats.gumbel_r(20, 1.5)}, "for a flight or for an hour"),
        ({"max_stress": stats.uniform(20, 5)}, "give one of gumbel_r"),
        ({"strength": {"toughness": stats.gamma(9), "beta": 1}}, "gamma is not known here"),
    ],
)
def test_a_scipy_distribution_that_would_be_misread_is_refused(make_case, sections, message):
    with pytest.raises(InputError, match=message):
        make_case(**sections)


@pytest.mark.parametrize("record", [Case, fleet.Fleet, fleet.Element, decision.RiskMatrix])
def test_help_on_a_record_is_short_and_lists_its_keys(record):
    text = pydoc.render_doc(record, renderer=pydoc.plaintext)
    assert len(text.splitlines()) < 110
    assert "Annotated" not in text
    assert all(key in text for key in (*record.model_fields, "replace"))


def test_a_repr_fits_on_a_screen(make_case):
    case = make_case(analysis={"report_flights": range(1, 160)})
    assert str(case) == repr(case)
    assert "eifs=Lognormal(median=0.004, sigma=0.9)," in repr(case)
    for value in (case, riskengine.load_fleet(FILES / "results" / "simulation.h5")):
        lines = repr(value).splitlines()
        assert len(lines) < 25
        assert max(map(len, lines)) <= 100
