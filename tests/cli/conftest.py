"""A small case on disk, for the commands."""

from pathlib import Path

import pytest

from riskengine import save_case


@pytest.fixture
def in_hours(make_case, tmp_path, monkeypatch):
    """A case of 100 flights of 2 hours that counts in hours, in the working folder."""
    monkeypatch.chdir(tmp_path)
    analysis = {"methods": ["lincoln"], "hours": 200, "step": 20}
    save_case(make_case(title="Rib", analysis=analysis), "rib.toml")
    return Path("rib.toml")
