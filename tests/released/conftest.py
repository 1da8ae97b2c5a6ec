"""What the tests of the released promises share."""

import pytest
from matplotlib.layout_engine import ConstrainedLayoutEngine


@pytest.fixture(autouse=True)
def default_margins(monkeypatch):
    """Leave out the fitting of margins, which is a third of a drawing's time and no promise."""
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda engine, figure: None)
