"""The manual builds with no warning, stands alone, and names everything that is public."""

import html
import io
import re
from pathlib import Path

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

DOCS = Path(__file__).parents[2] / "docs"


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
