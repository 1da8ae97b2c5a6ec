"""The options of `sfpof`, and the diagnostics that its result keeps."""

import json

import numpy as np
import pytest

from riskengine import InputError, load_result, save_result
from riskengine.core.diagnostics import from_attributes
from riskengine.report.registry import describe
from riskengine.solver.dispatch import sfpof
from riskengine.solver.request import SfpofRequest


def test_a_request_replaces_the_analysis_that_the_result_keeps(make_case):
    request = SfpofRequest(
        methods=["lincoln"], limits=[1e-4], tolerance=0.01, time="hours", horizon=60
    )
    result = sfpof(make_case(), request)
    analysis = json.loads(result.attrs["inputs"])["analysis"]
    assert (analysis["methods"], analysis["limits"]) == (["lincoln"], [1e-4])
    assert (analysis["tolerance"], analysis["flights"]) == (0.01, 30)


def test_a_large_seed_keeps_every_digit():
    assert SfpofRequest(seed=np.int64(2**63 - 1)).seed == 2**63 - 1


@pytest.mark.parametrize("options", [{"tolerance": 0.5}, {"methods": ["best"]}, {"horizon": 1e30}])
def test_an_error_names_the_option(make_case, options):
    with pytest.raises(InputError) as refusal:
        sfpof(make_case(), SfpofRequest.from_dict(options))
    assert [refusal.value.field.partition("[")[0]] == list(options)


def test_a_saved_result_keeps_the_codes_of_its_diagnostics(make_case, tmp_path):
    save_result(sfpof(make_case()), tmp_path / "result.h5")
    result = load_result(tmp_path / "result.h5")
    kept = from_attributes(result.attrs)
    assert "growth-extrapolated" in [each.code for each in kept]
    assert result.attrs["warnings"].splitlines() == list(kept)


def test_a_result_that_holds_its_warnings_as_text_alone_loses_none(make_case):
    result = sfpof(make_case())
    del result.attrs["diagnostics"]
    answer = describe(result, is_thorough=False)
    assert list(answer.diagnostics) == result.attrs["warnings"].splitlines()
    assert {each.code for each in answer.diagnostics} == {"stored-warning"}
