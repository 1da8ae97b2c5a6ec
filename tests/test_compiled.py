"""Each compiled engine runs.

`make test` runs these two first, side by side, so that its workers do not both compile each kernel.
Between them they should call every family of kernels, and each should take about as long.
"""

import pytest

from riskengine import copy_example, grow, load_case, load_fleet, sfpof
from riskengine.fleet import simulate


@pytest.fixture
def measured(tmp_path):
    """A case with a measured crack and an inspection, which between them need most kernels."""
    case = load_case(copy_example("aircraft-history", tmp_path)[0])
    return case.replace(analysis=case.analysis.at_flights([12_000]))


def assert_are_probabilities(result):
    assert ((result["sfpof"] > 0) & (result["sfpof"] < 1)).all()


def test_the_quadrature_runs(measured):
    result = sfpof(measured.replace(scatter=measured.scatter.replace(wander=0)))
    assert result.attrs["solver"] == "quadrature" and result["converged"].all()
    assert_are_probabilities(result)


def test_the_other_engines_run(measured, tmp_path):
    assert_are_probabilities(sfpof(measured, solver="monte-carlo", seed=1))

    copy_example("narrow-body", tmp_path / "fleet")
    fleet = load_fleet(tmp_path / "fleet" / "fleet.toml").replace(aircraft=2)
    assert (simulate(fleet, seed=1, replications=2)["flight_hours"] > 0).all()

    copy_example("drawing-to-plan", tmp_path / "part")
    assert grow(tmp_path / "part" / "case.toml").outcome == "fails"

    wandering = sfpof(measured, solver="quadrature")
    assert measured.scatter.wander and wandering["converged"].all()
    assert_are_probabilities(wandering)
