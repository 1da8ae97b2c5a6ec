"""Every tool allows a sampled risk the same margin: three standard errors.

Each test puts a risk 2.5 standard errors under a limit, which must raise a doubt, and then 3.5,
which must not. A tool that allowed two, or four, would fail one of the pair.
"""

import numpy as np
import pytest

from riskengine import save_result, sfpof
from riskengine.decision import assess
from riskengine.report import html_report, plot_risk
from riskengine.report.curves import at_report_points
from riskengine.solver.curve import curve_of

pytestmark = pytest.mark.usefixtures("undrawn")

# With flights of one hour, both the USAF and a passenger aircraft's RARM have a boundary here.
LIMIT = 1e-7
ERROR = 1e-8
LAST = 100

both_sides = pytest.mark.parametrize(("errors_under", "is_close"), [(2.5, True), (3.5, False)])


@pytest.fixture(scope="module")
def case(make_case):
    analysis = {"methods": ["lincoln"], "report_flights": [50, LAST], "limits": [LIMIT]}
    return make_case(usage={"hours_per_flight": 1.0}, analysis=analysis)


def sampled(case, errors_under):
    """A sampled result whose peak is this many standard errors under the limit."""
    result = sfpof(case).copy(deep=True).assign_attrs(solver="monte-carlo")
    result["sfpof"][0] = result["sfhpof"][0] = [1e-12, LIMIT - errors_under * ERROR]
    result["sfpof_error"][0] = [1e-14, ERROR]
    return result


@both_sides
def test_the_curve(case, errors_under, is_close):
    curve = curve_of(sampled(case, errors_under))
    assert (curve.upper_bound("lincoln", [LAST])[0] > LIMIT) == is_close
    assert curve.first_above("lincoln", LIMIT) is None
    assert curve.first_above("lincoln", LIMIT, bound=True) == (LAST if is_close else None)


@both_sides
def test_the_verdict_and_its_index(case, errors_under, is_close):
    hazard = {"aircraft": "passenger", "severity": "B"}
    far = html_report(sampled(case, 8), **hazard).verdict
    near = html_report(sampled(case, errors_under), **hazard).verdict
    assert near.status == "unproven"
    # One caveat is about the limit, and the other about the RARM's level.
    assert len(set(near.caveats) - set(far.caveats)) == (2 if is_close else 0)


@both_sides
def test_an_assessment(case, errors_under, is_close):
    found = assess(case, aircraft="passenger", result=sampled(case, errors_under))
    near = [each.subjects for each in found.warnings if each.code == "near-worse-level"]
    assert near == ([("RARM", "USAF")] if is_close else [])


@both_sides
def test_the_classify_command(cli, case, tmp_path, errors_under, is_close):
    save_result(sampled(case, errors_under), tmp_path / "result.h5")
    flags = ("--aircraft", "passenger", "--severity", "B", "--json")
    answer = cli("classify", tmp_path / "result.h5", *flags).json
    assert ("near-worse-level" in [each["code"] for each in answer["diagnostics"]]) == is_close


@both_sides
def test_the_shading_of_the_plot(case, errors_under, is_close):
    shading = plot_risk(sampled(case, errors_under)).axes[0].collections[0]
    assert (shading.get_paths()[0].vertices[:, 1].max() > LIMIT) == is_close


def test_the_quadrature_s_error_is_its_margin_even_at_the_report_points_alone(case):
    result = sfpof(case)
    for curve in (curve_of(result), at_report_points(result, "it is old").curve):
        margin = curve.margin("lincoln", result["flight"].values)
        np.testing.assert_array_equal(margin, result["sfpof_error"].values[0])
