"""Saying a diagnostic once, where many aircraft have it with figures of their own.

`core.diagnostics.merged` joins only those whose words are identical.
"""

from __future__ import annotations

from collections.abc import Sequence

from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.core.text import first_few

_MOST_NAMED = 12


def with_others(first: Diagnostic, others: Sequence[Diagnostic]) -> Diagnostic:
    """One diagnostic for several of one code. It has the figures of `first`, and every subject."""
    same, *different = merged([first, *others])
    if not different:
        return same
    subjects = dict.fromkeys(subject for each in different for subject in each.subjects)
    named = set(same.subjects)
    more = [subject for subject in subjects if subject not in named]
    ending = "It also arises with other figures"
    if more:
        ending += f", for {first_few(more, _MOST_NAMED)}"
    fields = {"message": f"{same} {ending}.", "subjects": [*same.subjects, *more]}
    return Diagnostic.from_dict(same.to_dict() | fields)
