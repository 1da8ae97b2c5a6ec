"""The solvers against each other, under lasting differences, findings and modifications."""

import pytest

from validation.damage_cases import high_risk_case
from validation.two_solvers import solver_distances


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("a smaller critical size, with repair types", {}),
        ("a modification with a new flaw", {"scatter": None}),
        ("findings on point masses", {}),
    ],
)
def test_the_solvers_agree(name, changes):
    case = high_risk_case(name, 0.1)
    analysis = case.analysis.at_flights([13, 21, 23])
    scores, _ = solver_distances(case.replace(analysis=analysis, **changes))
    assert max(float(abs(each).max()) for each in scores.values()) < 4.5
