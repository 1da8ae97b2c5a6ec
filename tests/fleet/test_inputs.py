"""Bad fleets are refused, by element and field."""

import math

import pytest

from riskengine import InputError
from riskengine.fleet import Fleet


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("slow_growth", 0),
        ("slow_growth", math.nan),
        ("fast_growth", 1e-4),
        ("predicted_life", math.inf),
        ("predicted_life", 60),
        ("fail_safe_crack", 20),
        ("critical_crack", 21),
        ("crack_internal", 30),
        ("corrosion_resistance", 5),
        ("internal_level", "E"),
        ("damage_rate", 1),
        ("extend_factor", 0.5),
        ("shorten_factor", 2),
        ("count", 1.5),
        ("count", 10**9),
        ("modification_tested", "perhaps"),
        ("slow_grwth", 1),
    ],
)
def test_an_error_names_the_element_and_the_field(scripted, field, value):
    with pytest.raises(InputError, match=f"element rib: {field}: .*Fix"):
        scripted({field: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"element": {"second_corrosion_rate": 1e-6}}, "rib: second_corrosion_after: is missing"),
        ({"element": {"production_defect": 0.1}}, "production_defect_life: is missing.* rib"),
        ({"aircraft": 10**6}, "aircraft"),
        ({"loads": {"slope": 9}}, "loads.slope"),
        ({"loads": {"fail_safe": 4}}, "loads.fail_safe"),
        ({"production": {"second_interval": 5}}, "production.second_after"),
        ({"production": {"interval": 1e7}, "aircraft": 2}, "production: lasts"),
        ({"inspection": {"sampling": 25}}, "inspection.sampling"),
        ({"inspection": {"intervals": {"A": 9, "B": 5, "C": 10, "D": 10}}}, "intervals.B"),
        ({"inspection": {"intervals": {"A": 0.1, "B": 5, "C": 10, "D": 10}}}, "intervals.A"),
        ({"alternatives": [{"name": "baseline"}]}, "used twice"),
        ({"alternatives": [{"sampling": 1}]}, r"alternatives\[1\].name: is missing"),
        ({"elements": []}, "elements"),
        ({"element": {"count": 10000}, "aircraft": 10000, "simulation": {"replications": 101},
          "production": {"interval": 0}}, "above 10,000,000,000"),
    ],
)  # fmt: skip
def test_bad_fleets(scripted, changes, message):
    with pytest.raises(InputError, match=message):
        scripted(**changes)


def test_an_alternative_gives_only_what_differs(scripted):
    other = scripted(alternatives=[{"name": "long", "intervals": {"D": 8000}}]).alternatives[0]
    assert (other.intervals.C, other.intervals.D, other.costs.special) == (1000, 8000, 5)


def test_a_whole_alternative_inherits_nothing_when_read_back(scripted):
    fleet = scripted()
    fleet = fleet.replace(alternatives=[fleet.inspection.replace(name="plain", crack_pod=None)])
    assert Fleet.from_dict(fleet.to_dict()) == fleet
