"""What an answer is made of: plain data, which each renderer turns into its own medium.

Whatever is costly, or needs matplotlib, is held as a function and called only where it is shown.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from riskengine.core.diagnostics import Diagnostic, accepted, by_code, merged
from riskengine.core.spelling import section

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from riskengine.core.read_log import ReadLog

MOST_ROWS = 50
# The messages of one blocking code that a verdict shows.
_MOST_BLOCKS_OF_A_CODE = 3
_TWO_LINES = 210
_ADVICE = re.compile(r"(?:Add|Check|Correct|Give|Remove|Set|Solve|Use) ")
# A key that leads a message about findings or inspections, such as "scatter.wander: ".
_CASE_KEY = re.compile(r"\b(?:history|inspection|scatter)(?:[.\[][a-z_.\[\]\d]+)?: (?=[A-Z])")
APPROVED_BY, NOTED_BY = "Approved by", "Noted by"

Status = Literal["exceeded", "unproven", "within", "estimate"]
_LABELS = {
    "exceeded": "limit exceeded",
    "unproven": "not shown to be within the limit",
    "within": "within the limit",
    "estimate": "no limit to judge",
}


@dataclass(frozen=True)
class Verdict:
    """The answer that opens a report, about the per-flight `limit`.

    `status` is "exceeded" if any method's value is above the limit. It is "within" only if every
    flight was searched, every value converged, none is within its error of the limit, and no
    diagnostic is blocking. Otherwise it is "unproven". What has no limit, such as a simulation, is
    an "estimate".

    `details` support the `headline`, and `caveats` qualify it. `assumptions` are those that would
    overturn it, each with its figure. `blocks` are the messages of the blocking diagnostics.
    `qualifier` follows the status in its `label`, where the status alone would mislead.
    """

    status: Status
    limit: float | None
    headline: str
    details: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ()
    qualifier: str = ""

    @property
    def label(self) -> str:
        """The status in words."""
        return f"{_LABELS[self.status]} {self.qualifier}".rstrip()

    def given(self, diagnostics: Iterable[Diagnostic]) -> Verdict:
        """This verdict, in the light of its answer's diagnostics. A block rules out "within"."""
        blocks = tuple(block_lines(diagnostics))
        if not blocks or self.status != "within":
            return replace(self, blocks=blocks)
        return replace(
            self,
            status="unproven",
            headline="The computed risk is low enough, but there is evidence against it.",
            details=(f"As computed: {self.headline}", *self.details),
            blocks=blocks,
        )


def block_lines(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """The first few messages of each blocking code, as they stand at the head of an answer."""
    lines = []
    for diagnostic in by_code(each for each in diagnostics if each.severity == "blocking"):
        messages = bullets(diagnostic.message.splitlines(), _MOST_BLOCKS_OF_A_CODE)
        lines += [f"{message} [{diagnostic.code}]" for message in messages]
    return lines


class Acceptance(NamedTuple):
    """A block that an engineer has lifted."""

    code: str
    messages: list[str]
    reason: str


@dataclass(frozen=True)
class TextTable:
    """Text in columns, of which the first `left` are labels and the others numbers.

    The first `most` rows are shown, or all if that is None. `total` is the number of rows, where
    `rows` holds only the first. `marked` are the indices of rows that should stand out on a page.
    A `layout` is how a page sets it: as long texts beside their labels, or in smaller type.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    _: KW_ONLY
    left: int = 1
    note: str = ""
    most: int | None = MOST_ROWS
    total: int | None = None
    marked: Sequence[int] = ()
    layout: Literal["", "inputs", "dense"] = ""

    @property
    def shown(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.rows[: self.most]]

    @property
    def footnote(self) -> str:
        """The note, after word of any rows left out."""
        shown, total = len(self.rows[: self.most]), self.total or len(self.rows)
        if total > shown:
            return f"The first {shown:,} of {total:,} are shown. {self.note}".strip()
        return self.note.strip()


@dataclass(frozen=True)
class Picture:
    """A figure, which only a page draws."""

    draw: Callable[[], Figure]
    caption: str
    is_tall: bool = False
    """Whether it may take most of a printed page."""


@dataclass(frozen=True)
class Heading:
    """A heading within a section of a page."""

    text: str


@dataclass(frozen=True)
class OwnText:
    """The user's own paragraphs, which a page gives whole and with their line breaks."""

    text: str


@dataclass(frozen=True)
class OwnPicture:
    """The user's own picture: its `kind`, "png" or "jpeg", and its bytes in base 64."""

    kind: str
    data: str
    caption: str


@dataclass(frozen=True)
class Verbatim:
    """Text to be copied as it stands, such as a block for a case file."""

    text: str


# A string is a paragraph, and a list of strings is a bulleted list. An empty one is left out.
Block = str | list[str] | TextTable | Picture | Verbatim | Heading | OwnText | OwnPicture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    starts_page: bool = False


class Sheet(NamedTuple):
    """A table for a spreadsheet: numbers as numbers, unrounded, and None or NaN for a blank."""

    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]


@dataclass(frozen=True)
class TitleBlock:
    """What a report that is signed has: labelled `facts` at its head, and a line for each role."""

    facts: Sequence[tuple[str, str]] = ()
    roles: Sequence[str] = ("Prepared by", "Checked by", APPROVED_BY)

    def with_approver(self, role: str) -> TitleBlock:
        """The same, with `role` in place of "Approved by", for a report that approves less."""
        return replace(self, roles=[role if each == APPROVED_BY else each for each in self.roles])


class Banner(NamedTuple):
    """Whether there is anything to approve. It has the colour of a verdict of that `status`."""

    status: Status
    label: str
    headline: str
    is_for_approval: bool = False
    details: Sequence[str] = ()


@dataclass(frozen=True)
class FirstPage:
    """The decision, which is printed on a page of its own, above the signatures.

    A page that has one leaves out the answer's `lead`, so its sections must hold those tables.
    """

    topics: Sequence[Section]
    approves: Sequence[str]
    """What the signatures approve."""
    title_block: TitleBlock
    """It stands in for the answer's own, since its words depend on what is approved."""
    banner: Banner | None = None
    """It stands in for the verdict. The `topics` must then give any blocks."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """All that there is to say about one result.

    Every medium shows the `title`, the `verdict`, the `lead` and the `diagnostics`, and
    the `read_logs` of the tables read. A page adds the `subject`, any `title_block` and
    `first_page`, the `sections` and each read log in full. `accept` is the `[accept]` section of
    its inputs. A diagnostic still blocking after that keeps the verdict from being "within".

    The rest is what each flag gives: `data` for --json, `sheets` for --csv (a .csv file takes the
    first), `plot` for --plot, `result` for --output and `toml` for --toml. `brief` stands in for
    `data` in `report --json`, if `data` is long. `version` and `digest` are the result's own.
    """

    kind: str
    title: str = ""
    subject: str = ""
    verdict: Verdict | None = None
    lead: Sequence[Block] = ()
    sections: Callable[[], Iterable[Section]] = tuple
    diagnostics: Sequence[Diagnostic] = ()
    accept: Mapping[str, str] | None = None
    read_logs: Sequence[ReadLog] = ()
    title_block: TitleBlock | None = None
    first_page: Callable[[Answer], FirstPage] | None = None
    data: Callable[[], Mapping[str, Any]] = dict
    brief: Callable[[], Mapping[str, Any]] | None = None
    sheets: Callable[[], Mapping[str, Sheet]] = dict
    plot: Callable[[], Figure] | None = None
    result: xr.Dataset | None = None
    toml: str = ""
    version: str = ""
    digest: str = ""

    def __post_init__(self) -> None:
        """Add the diagnostics of the tables read, and hold the verdict to all the diagnostics."""
        of_tables = (each for read_log in self.read_logs for each in read_log.warnings)
        diagnostics = merged(accepted((*self.diagnostics, *of_tables), self.accept))
        object.__setattr__(self, "diagnostics", diagnostics)
        if self.verdict is not None:
            object.__setattr__(self, "verdict", self.verdict.given(diagnostics))

    @property
    def blocks(self) -> list[str]:
        """The messages of the blocking diagnostics."""
        return block_lines(self.diagnostics)

    @property
    def how_to_lift(self) -> str:
        """What to do about the `blocks`."""
        return (
            "To lift a block, correct the input. If the input is right, give the code and your "
            f"reason under {section('[accept]')} in the case or the study."
        )

    @property
    def acceptances(self) -> list[Acceptance]:
        """Each code that was accepted, with each reason that was given for it."""
        messages: dict[tuple[str, str], list[str]] = {}
        for each in self.diagnostics:
            if each.accepted:
                messages.setdefault((each.code, each.accepted), []).append(each.message)
        return [
            Acceptance(code, bullets(lines, _MOST_BLOCKS_OF_A_CODE), reason)
            for (code, reason), lines in messages.items()
        ]

    @property
    def passes(self) -> bool:
        """Whether nothing is blocking, and any verdict about a limit is "within"."""
        status = self.verdict.status if self.verdict else "estimate"
        return status in ("within", "estimate") and not self.blocks

    def figures(self, is_brief: bool = False) -> dict[str, Any]:
        """Its `data`, or else its `brief`, with the verdict."""
        figures = dict(self.brief() if is_brief and self.brief else self.data())
        if self.verdict is not None:
            figures["verdict"] = vars(self.verdict)
        return figures

    @property
    def diagnostics_by_code(self) -> list[Diagnostic]:
        """The diagnostics as every medium shows them: one for each code."""
        return by_code(self.diagnostics)

    def adding(
        self, *, diagnostics: Iterable[Diagnostic] = (), read_logs: Iterable[ReadLog] = ()
    ) -> Answer:
        """This answer, with more to say first."""
        return replace(
            self,
            diagnostics=(*diagnostics, *self.diagnostics),
            read_logs=tuple(dict.fromkeys((*read_logs, *self.read_logs))),
        )


def see_section(title: str) -> str:
    """How a first page points to a later section. The page adds that section's number."""
    return f"section “{title}”"


def finding(message: str) -> str:
    """What a diagnostic found, for someone who signs and does not edit the files.

    It is the first sentence, and those that follow it up to any advice, as far as two lines go.
    """
    text, *others = re.split(r"(?<=\.) (?=[A-Z])", _CASE_KEY.sub("", message))
    for sentence in others:
        if _ADVICE.match(sentence) or len(text) + len(sentence) > _TWO_LINES:
            break
        text += f" {sentence}"
    return re.sub(r"\b([Tt]he) case\b", r"\1 analysis", text)


def diagnostic_table(diagnostics: Iterable[Diagnostic]) -> TextTable:
    """Diagnostics as a page lists them: worst first, with each code once beside its messages."""
    rows: list[tuple[str, str, str]] = []
    for diagnostic in by_code(diagnostics):
        first, *others = bullets(diagnostic.message.splitlines())
        severity = "accepted" if diagnostic.accepted else diagnostic.severity
        rows.append((severity, diagnostic.code, first))
        rows.extend(("", "", line) for line in others)
    return TextTable("", ("Severity", "Code", "Message"), rows, left=3, most=None)


def read_log_table(read_log: ReadLog) -> TextTable:
    """All that became of one table's rows, columns and cells."""
    return TextTable(
        read_log.title, ("Where", "What", "How or why"), read_log.details(), left=3, most=None
    )


def bullets(lines: Sequence[str], most: int = MOST_ROWS) -> list[str]:
    """The first few lines, and how many more there are."""
    if len(lines) <= most:
        return list(lines)
    return [*lines[:most], f"And {len(lines) - most:,} more."]
