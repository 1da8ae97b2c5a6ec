import pytest

from riskengine.decision.crack_growth import grow


@pytest.fixture(scope="session")
def panel():
    """The sections of a centre-cracked panel, with keys of `growth` or whole sections replaced."""

    def build(growth=(), **sections):
        law = {"law": "walker", "coefficient": 3e-11, "exponent": 3.0, "gamma": 0.6}
        block = {"spectrum": [[100, 0, 10]], "block_flights": 1, "initial_crack": 0.002}
        keys = law | block | dict(growth)
        base = {
            "units": {"length": "m", "stress": "MPa"},
            "geometry": {"kind": "centre", "width": 0.2},
            "growth": {key: value for key, value in keys.items() if value is not None},
            "strength": {"critical_crack": 0.03},
        }
        return base | sections

    return build


@pytest.fixture(scope="session")
def grown(panel):
    """What `grow` makes of such a panel."""
    return lambda growth=(), **sections: grow(panel(growth, **sections))
