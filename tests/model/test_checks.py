"""The warnings that need only a case's inputs."""

import pytest

from riskengine.model.checks.inputs import input_diagnostics, pod_diagnostics
from riskengine.model.service.pod import LognormalPod
from riskengine.model.units import Units

POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.5}
SWAPPED = {"distribution": "gumbel", "location": 1.5, "scale": 20, "per": "flight"}
WIDE_TOUGHNESS = {"distribution": "normal", "mean": 40, "sd": 9}


def inspected(flights):
    return {"inspection": [{"flights": flights, "pod": POD, "repair": 0.001}]}


@pytest.mark.parametrize(
    ("sections", "code", "subject", "figure"),
    [
        ({"units": {"length": "in", "stress": "psi"}}, "unusual-value", "max_stress", "20.55 psi"),
        (
            {"units": {"length": "mm", "stress": "MPa"}},
            "unusual-value",
            "strength.toughness",
            "40 MPa*sqrt(mm)",
        ),
        ({"eifs": 0.5}, "unusual-value", "eifs", "0.39 in"),
        ({"max_stress": SWAPPED}, "gumbel-parameters-swapped", "max_stress", "20 ksi"),
        (
            {"eifs": {"distribution": "lognormal", "median": 0.004, "sigma": 2}},
            "cracks-start-critical",
            "eifs",
            "1 in",
        ),
        (
            {"strength": {"toughness": 40, "geometry": [[0, 1.1], [1, 1.2]]}},
            "geometry-table-unusual",
            "strength.geometry",
            "1.1",
        ),
        (
            {"strength": {"toughness": 40, "geometry": [[0, 0], [1, 40]]}},
            "geometry-table-unusual",
            "strength.geometry",
            "22.6",
        ),
        ({"strength": {"residual": [[0, 15], [1, 15]]}}, "new-part-too-weak", "strength", "15 ksi"),
        (
            {"strength": {"toughness": WIDE_TOUGHNESS, "beta": 1}},
            "toughness-reaches-zero",
            "strength.toughness",
            "4.4e-06",
        ),
        ({"modification": [{"flights": 100}]}, "event-after-horizon", "modification[1]", "100"),
        (inspected([7001]), "event-after-horizon", "inspection", "7,001"),
        (inspected({"every": 500}), "event-after-horizon", "inspection[1]", "100"),
    ],
)
def test_likely_mistakes_are_warned_of(make_case, sections, code, subject, figure):
    found = input_diagnostics(make_case(**sections))
    (one,) = [each for each in found if (each.code, each.subjects) == (code, (subject,))]
    assert figure in one


def test_a_pod_in_the_wrong_unit_is_described_in_the_case_s_own():
    pod = LognormalPod(median=0.04, sigma=0.5)
    (found,) = pod_diagnostics(pod, Units(length="mm", stress="MPa"), "fleet.pod")
    assert (found.code, found.subjects) == ("unusual-value", ("fleet.pod",))
    assert all(figure in found for figure in ("0.04 mm", "0.1 to 100 mm", "inches"))
    assert pod_diagnostics(pod, Units(length="in", stress="ksi"), "fleet.pod") == []
