"""Each compiled engine runs.

`make test` runs these two first, side by side, so that its workers do not both compile each kernel.
"""

import pytest

from riskengine import load_case, load_fleet, sfpof
from riskengine.fleet import simulate


@pytest.fixture
def measured(cli, tmp_path):
    """A case with a measured crack and an inspection, which between them need most kernels."""
    assert cli("init", tmp_path / "case.toml", "--example", "aircraft-history").status == 0
    case = load_case(tmp_path / "case.toml")
    return case.replace(analysis=case.analysis.at_flights([12_000]))


def test_the_quadrature_runs(measured):
    result = sfpof(measured, solver="quadrature")
    assert result["converged"].all()
    assert ((result["sfpof"] > 0) & (result["sfpof"] < 1)).all()


def test_the_sampler_and_the_fleet_simulation_run(measured, cli, tmp_path):
    result = sfpof(measured, solver="monte-carlo", seed=1)
    assert ((result["sfpof"] > 0) & (result["sfpof"] < 1)).all()

    assert cli("init", tmp_path / "fleet", "--example", "narrow-body").status == 0
    fleet = load_fleet(tmp_path / "fleet" / "fleet.toml").replace(aircraft=2)
    assert (simulate(fleet, seed=1, replications=2)["flight_hours"] > 0).all()
