"""What the tests of the released promises share."""

import pytest

from riskengine.fleet import simulation

_simulated = {}


@pytest.fixture(autouse=True)
def with_default_margins(default_margins):
    """A figure's margins are no promise of a release."""


@pytest.fixture(autouse=True)
def simulating_once(monkeypatch):
    """A release's fleet is simulated from its file and from its result. Equal inputs run once."""
    simulate = simulation.simulate

    def simulate_once(fleet, request, progress=None):
        inputs = request.applied_to(fleet).model_dump_json()
        if inputs not in _simulated:
            _simulated[inputs] = simulate(fleet, request, progress)
        return _simulated[inputs].copy(deep=True)

    monkeypatch.setattr(simulation, "simulate", simulate_once)
