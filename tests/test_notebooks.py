"""The notebooks run from top to bottom, on the public names alone."""

import ast
import importlib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
PUBLIC = ("riskengine", "riskengine.fitting", "riskengine.decision", "riskengine.report")
# What each must print, or show in a table, for its text to be true.
SHOWN = {
    "1-first-risk-curve": ("Warnings: []", "The risk first exceeds the limit of 1e-07"),
    "2-five-methods": ("Sum of prof-v3.2: 0.79", "freudenthal  first above 1e-7 on flight"),
    "3-cp140-finding-to-index": ("mu = 10.37904", "B4", "B3", "extrapolated"),
    "4-planning-inspections": ("The highest of 10,000 flights", "ExpectedCost", "Fix:"),
}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_they_are_stored_without_outputs_and_import_only_public_names():
    assert [path.stem for path in NOTEBOOKS] == list(SHOWN)
    for path in NOTEBOOKS:
        cells = code_cells(nbformat.read(path, as_version=4))
        assert not any(cell.outputs or cell.execution_count for cell in cells), path.name
        source = "\n".join(cell.source for cell in cells).replace("%matplotlib inline", "")
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("riskengine"):
                assert node.module in PUBLIC
                public = importlib.import_module(node.module).__all__
                assert {alias.name for alias in node.names} <= set(public)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, startup_timeout=180).execute(cwd=tmp_path)
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    text = "".join(out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs)
    for words in SHOWN[path.stem]:
        assert words in text
