"""What the first page and the background of every signed report share."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from riskengine.core.text import counted
from riskengine.model.report_notes import ReportNotes
from riskengine.report.answer import (
    Answer,
    Block,
    Heading,
    OwnPicture,
    OwnText,
    TitleBlock,
    see_section,
)

WHAT_COULD_BE_WRONG = "What could make it wrong"
# A line for whoever signs to write on.
BLANK = "______________"
_A90 = re.compile(r"a90 = \S+ \w+")


def own_blocks(notes: ReportNotes | None, part: str = "The part") -> Iterator[Block]:
    """The user's background, description of the part and pictures. `part` heads the description."""
    if notes is None:
        return
    if notes.background.strip():
        yield OwnText(notes.background)
    if notes.part.strip():
        yield from (Heading(part), OwnText(notes.part))
    for picture in notes.picture:
        yield OwnPicture(picture.kind, picture.data, picture.caption or picture.file)


def signed_by(
    notes: ReportNotes | None, reference: str, others: Sequence[tuple[str, str]]
) -> TitleBlock:
    """A title block, with the report's issue, and the user's own signatories if there are any."""
    facts = [("Reference", reference), ("Issue", notes.issue if notes else ""), *others]
    if notes is None or not notes.signatories:
        return TitleBlock(facts)
    return TitleBlock(facts, notes.signatories)


def how_long_it_holds(notes: ReportNotes | None) -> str:
    """The user's own date for the end of an approval, or else a line for it."""
    date = notes.valid_until if notes else None
    return f"This approval holds until {date or BLANK} at the latest."


def with_a90_defined(lines: Sequence[str]) -> list[str]:
    """The same lines, with the first a90 explained where it stands."""
    defined = list(lines)
    for index, line in enumerate(lines):
        if _A90.search(line):
            defined[index] = _A90.sub(r"\g<0>, the crack size that it finds 9 times in 10", line, 1)
            break
    return defined


def warnings_to_read(answer: Answer) -> Iterator[str]:
    """How many warnings there are, besides the blocks that a first page shows."""
    count = sum(
        each.severity == "warning" and not each.accepted for each in answer.diagnostics_by_code
    )
    if count:
        warnings = counted(count, "warning") if count > 1 else "warning"
        yield f"Read the {warnings} in {see_section('Warnings')} before signing."
