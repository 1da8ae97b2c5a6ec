"""Saying a diagnostic once, where many aircraft have it with figures of their own.

`core.diagnostics.merged` joins only those whose words are identical.
"""

from __future__ import annotations

from collections.abc import Sequence

from riskengine.core.diagnostics import Diagnostic, merged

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
        # The subjects are both tails and locations, so a count of the rest would mislead.
        ending += f", for {', '.join(more[:_MOST_NAMED])}"
        if len(more) > _MOST_NAMED:
            ending += " and others"
    fields = {"message": f"{same} {ending}.", "subjects": [*same.subjects, *more]}
    return Diagnostic.from_dict(same.to_dict() | fields)
