"""Diagnostics about the file that a record was read from, such as a guess at its encoding.

They travel with the record, so that every answer that is computed from it can show them. They are
no part of its value: they change neither its equality, nor its digest, nor what is saved.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from riskengine.core.diagnostics import Diagnostic

AnyRecord = TypeVar("AnyRecord")

# pydantic copies and pickles such an entry of a record's `__dict__`, and otherwise ignores it.
_KEY = "_file_diagnostics"


def file_diagnostics(record: object) -> tuple[Diagnostic, ...]:
    """What there is to say about a record's file. One that was built in code has nothing."""
    return tuple(vars(record).get(_KEY, ()))


def with_file_diagnostics(record: AnyRecord, diagnostics: Sequence[Diagnostic]) -> AnyRecord:
    """Give diagnostics to a record that has just been made, and return that record."""
    if diagnostics:
        vars(record)[_KEY] = tuple(diagnostics)
    return record
