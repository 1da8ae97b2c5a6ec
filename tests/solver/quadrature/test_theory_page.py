"""The theory page and the code cite each other correctly."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
SOLVER = ROOT / "riskengine" / "solver"
QUADRATURE = SOLVER / "quadrature"
PAGE = (ROOT / "docs" / "theory" / "quadrature.md").read_text("utf-8")


def text_of(files):
    return "\n".join(file.read_text("utf-8") for file in files)


def test_the_code_cites_the_equations_that_the_page_has():
    code = text_of([*QUADRATURE.glob("*.py"), *QUADRATURE.glob("kernels/**/*.py")])
    cited = {*re.findall(r"Eqs?\. (\d+[ab]?)", code)}
    assert cited == {*re.findall(r"  \((\d+[ab]?)\)$", PAGE, re.MULTILINE)}


def test_every_name_and_file_on_the_page_exists():
    words = {*re.findall(r"\w+", text_of(SOLVER.rglob("*.py")))}
    for name in re.findall(r"`([\w./]+)`", PAGE):
        if name.endswith(".py") or "/" in name:
            folders = QUADRATURE, ROOT, Path(__file__).parent
            assert any((folder / name).exists() for folder in folders), name
        else:
            assert {*name.split(".")} <= words, name
