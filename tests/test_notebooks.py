"""The notebooks run from top to bottom, on the public names alone."""

import ast
import importlib
import os
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.util import run_sync

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
PUBLIC = ("riskengine", "riskengine.fitting", "riskengine.decision", "riskengine.report")
# What each must print, or show in a table, for its text to be true.
SHOWN = {
    "1-first-risk-curve": ("independently", "The risk first exceeds the limit of 1e-07"),
    "2-five-methods": ("Sum of prof-v3.2: 0.79", "freudenthal  first above 1e-7 on flight"),
    "3-cp140-finding-to-index": ("mu = 10.37904", "1.736e-05", "B4", "B3", "extrapolated"),
    "4-planning-inspections": ("The highest of 10,000 flights", "ExpectedCost", "Fix:"),
    "5-drawing-to-plan": ("Critical at 11.7 mm", "not calibrated", "10% less stress"),
}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_they_are_stored_without_outputs_and_import_only_public_names():
    assert [path.stem for path in NOTEBOOKS] == list(SHOWN)
    for path in NOTEBOOKS:
        cells = code_cells(nbformat.read(path, as_version=4))
        assert not any(cell.outputs or cell.execution_count for cell in cells), path.name
        assert cells[0].source.startswith("%matplotlib inline")
        source = "\n".join(cell.source for cell in cells).replace("%matplotlib inline", "")
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("riskengine"):
                assert node.module in PUBLIC
                public = importlib.import_module(node.module).__all__
                assert {alias.name for alias in node.names} <= set(public)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel for all, since its imports take longer than most notebooks."""
    folder, manager = str(tmp_path_factory.mktemp("notebooks")), AsyncKernelManager()
    run_sync(manager.start_kernel)(cwd=folder, env={**os.environ, "IPYTHONDIR": folder})
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs(path, kernel):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=kernel, timeout=600, startup_timeout=180)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    text = "".join(out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs)
    for words in SHOWN[path.stem]:
        assert words in text
