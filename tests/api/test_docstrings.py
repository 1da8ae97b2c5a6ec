"""Every public function says what it takes and gives, and its example runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import riskengine

EXAMPLES = Path(riskengine.__file__).parent / "examples"
PACKAGES = [
    getattr(riskengine, name) for name in ("decision", "fitting", "fleet", "fracture", "report")
]
FUNCTIONS = {
    name: getattr(package, name)
    for package in (riskengine, *PACKAGES)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
}


def sections(function):
    """The text under each heading of a docstring in numpy's style."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{4,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_describes_each_parameter_its_result_and_its_source(name):
    found = sections(FUNCTIONS[name])
    assert {"Parameters", "Returns", "Notes", "Examples"} <= found.keys()
    heads = re.findall(r"^(\S.*?) : .*\n +\S", found["Parameters"], re.MULTILINE)
    described = [each.lstrip("*") for head in heads for each in head.split(", ")]
    assert described == list(inspect.signature(FUNCTIONS[name]).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_runs_among_the_shipped_examples(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    text = sections(FUNCTIONS[name])["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"riskengine": riskengine}, name, None, 0)
    assert any(f"{name}(" in step.source for step in example.examples)
    printed = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=printed.append)
    assert not outcome.failed, "".join(printed)
