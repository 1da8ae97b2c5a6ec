"""The reference cases, at both tolerances."""

import pytest

from validation.checks.benchmarks import CASES, TARGETS, worst_errors


@pytest.mark.parametrize("tolerance", TARGETS)
@pytest.mark.parametrize("name", CASES)
def test_reference_values_are_met_and_the_stated_error_holds(shared, name, tolerance):
    worst = worst_errors(shared / "benchmarks" / name, tolerance)
    assert worst.relative <= TARGETS[tolerance]
    assert worst.over_estimate <= 3
    assert worst.converged
