"""What blocks a study's approval, as its first page says it."""

from __future__ import annotations

import itertools

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.scatter import TimeScatter, is_random
from riskengine.report.answer import Answer, bullets, finding
from riskengine.report.answers.study.view import StudyView

_MOST_BLOCKS = 4


def _readings_outlast_the_part(case: Case) -> bool:
    """Whether one crack's readings may bear on other cracks, as they do with random usage."""
    scatter = case.scatter or TimeScatter()
    return is_random(scatter.usage) or is_random(scatter.stress) or bool(case.beyond_one_curve())


def _is_removed_today(view: StudyView, tail: str, location: str) -> bool:
    reworks = view.chosen.modification
    return any(each.size and not each.is_dated and each.covers(tail, location) for each in reworks)


def _forgets_its_cracks(view: StudyView, tail: str) -> bool:
    """Whether the option removes an aircraft's cracks today, and their readings cease to matter."""
    cases = (view.study.cases[each.case] for each in view.by_tail[tail].locations)
    if any(map(_readings_outlast_the_part, cases)):
        return False
    cracks = [each for each in view.findings.cracks if each.tail == tail and each.is_in_part]
    return bool(cracks) and all(_is_removed_today(view, tail, each.location) for each in cracks)


def _in_words(view: StudyView, block: Diagnostic) -> str:
    """What it found, and why a block on a crack's forecast stands though the crack is removed."""
    text = finding(block)
    if block.code == "wander-not-given":
        tails = [tail for tail in view.by_tail if tail in block.subjects] or list(view.by_tail)
        if all(_forgets_its_cracks(view, tail) for tail in tails):
            text += " The work above removes the crack first, which may be reason to accept this."
    return text


def what_blocks(view: StudyView, answer: Answer) -> list[str]:
    """What each block found. The first of each code comes before the second of any."""
    by_code: dict[str, list[str]] = {}
    for each in answer.diagnostics:
        if each.severity == "blocking":
            by_code.setdefault(each.code, []).append(_in_words(view, each))
    groups = by_code.values()
    if sum(map(len, groups)) <= _MOST_BLOCKS:
        return list(itertools.chain(*groups))
    in_turn = itertools.chain(*itertools.zip_longest(*groups))
    return bullets(list(filter(None, in_turn)), max(_MOST_BLOCKS, len(groups)))
