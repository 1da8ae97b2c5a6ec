"""Growth and strength joined from consecutive crack paths."""

import numpy as np
import pytest
from scipy import special

from riskengine import Case, InputError, sfpof

FIRST = {"table": [[0, 0.002], [2000, 0.2]]}
SECOND = {"table": [[0, 0.005], [4000, 0.5], [4100, 1.0]], "hole": 0.25}
STRENGTHS = [{"residual": [[0, 60], [0.2, 40]]}, {"residual": [[0, 35], [1, 15]], "hole": 0.25}]


def joined(first=FIRST, strengths=STRENGTHS, **second):
    return Case(
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": 1},
        analysis={"methods": ["lincoln"], "report_flights": [1000, 2000, 3000]},
        eifs={"distribution": "lognormal", "median": 0.001, "sigma": 0.6},
        growth={"time": "hours", "path": [first, {**SECOND, **second}]},
        max_stress={"distribution": "gumbel", "location": 15, "scale": 1.5, "per": "hour"},
        strength={"path": strengths},
    )


def test_the_second_path_takes_over_from_its_continuing_damage():
    # In the first path's 2,000 hours, 0.005 grows tenfold.
    ages = [0, 1999.99999, 2000, 3000, 4000, 4100]
    expected = [0.002, 0.2, 0.5, 0.45 + 0.05 * 10**0.5, 0.95, 1.45]
    for case in (joined(continuing_damage=0.005), joined(start=0.05)):
        assert case.original_part().curve.size(ages) == pytest.approx(expected, rel=1e-4)
        assert case.strength.ceiling([0.1, 0.5, 1.45]) == pytest.approx([50, 34, 15])
        assert case.strength.steps() == pytest.approx([0.2])
        assert Case.from_dict(case.to_dict()) == case


def test_continuing_damage_may_grow_more_slowly_before():
    case = joined(continuing_damage=0.005, before=[[0, 0.005], [4000, 0.02]])
    assert case.growth.table.y[2] == pytest.approx(0.45 + 0.01)


def test_a_path_may_end_inside_its_tables():
    strengths = [{**STRENGTHS[0], "end": 0.02}, STRENGTHS[1]]
    case = joined({**FIRST, "end": 0.02}, strengths, start=0.05)
    assert case.growth.table.rows()[1] == pytest.approx([1000, 0.02])
    assert case.strength.ceiling([0.01999999, 0.32]) == pytest.approx([58, 34])


def test_the_risk_matches_a_sum_over_each_path_in_its_own_sizes():
    edges = np.linspace(-9, 9, 400_001)
    starts = 0.001 * np.exp(0.6 * (edges[1:] + edges[:-1]) / 2)
    expected = []
    for hours in (1000, 2000, 3000):
        age = np.log(starts / 0.002) / np.log(100) * 2000 + hours
        second = np.exp(np.interp(age, [0, 4000, 4100], np.log([0.005, 0.5, 1])))
        strength = np.where(age < 2000, 60 - 100 * 0.002 * 100 ** (age / 2000), 35 - 20 * second)
        chance = np.where(age >= 4100, 1, -np.expm1(-np.exp((15 - strength) / 1.5)))
        expected.append(np.diff(special.ndtr(edges)) @ chance)
    ours = sfpof(joined(continuing_damage=0.005))["sfpof"].values[0]
    assert ours == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"growth.path\[2\]: does not say at what size"),
        ({"continuing_damage": 0.3}, "before the previous path fails"),
        ({"start": 1.0}, "past its end"),
        ({"start": 0.05, "hole": 0.3}, "same end and hole in both"),
        ({"start": 0.05, "hol": 0.3}, r"path\[2\].hol: unknown key. Fix: write hole"),
        ({"start": 0.05, "first": {**FIRST, "hole": 1}}, "does not apply to the first path"),
        ({"start": 0.05, "strengths": [STRENGTHS[0], {"hole": 0.25}]}, "tables that it needs"),
    ],
)
def test_bad_paths_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        joined(**keys)
