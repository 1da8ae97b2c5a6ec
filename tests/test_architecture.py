"""The rules of docs/architecture.md."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import riskengine

PACKAGE = Path(riskengine.__file__).parent
ROOT = Path(__file__).parents[1]
LEVELS = {
    "model": 0,
    "solver": 1,
    "fitting": 1,
    "fleet": 1,
    "report": 2,
    "decision": 2,
    "io": 2,
    "cli": 3,
}
COMPUTING = ("model", "solver", "fitting", "fleet", "decision")
HEAVY = {"numba", "xarray", "h5netcdf", "scipy", "numpy", "pandas", "matplotlib", "pydantic"}


def nodes(package):
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path.name, node


def imports(package):
    for name, node in nodes(package):
        if isinstance(node, ast.Import):
            yield from ((name, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{name} has a relative import"
            yield from ((name, [*node.module.split("."), alias.name]) for alias in node.names)


def used_by(package):
    return {path[1] for _, path in imports(package) if path[0] == "riskengine"} & set(LEVELS) - {
        package
    }


@pytest.mark.parametrize("package", LEVELS)
def test_imports_point_one_way(package):
    for other in used_by(package):
        assert LEVELS[other] <= LEVELS[package], f"{package} imports {other}"
        assert package not in used_by(other), f"{package} and {other} import each other"


@pytest.mark.parametrize("package", COMPUTING)
def test_computing_packages_never_print_plot_or_open_a_file(package):
    assert not used_by(package) & {"io", "report", "cli"}
    assert not [
        (name, path)
        for name, path in imports(package)
        if path[0] in ("matplotlib", "rich", "typer")
    ]
    calls = ((name, node.func) for name, node in nodes(package) if isinstance(node, ast.Call))
    called = {(name, getattr(func, "id", getattr(func, "attr", ""))) for name, func in calls}
    forbidden = {
        "print",
        "open",
        "read_text",
        "write_text",
        "read_bytes",
        "write_bytes",
        "to_netcdf",
    }
    shipped_data = {("rarm.py", "read_text")}
    assert not {pair for pair in called if pair[1] in forbidden} - shipped_data


def test_help_imports_no_numerical_package():
    command = [sys.executable, "-X", "importtime", "-m", "riskengine", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sfpof" in done.stdout
    assert not HEAVY & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("name", ["", ".fitting", ".decision", ".fleet", ".report"])
def test_every_public_name_exists_and_is_documented(name):
    package = importlib.import_module(f"riskengine{name}")
    assert package.__all__
    assert all(getattr(package, public).__doc__ for public in package.__all__)


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    for page in pages:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ]
    listed = pages[0].read_text(encoding="utf-8")
    assert not [page.name for page in pages[1:] if page.relative_to(ROOT).as_posix() not in listed]
