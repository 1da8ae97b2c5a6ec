"""Answers as HTML: a whole document that refers to nothing outside itself, or a fragment."""

from __future__ import annotations

import base64
import functools
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources

import jinja2
from markupsafe import Markup

from riskengine.core.text import clipped, printable
from riskengine.report.answer import (
    MOST_ROWS,
    Answer,
    Block,
    FirstPage,
    Heading,
    OwnPicture,
    OwnText,
    Picture,
    Section,
    TextTable,
    TitleBlock,
    Verbatim,
    diagnostic_table,
    finding,
    read_log_table,
    see_section,
)
from riskengine.version import __version__

# A drawing with more marks than fit in this many bytes is embedded as pixels.
_LARGEST_DRAWING = 250_000
# The characters that fit on a first page of Letter paper, in a wide typeface of each size.
_LONGEST_AT_SIZE = {"usual": 3300, "small": 3950, "smaller": 4750}
_HALF_A_LINE = 45
_KINDS_OF_BLOCK = {
    "picture": Picture,
    "table": TextTable,
    "code": Verbatim,
    "heading": Heading,
    "own_text": OwnText,
    "own_picture": OwnPicture,
}
_TAIL_OR_DATE = r"[A-Z0-9]{1,10}(?:[-/][A-Z0-9]{1,10}){1,3}"
_SMALL_NUMBER = r"\d(?:\.\d{1,10})?e-\d{1,3}"
_UNBROKEN = re.compile(rf"(?<![\w-])({_TAIL_OR_DATE}|{_SMALL_NUMBER})(?![\w-])")


def _address(picture: OwnPicture) -> Markup:
    """The user's picture as a data address."""
    return Markup("data:image/{};base64,{}").format(picture.kind, picture.data)


def _image(picture: Picture) -> Markup:
    """A figure as a data address. As an image, its text and its styles cannot reach the page."""
    import matplotlib

    figure, drawing = picture.draw(), io.StringIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": "riskengine", "svg.fonttype": "path"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
        # Comments repeat each label, and a control character in one would spoil the XML.
        text = re.sub(r"<!--.*?-->", "", drawing.getvalue(), flags=re.DOTALL)
        kind, data = "svg+xml", re.sub(r"\s+", " ", text).encode()
        if len(data) > _LARGEST_DRAWING:
            pixels = io.BytesIO()
            figure.savefig(pixels, format="png", dpi=170)
            kind, data = "png", pixels.getvalue()
    return Markup(f"data:image/{kind};base64,{base64.b64encode(data).decode()}")


def _prose(text: str) -> Markup:
    """Text in which no tail number, date or number such as 3.1e-02 is broken at its hyphen."""
    pieces = _UNBROKEN.split(clipped(text))
    span = Markup('<span class="whole">{}</span>')
    return Markup().join(span.format(piece) if n % 2 else piece for n, piece in enumerate(pieces))


def _file(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else clipped(value),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["image"] = _image
    environment.filters["prose"] = _prose
    environment.filters["verbatim"] = lambda text: Markup.escape(printable(text))
    environment.filters["paragraphs"] = lambda text: re.split(
        r"\n\s*\n", text.replace("\r", "").strip()
    )
    environment.filters["finding"] = finding
    environment.filters["address"] = _address
    for name, kind in _KINDS_OF_BLOCK.items():
        environment.tests[name] = lambda block, kind=kind: isinstance(block, kind)
    return environment


def _closing(answer: Answer, has_warnings: bool) -> list[Section]:
    """What every answer ends with, unless its own sections have a place for it."""
    sections = []
    if answer.diagnostics and not has_warnings:
        sections.append(Section("Warnings", [diagnostic_table(answer.diagnostics)]))
    if answer.read_logs:
        blocks: list[Block] = [
            replace(read_log_table(each), most=MOST_ROWS) for each in answer.read_logs[:MOST_ROWS]
        ]
        if len(answer.read_logs) > MOST_ROWS:
            blocks.append(f"The result holds all {len(answer.read_logs):,}.")
        sections.append(Section("How the inputs were read", blocks))
    return sections


def _length(answer: Answer, page: FirstPage) -> int:
    """The characters on a first page, with the room that is lost at the end of each text."""
    texts = list(page.approves)
    for block in filter(None, (block for topic in page.topics for block in topic.blocks)):
        texts += block if isinstance(block, list) else [str(block)]
    for each in answer.acceptances:  # Each has a row of two columns.
        texts += [*map(finding, each.messages), each.reason, each.reason, each.code, ""]
    # A banner's type is larger. Where there is none, the whole verdict is printed.
    if page.banner:
        texts += [page.banner.headline, page.banner.headline, *page.banner.details]
    else:
        texts.append(str(answer.verdict))
    return sum(len(text) + _HALF_A_LINE for text in texts)


def _type_size(answer: Answer, page: FirstPage | None) -> str:
    """The size of type at which a first page should fit on one printed sheet."""
    length = _length(answer, page) if page else 0
    return next((size for size, most in _LONGEST_AT_SIZE.items() if length <= most), "smallest")


def _with_section_numbers(page: FirstPage, sections: Sequence[Section]) -> FirstPage:
    """A first page that gives the number of each section that it points to."""

    def numbered(text: str) -> str:
        for number, section in enumerate(sections, start=1):
            text = text.replace(see_section(section.title), f"section {number} ({section.title})")
        return text

    def in_block(block: Block) -> Block:
        if isinstance(block, list):
            return [numbered(line) for line in block]
        return numbered(block) if isinstance(block, str) else block

    return replace(
        page,
        topics=[replace(each, blocks=list(map(in_block, each.blocks))) for each in page.topics],
        approves=list(map(numbered, page.approves)),
        banner=page.banner and page.banner._replace(headline=numbered(page.banner.headline)),
    )


def stylesheet() -> str:
    """The styles of a fragment. They touch nothing outside an element of class `answer`."""
    return _file("answer.css")


def fragment(answer: Answer, *, detail: bool = True, name: str = "") -> str:
    """One answer as an `<article>` with no script or style, for a page that has `stylesheet()`.

    Without `detail`, its sections are neither computed nor shown. Every id starts with `name`.
    """
    sections = [section for section in answer.sections() if section.blocks] if detail else []
    closing = _closing(answer, any(section.title == "Warnings" for section in sections))
    # The version and digest stay last.
    last = len(sections) - bool(sections and sections[-1].title.startswith("Version"))
    sections[last:last] = closing
    template = _environment().get_template("answer.html")
    # Whoever accepts a block must be able to sign for it.
    title_block = answer.title_block or (TitleBlock() if answer.acceptances else None)
    first_page = None
    if detail and answer.first_page:
        first_page = _with_section_numbers(answer.first_page(answer), sections)
        title_block = first_page.title_block
    return template.render(
        answer=answer,
        title_block=title_block,
        first_page=first_page,
        type_size=_type_size(answer, first_page),
        sections=sections,
        name=name,
    )


def document(answers: Sequence[Answer], title: str = "") -> str:
    """A page of one or more answers. Several are headed by `title` and a list of their verdicts."""
    first, is_single = answers[0], len(answers) == 1
    names = [""] if is_single else [f"a{number}-" for number in range(1, len(answers) + 1)]
    # The digest's start goes into a style sheet, for the printed footer, so only hex digits pass.
    is_stamped = is_single and re.fullmatch("[0-9a-f]{64}", first.digest)
    template = _environment().get_template("document.html")
    return template.render(
        title=title or first.title or first.subject,
        parts=[
            (answer, name, Markup(fragment(answer, name=name)))
            for answer, name in zip(answers, names, strict=True)
        ],
        styles=Markup(stylesheet()),
        writer=__version__,
        stamp=first.digest[:12] if is_stamped else "",
    )
