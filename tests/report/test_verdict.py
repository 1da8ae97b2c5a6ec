"""A verdict never calls a doubtful result safe, and a stored result keeps its own numbers."""

import hashlib
import json

import numpy as np
import pytest

from riskengine import InputError, sfpof
from riskengine.decision import RiskMatrix, assess, classify, plan_inspections
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.report import html_report
from riskengine.report.words import chance

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture(scope="module")
def every_flight(inspected):
    return sfpof(inspected.replace(analysis=inspected.analysis.replace(step=1)))["sfpof"]


@pytest.fixture
def result(inspected):
    return sfpof(inspected)


def caveats(report):
    return " ".join(report.verdict.caveats)


def test_the_crossing_is_that_of_a_run_of_every_flight(inspected, every_flight):
    first = int((every_flight > 1e-5).any("sfpof_method").idxmax())
    assert first not in inspected.report_flights()
    verdict = html_report(inspected, limits=[1e-3, 1e-5]).verdict
    assert (verdict.status, verdict.limit) == ("exceeded", 1e-5)
    assert f"on flight {first} ({2 * first} h), by lincoln" in verdict.headline


def test_a_peak_between_report_points_is_found(inspected, every_flight):
    case = inspected.replace(analysis=inspected.analysis.at_flights([10, 46]))
    limit = float(every_flight[0, 44]) / 2
    assert (sfpof(case)["sfpof"] < limit).all()
    assert html_report(sfpof(case), limits=[limit]).verdict.status == "exceeded"

    old = html_report(sfpof(case).assign_attrs(riskengine_version="0.0.1"), limits=[limit])
    assert old.verdict.status == "unproven"
    assert "2 report points only" in caveats(old)
    assert "unreported, the first being flight 45" in caveats(old)


def test_within_the_limit_needs_room_for_the_error(inspected, every_flight):
    peak = float(every_flight.max())
    assert html_report(inspected, limits=[peak * 1.01]).verdict.status == "within"
    close = html_report(inspected, limits=[peak * (1 + 1e-4)])
    assert close.verdict.status == "unproven"
    assert "within its numerical error of the limit" in caveats(close)


def test_a_plan_is_within_its_own_limit(inspected):
    plan = plan_inspections(inspected, limit=1e-4, method="lincoln")
    assert html_report(plan.case, limits=[1e-4]).verdict.status == "within"


def test_an_unconverged_value_is_not_called_safe(result):
    result["converged"][1, 2] = False
    report = html_report(result, limits=[0.5])
    assert report.verdict.status == "unproven"
    assert "did not converge to the target accuracy: freudenthal, first on flight 30" in caveats(
        report
    )
    assert report.figures["summary"]["lincoln"]["status"] == "within"


def test_a_sampled_curve_is_not_called_safe(result):
    sampled, peak = result.assign_attrs(solver="monte-carlo"), float(result["sfpof"].max())
    sampled["sfpof_error"] = 0.05 * sampled["sfpof"]
    far, near = (html_report(sampled, limits=[peak * times]) for times in (2, 1.12))
    assert far.verdict.status == near.verdict.status == "unproven"
    assert "because the values are sampled" in caveats(far)
    assert "standard errors" not in caveats(far)
    assert "within 3 standard errors of the limit" in caveats(near)


def test_a_stored_result_keeps_its_numbers(result, parsed):
    result["sfpof"] *= 3
    report = html_report(result, aircraft="uav", severity="B")
    peak = float(result["sfpof"].max())
    assert report.figures["summary"]["lincoln"]["peak"] == peak
    assert report.figures["classification"]["sfhpof"] == pytest.approx(1 - (1 - peak) ** 0.5)
    assert chance(peak) in parsed(report.html).text
    assert "does not give the stored values" in caveats(report)


def test_a_stored_result_keeps_its_version_and_digest(result, parsed):
    # Another version may write the same inputs differently.
    inputs = json.dumps(json.loads(result.attrs["inputs"]), indent=1)
    digest = hashlib.sha256(inputs.encode()).hexdigest()
    old = result.assign_attrs(riskengine_version="0.0.1", inputs=inputs, input_digest=digest)
    report = html_report(old)
    assert (report.riskengine_version, report.input_digest) == ("0.0.1", digest)
    assert {"riskengine 0.0.1", digest} <= set(parsed(report.html).pieces)
    assert "from another version" in caveats(report)


def test_a_part_of_a_result_is_read_as_it_stands(result):
    report = html_report(result.sel(flight=slice(40), sfpof_method=["freudenthal"]), limits=[0.5])
    assert report.verdict.status == "unproven"
    assert "only a part of its case" in caveats(report)


@pytest.mark.parametrize(
    "damage",
    [
        lambda result: result.drop_vars("sfpof_error"),
        lambda result: result.drop_vars("detected"),
        lambda result: result.isel(sfpof_method=0),
        lambda result: result.assign(sfpof=result["sfpof"] * np.nan),
        lambda result: result.assign_attrs(inputs="{"),
        lambda result: result.assign_attrs(input_digest="ab" * 32),
        lambda result: result.assign_attrs(kind="batch"),
        lambda result: result.drop_attrs(),
        lambda result: "case.toml",
    ],
)
def test_what_is_no_whole_result_is_refused(result, damage):
    with pytest.raises(InputError, match="Fix"):
        html_report(damage(result))


def test_the_index_is_that_of_classify_and_an_unconfirmed_word_says_so(inspected, reports):
    hazard = {"aircraft": "military", "severity": "A"}
    expected = classify(assess(inspected, aircraft="military").peak_sfhpof, **hazard)
    assert not expected.confirmed
    assert reports["risk"].figures["classification"]["index"] == expected.index
    assert f"{expected.risk}* risk, from an unconfirmed cell" in reports["risk"].verdict.details[-1]

    ours = RiskMatrix.from_dict(provisional_matrix().to_dict() | {"confirmed": "all"})
    assert "unconfirmed" not in html_report(inspected, matrix=ours, **hazard).html


def test_rounding_never_lifts_a_value_onto_a_limit():
    assert [chance(value) for value in (9.99999e-8, 1e-7)] == ["9.999e-08", "1.000e-07"]
