import math

import numpy as np
import pytest

from riskengine import InputError, sfpof
from riskengine.model.service.pod import LogLogisticPod, LognormalPod


def test_a90_with_sigma_sets_the_median():
    pod = LognormalPod(a90=0.06, sigma=0.5)
    assert pod.median == pytest.approx(0.06 * math.exp(-0.5 * 1.2815515655), rel=1e-9, abs=0)
    assert LognormalPod.from_dict(pod.to_dict()) == pod


@pytest.mark.parametrize("kind", [LognormalPod, LogLogisticPod])
@pytest.mark.parametrize("more", [{}, {"smallest": 0.01}, {"maximum": 0.95}])
def test_the_curve_passes_through_the_sizes_quoted(kind, more):
    assert kind(a50=0.03, a90=0.08, **more)([0.03, 0.08]) == pytest.approx([0.5, 0.9], abs=1e-12)
    assert kind(median=0.03, a90=0.08, **more)(0.08) == pytest.approx(0.9, abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"a90": 0.06}, "give a90 with sigma"),
        ({"a50": 0.03, "a90": 0.06, "sigma": 0.5}, "a50, a90 and sigma"),
        ({"a50": 0.06, "a90": 0.03}, "swapped"),
        ({"a90": 0.06, "sigma": 0.5, "maximum": 0.85}, "does not exist"),
        ({"a90": 0.06, "sigma": 0.5, "smallest": 0.06}, "not above smallest"),
        ({"a90": 0.06, "sigma": "wide"}, "numbers above 0"),
        ({"a90": -1, "sigma": 0.5}, "a90"),
        ({"a90_95": 0.06, "sigma": 0.5}, "confidence bound"),
    ],
)
def test_a_curve_that_is_not_fixed_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        LognormalPod(**keys)


@pytest.mark.parametrize("kind", [LognormalPod, LogLogisticPod])
def test_a_ceiling_keeps_the_chance_of_a_miss(kind):
    plain, sizes = kind(median=0.03, a90=0.08), np.array([0.0, 0.03, 1e9])
    found, missed = plain.replace(maximum=0.8).outcomes(sizes)
    assert (found, missed) == (pytest.approx([0, 0.4, 0.8]), pytest.approx([1, 0.6, 0.2]))


def test_a_ceiling_acts_on_risk_as_an_inspection_that_may_not_be_done(make_case):
    def risk(pod, **more):
        pod = {"distribution": "lognormal", "median": 0.01, "sigma": 0.5, **pod}
        repair = {"distribution": "fixed", "value": 0.001}
        inspection = {"flights": [40], "pod": pod, "repair": repair, **more}
        return sfpof(make_case(inspection=[inspection]))["sfpof"].values

    assert risk({"maximum": 0.8}) == pytest.approx(risk({}, probability=0.8), rel=1e-3, abs=0)
