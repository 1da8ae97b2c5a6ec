"""What an update says of a part that has flown, against cracks that never grow."""

import numpy as np
import pytest

from riskengine.decision import update_risk
from riskengine.decision.update import findings_diagnostics
from validation.study_cases import POD, STEADY_CRACK, steady_case

HARMLESS = 1e-6


def close(value):
    return pytest.approx(value, rel=1e-5, abs=0)


def flown(flights, cracked=0.5, **history):
    """Each flight breaks 1% of the `cracked` share of the parts, and none of the others."""
    mixture = {"weights": [cracked, 1 - cracked], "components": [STEADY_CRACK, HARMLESS]}
    return steady_case(0.01).replace(
        eifs={"distribution": "mixture", **mixture},
        analysis={"methods": ["lincoln"], "flights": 300, "step": 50},
        history={"flights": flights, **history},
    )


def test_the_chance_from_today_is_of_the_parts_that_have_survived():
    result = update_risk(flown(100))
    left = 0.5 + 0.5 * 0.99 ** np.append(100, result["flight"].values)
    assert result["survival_to_today"].values == close([left[0]] * 2)
    for own in result["pof_from_today"].values:
        assert own == close(1 - left[1:] / left[0])


def test_the_prior_keeps_a_past_repair_and_learns_nothing_from_a_clear_inspection():
    past = [
        {"flights": 10},
        {"flights": 20, "size": 0.04, "sizing_sd": 0.005, "repair": STEADY_CRACK},
    ]
    result = update_risk(flown(100, pod=POD, inspection=past)).sel(belief="prior")
    assert result["survival_to_today"].item() == close((0.5 + 0.5 * 0.99**20) * 0.99**80)
    assert result["pof_from_today"].values[-1] == close(1 - 0.99**200)


def test_lincoln_is_compared_with_the_risk_of_the_survivors():
    cracked = 0.5 * 0.99**200
    ratio = 0.5 / (cracked / (cracked + 0.5))
    found = {each.code: each for each in findings_diagnostics(flown(200))}
    assert f" {ratio:.3g} " in found["failed-parts-counted"]
