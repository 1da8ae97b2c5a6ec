"""What a report's page is made of, and turning it into one HTML file."""

from __future__ import annotations

import base64
import io
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from riskengine.report.fleet_tables import TextTable
from riskengine.version import __version__

if TYPE_CHECKING:
    from riskengine.report.verdict import Verdict

MOST_ROWS = 50
LONGEST_TEXT = 1_000
# A drawing with more marks than fit in this many bytes is embedded as pixels.
_LARGEST_DRAWING = 250_000
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Picture:
    """An image, as a data address."""

    source: str
    caption: str


@dataclass(frozen=True)
class Table:
    """A table of text, with a `note` under it."""

    text: TextTable
    note: str = ""


# A string is a paragraph, and a list of strings is a bulleted list.
Block = str | list[str] | Picture | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A whole report. `lead` stands under the verdict, and `figures` are its numbers as data."""

    title: str
    subject: str
    verdict: Verdict
    lead: Sequence[Block]
    sections: Sequence[Section]
    warnings: Sequence[str]
    version: str
    digest: str
    figures: dict[str, Any] = field(default_factory=dict)


def chance(value: float) -> str:
    """A probability, or a dash for NaN. Rounding never lifts it onto a power of ten."""
    if math.isnan(value):
        return "-"
    text = f"{value:.3e}"
    is_lifted = text.startswith("1.000") and value < float(text) * (1 - 1e-12)
    return f"{float(text) * 0.9999:.3e}" if is_lifted else text


def hours(value: float) -> str:
    """Hours, or a dash for NaN."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    """Such as "1 case" or "2 cases"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def clipped(text: object, longest: int = LONGEST_TEXT) -> str:
    """Users' text, printable and no longer than `longest`. A cut is made in the middle."""
    whole = _UNPRINTABLE.sub("\ufffd", str(text))
    half = (longest - 3) // 2
    return whole if len(whole) <= longest else f"{whole[:half]}...{whole[-half:]}"


def table(
    title: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[object]],
    *,
    left: int = 1,
    note: str = "",
    total: int | None = None,
    most: int = MOST_ROWS,
) -> Table:
    """A table of the first `most` rows, which says so if there are more in `total`."""
    shown = tuple(tuple(map(str, row)) for row in rows[:most])
    if (total := total or len(rows)) > len(shown):
        note = f"The first {len(shown):,} of {total:,} are shown. {note}".strip()
    return Table(TextTable(title, tuple(headers), shown, left), note)


def bullets(lines: Sequence[str]) -> list[str]:
    """The first few lines, and how many more there are."""
    more = len(lines) - MOST_ROWS
    return [*lines[:MOST_ROWS], *[f"And {more:,} more."] * (more > 0)]


def picture(figure: Figure, caption: str) -> Picture:
    """Embed a figure. As an image, its text and its styles cannot reach the page."""
    drawing = io.StringIO()
    settings: Any = {"svg.hashsalt": "riskengine", "svg.fonttype": "path"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
        # Comments repeat each label, and a control character in one would spoil the XML.
        text = re.sub(r"<!--.*?-->", "", drawing.getvalue(), flags=re.DOTALL)
        kind, data = "svg+xml", re.sub(r"\s+", " ", text).encode()
        if len(data) > _LARGEST_DRAWING:
            pixels = io.BytesIO()
            figure.savefig(pixels, format="png", dpi=170)
            kind, data = "png", pixels.getvalue()
    return Picture(f"data:image/{kind};base64,{base64.b64encode(data).decode()}", caption)


def _as_text(value: object) -> object:
    """What the template writes: its macros' output and images whole, and any text clipped."""
    if hasattr(value, "__html__"):
        return value
    return value.source if isinstance(value, Picture) else clipped(value)


def render(page: Page) -> str:
    """The page as HTML that refers to nothing outside itself."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    source = resources.files("riskengine.report") / "templates" / "report.html"
    template = environment.from_string(source.read_text("utf-8"))
    # The digest's start goes into a style sheet, for the printed footer, so only hex digits pass.
    stamp = page.digest[:12] if re.fullmatch("[0-9a-f]{64}", page.digest) else ""
    return template.render(page=page, writer=__version__, stamp=stamp)
