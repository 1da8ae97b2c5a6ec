"""The rules of docs/architecture.md."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import riskengine

PACKAGE = Path(riskengine.__file__).parent
ROOT = Path(__file__).parents[1]
# A package imports only from lower levels.
LEVELS = {
    "core": -1,
    "fracture": 0,
    "model": 1,
    "solver": 2,
    "fitting": 2,
    "fleet": 2,
    "decision": 3,
    "io": 4,
    "report": 5,
    "api": 6,
    "workbench": 7,
    "cli": 8,  # `riskengine serve` starts the workbench.
}
COMPUTING = [package for package, level in LEVELS.items() if 0 <= level < LEVELS["io"]]
# Their `__init__.py` shows users the names that `api` defines, and does nothing else.
PUBLIC_PACKAGES = [
    f"riskengine{end}" for end in ("", ".fracture", ".fitting", ".decision", ".fleet", ".report")
]
HEAVY = {"numba", "xarray", "h5netcdf", "scipy", "numpy", "pandas", "matplotlib", "pydantic"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {
    name_of(path): list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    """All that a module imports, whether at its top, in a function or for type checking."""
    for node in MODULES[module]:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in inner)


def package_of(module):
    return [*module.split("."), ""][1]


def within(package):
    return [module for module in MODULES if package_of(module) == package]


def test_every_package_has_its_level():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(LEVELS)


def test_imports_point_one_way():
    wrong = [
        f"{module} imports {other}"
        for module in MODULES.keys() - {*PUBLIC_PACKAGES, "riskengine.__main__"}
        for other in imported_by(module)
        if other in MODULES
        and (user := package_of(module)) != (used := package_of(other))
        and LEVELS.get(used, -3) >= LEVELS.get(user, -2)
    ]
    assert not wrong


def test_no_two_classes_share_a_name():
    names = [
        node.name for nodes in MODULES.values() for node in nodes if type(node) is ast.ClassDef
    ]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def is_a_condition(node):
    """Whether an expression is plainly true or false, by its form or by its name."""
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    name = getattr(node, "id", getattr(node, "attr", ""))
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
    is_named_so = name in ("bool", "any", "all") or name.startswith(("is_", "has_"))
    return is_named_so or isinstance(node, ast.Compare | ast.BoolOp)


def test_no_text_or_list_is_multiplied_by_a_condition():
    def is_text_or_list(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)

    found = [
        f"{module}:{node.lineno}"
        for module, nodes in MODULES.items()
        for node in nodes
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if is_text_or_list(node.left) and is_a_condition(node.right)
    ]
    assert not found, "write these with an `if`"


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: (set(imported_by(module)) & MODULES.keys()) - {module} for module in MODULES}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])), pytrace=False)


@pytest.mark.parametrize("package", COMPUTING)
def test_computing_packages_never_print_plot_or_open_a_file(package):
    modules = within(package)
    used = {(module, name.split(".")[0]) for module in modules for name in imported_by(module)}
    assert not [pair for pair in used if pair[1] in ("matplotlib", "rich", "typer")]
    called = {
        (module.rpartition(".")[2], getattr(node.func, "id", getattr(node.func, "attr", "")))
        for module in modules
        for node in MODULES[module]
        if isinstance(node, ast.Call)
    }
    forbidden = {
        "print",
        "open",
        "read_text",
        "write_text",
        "read_bytes",
        "write_bytes",
        "to_netcdf",
    }
    shipped_data = {("rarm", "read_text"), ("ratings", "read_text")}
    assert not {pair for pair in called if pair[1] in forbidden} - shipped_data


def test_help_imports_no_numerical_package():
    command = [sys.executable, "-X", "importtime", "-m", "riskengine", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sfpof" in done.stdout
    assert not HEAVY & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("name", PUBLIC_PACKAGES)
def test_every_public_name_exists_and_is_documented(name):
    package = importlib.import_module(name)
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
