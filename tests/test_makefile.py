"""The parts of the Makefile that could go wrong without failing."""

import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def pins_of(pyproject):
    command = [sys.executable, ROOT / ".ci" / "lowest_pins.py", pyproject]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def test_every_package_with_a_lowest_version_is_pinned_to_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lists = [project["dependencies"], *project["optional-dependencies"].values()]
    expected = {
        f"{requirement.name}=={bound.version}"
        for each in lists
        for requirement in map(Requirement, each)
        for bound in requirement.specifier
        if bound.operator == ">="
    }
    assert pins_of(ROOT / "pyproject.toml") == sorted(expected)
    assert {"starlette", "tomlkit", "uvicorn"} <= {pin.partition("==")[0] for pin in expected}


def test_pins_survive_any_way_of_writing_a_requirement(tmp_path):
    (pyproject := tmp_path / "pyproject.toml").write_text(
        """
        [project]
        dependencies = ["a>=1", 'B_b[x,y] <3, >= 2.0rc1', "c; python_version >= '3.12'"]
        # "commented>=9"
        optional-dependencies.more = ["d~=4.1; os_name == 'nt'", "a>=1"]
        """,
        encoding="utf-8",
    )
    assert pins_of(pyproject) == ["B_b==2.0rc1", "a==1", "d==4.1; os_name == 'nt'"]


@pytest.mark.skipif(shutil.which("make") is None, reason="make is not on PATH")
@pytest.mark.parametrize(("target", "is_pinned"), [("test-lowest", True), ("test-newest", False)])
def test_only_the_lowest_install_takes_the_pins(target, is_pinned):
    plan = subprocess.run(["make", "-n", target], cwd=ROOT, capture_output=True, text=True).stdout
    assert "--constraint" in plan and ("lowest_pins.py" in plan) == is_pinned


def test_the_linter_catches_undefined_and_unused_names(tmp_path):
    (script := tmp_path / "slips.js").write_text(
        'import { idle } from "./dom.js";\n'
        "export const f = (spare) => document.title + misspelt + name;\n",
        encoding="utf-8",
    )
    oxlint = Path(sysconfig.get_path("scripts"), "oxlint")
    command = [oxlint, "--config", ROOT / ".oxlintrc.json", "--format", "unix", script]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert all(f"'{name}'" in done.stdout for name in ("idle", "spare", "misspelt", "name"))
