"""Which rows of a list of lives or findings have cracked, and which part each row is.

A table may say so in a column `cracked`, in a column `censored` that says the opposite, by giving
the hours at which a crack was found, or by giving its size. If it says so twice, both must agree.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.io.roles.lives import CRACKED_EARLIER, FLAG_WORDS, NO_CRACK_IN_WORDS
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.reader import DataTable

# A header whose key makes 1 or Y mean uncracked, such as "status (0=failed)".
_REVERSED_KEY = re.compile(
    r"(?:0|\bno?) ?[=:] ?(?:fail|crack|yes)"
    r"|(?:1|\by(?:es)?) ?[=:] ?(?:sus|cens|unc|surv|no|pass|ok|good|clear|intact|run)",
    re.IGNORECASE,
)


class CrackedRows(NamedTuple):
    """What a table says of each row."""

    cracked: NDArray[np.bool_]
    """Whether it has cracked."""
    before: NDArray[np.bool_]
    """Whether it cracked at some unknown time before the row's, and so is left-censored."""


def _at_their_times(cracked: NDArray[np.bool_]) -> CrackedRows:
    return CrackedRows(cracked, np.zeros(len(cracked), dtype=bool))


def row_names(table: DataTable) -> list[str]:
    """Each row's tail number, with its location, or else its row number."""
    if "tail" not in table:
        return [f"row {number}" for number in table.row_numbers]
    names = table.names("tail")
    if "" in names:
        table.defaulted([not name for name in names], "tail", "an aircraft of its own", ())
        names = [name or f"row {n}" for name, n in zip(names, table.row_numbers, strict=True)]
    if "location" in table:
        locations = table.names("location")
        names = [f"{tail}/{location}" for tail, location in zip(names, locations, strict=True)]
    return names


def require_names(table: DataTable) -> None:
    """Refuse names that would part the rows of one aircraft: a blank, or another spelling."""
    for role in ("tail", "location"):
        if role not in table or not any(table.text(role)):
            continue
        cells = table.text(role)
        fix = "write it on every row, or merge its cells down"
        table.require(list(map(bool, cells)), role, f"names no {role}", fix)
        first_spelling: dict[str, str] = {}
        keys = {cell: words.name_key(cell) for cell in set(cells)}
        is_same = [first_spelling.setdefault(keys[cell], cell) == cell for cell in cells]
        table.require(is_same, role, "is spelt differently in an earlier row", "spell both alike")


def drop_uninspected(table: DataTable) -> None:
    """Leave out the aircraft that were not inspected, which say nothing either way."""
    # A size says so only where no column gives the status.
    roles = ("cracked", "censored") if table.has_any("cracked", "censored") else ("size",)
    for role in roles:
        if role not in table or not table.vocabulary(role) & words.NOT_INSPECTED:
            continue
        rows = table.says(role, words.NOT_INSPECTED)
        if rows.all():
            raise table.error(None, role, "says that nothing was inspected", "check the table")
        tails = np.array(table.text("tail"))[rows].tolist() if "tail" in table else []
        reason = "a part that was not inspected is neither cracked nor clear"
        table.drop(rows, reason, code="uninspected-left-out", tails=tails)


def _status_words(table: DataTable, role: str) -> tuple[set[str], set[str]]:
    """The words for cracked and for uncracked in one column. A letter may be either."""
    seen = table.vocabulary(role)
    failed, survived = set(words.FAILED | CRACKED_EARLIER), set(words.SURVIVED - words.NO)
    if role == "cracked" and table.parsed(role).mentions("crack", "find", "found", "fail"):
        # Under such a header, left and right may be wings, and not kinds of censoring.
        failed.discard("left")
        survived.discard("right")
    # F is "failed" beside S or C, and "false" beside T. C is "censored" or "cracked" likewise.
    if "f" in seen and "t" not in seen and (seen & (survived | {"c"}) or role == "cracked"):
        failed.add("f")
        survived.add("c")
    elif seen & {"u", "n"} and role == "cracked":
        failed.add("c")
    return failed & seen, survived & seen


def from_status(table: DataTable, role: str) -> CrackedRows:
    """What the column `cracked` or `censored` says."""
    seen = table.vocabulary(role)
    if role == "cracked" and _REVERSED_KEY.search(table.header(role)) and not table.was_named(role):
        fix = f"give {table.role_option(role, 'censored')}"
        raise table.error(None, role, "its header says that 1 or Y means uncracked", fix)
    fix = "write Y or N (or 1 or 0)"
    if not seen & (FLAG_WORDS - {""}):
        ignore = table.ignore_option(role)
        fix = f"write Y or N; if this column does not say which have cracked, give {ignore}"
    failed, survived = _status_words(table, role)
    if role == "cracked":
        cracked = table.flags(role, yes=failed, no=survived, fix=fix)
    else:
        cracked = ~table.flags(role, yes=survived, no=failed, fix=fix)
    if seen & CRACKED_EARLIER:
        return CrackedRows(cracked, table.says(role, CRACKED_EARLIER))
    return _at_their_times(cracked)


def _from_status_columns(table: DataTable) -> CrackedRows:
    answers = [from_status(table, role) for role in ("cracked", "censored") if role in table]
    if len(answers) == 1:
        return answers[0]
    first, second = answers
    agree = first.cracked == second.cracked
    table.require(agree, "cracked", "contradicts the censored column", "correct one of them")
    return CrackedRows(first.cracked, first.before | second.before)


def _from_crack_times(table: DataTable) -> CrackedRows:
    is_known = ~table.says("cracked_at", words.UNKNOWN)
    table.require(is_known, "cracked_at", "is not a time", "give one, or add a column `cracked`")
    times = table.numbers("cracked_at", blanks=True, missing=words.NOTHING_FOUND)
    table.defaulted(np.isnan(times), "cracked_at", "uncracked")
    return _at_their_times(~np.isnan(times))


def _from_sizes(table: DataTable) -> CrackedRows:
    seen, unclear = table.vocabulary("size"), set(words.UNKNOWN)
    if seen & NO_CRACK_IN_WORDS:
        unclear.add("")  # Where other rows say NCF, a blank may mean something else.
    if seen & unclear:
        problem = "does not say whether a crack was found"
        fix = "give a size or NCF, or add a column `cracked`"
        table.require(~table.says("size", unclear), "size", problem, fix)
    sizes = table.findings("size")
    table.defaulted(np.isnan(sizes), "size", "uncracked")
    return _at_their_times(sizes > 0)


def _assume_all_cracked(table: DataTable) -> CrackedRows:
    reason = "no column says which have cracked, so every row is read as cracked"
    if "tail" in table:
        table.note("assumed", "", reason, code="all-read-as-cracked")
    else:  # A bare list of lives is usually a list of failures.
        table.note("assumed", "", reason)
    return _at_their_times(np.ones(len(table), dtype=bool))


def _first_evidence(table: DataTable, all_cracked: bool) -> CrackedRows:
    if table.has_any("cracked", "censored"):
        return _from_status_columns(table)
    if all_cracked:
        return _at_their_times(np.ones(len(table), dtype=bool))
    if "cracked_at" in table:
        return _from_crack_times(table)
    if "size" in table:
        return _from_sizes(table)
    return _assume_all_cracked(table)


def cracked_rows(table: DataTable, all_cracked: bool) -> CrackedRows:
    """Which rows have cracked. `all_cracked` is the user's word that every one has."""
    rows = _first_evidence(table, all_cracked)
    fix = f"leave out {setting('all_cracked')}" if all_cracked else "correct the size or the status"
    if all_cracked and not rows.cracked.all():
        raise InputError("marks some rows as uncracked", fix, file=table.path)
    if "size" in table and table.vocabulary("size") & (NO_CRACK_IN_WORDS - words.NO):
        is_clear = table.says("size", NO_CRACK_IN_WORDS)
        table.require(~(is_clear & rows.cracked), "size", "is on a row read as cracked", fix)
    return rows
