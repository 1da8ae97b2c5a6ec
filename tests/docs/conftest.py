"""What the tests of the manual share."""

import importlib.util
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def references():
    """The manual's own Sphinx extension."""
    path = Path(__file__).parents[2] / "docs" / "_site" / "references.py"
    spec = importlib.util.spec_from_file_location("references", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(autouse=True)
def with_default_margins(default_margins):
    """The manual's figures are drawn, but their layout is tested in tests/report."""
