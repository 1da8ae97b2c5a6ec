"""The manual builds with no warning, stands alone, and names everything that is public."""

import html
import io
import re
import typing
from pathlib import Path

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from riskengine import Case
from riskengine.decision import RiskMatrix
from riskengine.fleet import Fleet

DOCS = Path(__file__).parents[2] / "docs"
pytestmark = pytest.mark.filterwarnings("ignore:.myst_parser.* is deprecated")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, warnings = tmp_path_factory.mktemp("site"), io.StringIO()
    with patch_docutils(DOCS), docutils_namespace():
        Sphinx(DOCS, DOCS, folder, folder / ".trees", "html", status=None, warning=warnings).build()
    assert not warnings.getvalue()
    return folder


def test_its_pages_load_nothing_from_another_host(site):
    pages = list(site.rglob("*.html"))
    assert len(pages) > len(list(DOCS.rglob("*.md")))
    for page in pages:
        text = page.read_text(encoding="utf-8")
        for target in re.findall(r'<(?!a )\w+ [^>]*?(?:src|href)="([^"#?]+)', text):
            assert (page.parent / target).is_file(), f"{page.name} loads {target}"
    for sheet in site.rglob("*.css"):
        assert not re.search(r"""(url\(|@import )["']?(https?:)?//""", sheet.read_text("utf-8"))


def test_every_public_name_has_an_entry(site, references):
    page = (site / "reference" / "api.html").read_text(encoding="utf-8")
    names = [f"{each.__name__}.{name}" for each in references.packages() for name in each.__all__]
    assert {"riskengine.sfpof", "riskengine.fleet.simulate"} < set(names)
    assert not [name for name in names if not re.search(f'id="(module-)?{name}"', page)]


def test_every_flag_that_help_shows_is_under_its_command(site, references, cli):
    page = (site / "reference" / "commands.html").read_text(encoding="utf-8")
    for name in references.commands():
        section = page.split(f'<section id="{name.replace(" ", "-")}">')[1].split("</section>")[0]
        listed = set(re.findall(r"--[a-z-]+", html.unescape(section)))
        shown = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", cli(*name.split(), "-h").out, re.M))
        assert "--help" in shown
        assert shown - {"--help"} <= listed


def keys_of(kind, seen):
    """Every key of a record, and of the records within it."""
    for inner in typing.get_args(kind):
        yield from keys_of(inner, seen)
    if isinstance(kind, type) and kind not in seen:
        seen.add(kind)
        for key, field in getattr(kind, "model_fields", {}).items():
            yield field.alias or key
            yield from keys_of(field.annotation, seen)


@pytest.mark.parametrize("record", [Case, Fleet, RiskMatrix])
def test_every_key_of_a_file_is_in_the_pages(record):
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))
    assert not set(keys_of(record, set())) - set(re.findall(r"\w+", code))
