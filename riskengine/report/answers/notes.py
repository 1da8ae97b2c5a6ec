"""What the first page and the background of every signed report share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from riskengine.core.text import counted
from riskengine.model.report_notes import ReportNotes
from riskengine.report.answer import Answer, Block, Heading, OwnPicture, OwnText, TitleBlock

WHAT_COULD_BE_WRONG = "What could make it wrong"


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


def signed_by(notes: ReportNotes | None, facts: Sequence[tuple[str, str]]) -> TitleBlock:
    """A title block, with the user's own signatories if there are any."""
    if notes is None or not notes.signatories:
        return TitleBlock(facts)
    return TitleBlock(facts, notes.signatories)


def warnings_to_read(answer: Answer) -> Iterator[str]:
    """How many warnings there are, besides the blocks that a first page shows."""
    count = sum(
        each.severity == "warning" and not each.accepted for each in answer.diagnostics_by_code
    )
    if count:
        warnings = counted(count, "warning") if count > 1 else "warning"
        yield f"Read the {warnings} under “Warnings” before signing."
