"""Whatever there is to say about an answer, besides the answer itself.

Every warning is a `Diagnostic`. Its code is listed once, with its severity, meaning and remedy, in
a file of `riskengine/data/diagnostics`. The manual's page of diagnostics is made from those files.
To tell one diagnostic from another, compare their codes, and never their wording.

A diagnostic goes through these steps on its way to the user:

    Diagnostic(...)    made where the doubt arises; `about` adds a tail or a location
    accepted           a block is lifted, if the case or the study gives a reason in `[accept]`
    merged             repeats are removed, and one statement about many subjects becomes one
    as_attributes      kept in a result; `from_attributes` reads it back
    by_code            shown, with each code once
"""

from __future__ import annotations

import functools
import json
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any, Literal, NamedTuple, Self

from riskengine.core.errors import InputError
from riskengine.core.text import first_few

Severity = Literal["note", "warning", "blocking"]

WORST_FIRST: tuple[Severity, ...] = ("blocking", "warning", "note")
# A message names this many of its subjects, and counts the others.
_SUBJECTS_NAMED = 12


class CodeEntry(NamedTuple):
    """What a diagnostic's code means. `topic` is the heading that the manual lists it under."""

    topic: str
    severity: Severity
    meaning: str
    remedy: str


@functools.cache
def catalogue() -> dict[str, CodeEntry]:
    """Every code that this release can give."""
    entries = {}
    folder = resources.files("riskengine") / "data" / "diagnostics"
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        codes = tomllib.loads(file.read_text("utf-8"))
        topic = codes.pop("topic")
        for code, keys in codes.items():
            entries[code] = CodeEntry(topic, **keys)
    return entries


class Diagnostic(str):
    """One thing to know about an answer: a note, a warning, or something that blocks a verdict.

    It is also a `str`, whose text is its `message`. So a program can print, search or join a
    result's `warnings` as text, or sort them by their `code`.

    Parameters
    ----------
    code : str
        The stable name of this kind of diagnostic, such as "growth-extrapolated".
    statement : str
        What is wrong, with its figures in the user's units, and what to do about it.
    subjects : list of str
        The tails, locations, files or fields that it is about. The message starts with them.
    severity : "note", "warning" or "blocking", optional
        By default, the severity of the code.
    """

    code: str
    """The stable name of this kind of diagnostic."""
    severity: Severity
    """One of "note", "warning" and "blocking"."""
    subjects: tuple[str, ...]
    """The tails, locations, files and fields that it covers."""
    accepted: str
    """The reason in `[accept]` that turned it from blocking into a warning, or else ""."""
    # The message is "<_leading>: <_statement>". `subjects` has the leading ones, and also any that
    # the statement names itself, as it does after `about` and after being read from a file.
    _leading: tuple[str, ...]
    _statement: str

    def __new__(
        cls,
        code: str,
        statement: str,
        subjects: Iterable[str] = (),
        *,
        severity: Severity | None = None,
    ) -> Self:
        if isinstance(subjects, str):
            subjects = [subjects]
        severity = severity or catalogue()[code].severity
        # A result file keeps one warning to a line, and a name from a sheet may hold a line break.
        return cls._from_parts(code, severity, subjects, _on_one_line(statement))

    @classmethod
    def _from_parts(
        cls,
        code: str,
        severity: Severity,
        leading: Iterable[str],
        statement: str,
        other_subjects: Iterable[str] = (),
        accepted: str = "",
    ) -> Self:
        """A diagnostic whose message starts with `leading`, and that also covers other subjects."""
        leading = _distinct(leading)
        message = statement
        if leading:
            message = f"{_on_one_line(first_few(leading, _SUBJECTS_NAMED))}: {statement}"
        diagnostic = str.__new__(cls, message)
        vars(diagnostic).update(  # `__setattr__` refuses every change.
            code=code,
            severity=severity,
            subjects=_distinct([*leading, *other_subjects]),
            accepted=accepted,
            _leading=leading,
            _statement=statement,
        )
        return diagnostic

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy and pickle all its parts. Left alone, `str` would pass on only the text."""
        parts = (self.code, self.severity, self._leading, self._statement, self.subjects)
        return self._from_parts, (*parts, self.accepted)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Diagnostic cannot be changed")

    @property
    def message(self) -> str:
        """Its whole text, as a plain string."""
        return str(self)

    def about(self, *subjects: str) -> Diagnostic:
        """This diagnostic, said of a tail, a location or an option, whose name then leads it."""
        if not any(subjects):
            return self
        statement = _on_one_line(self.message)
        return self._from_parts(
            self.code, self.severity, subjects, statement, self.subjects, self.accepted
        )

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` and result files hold."""
        data = {
            "code": self.code,
            "severity": self.severity,
            "message": self.message,
            "subjects": list(self.subjects),
        }
        return {**data, "accepted": self.accepted} if self.accepted else data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Diagnostic:
        """The opposite of `to_dict`."""
        if data["severity"] not in WORST_FIRST:
            raise ValueError(f"{data['severity']!r} is not a severity")
        message = _on_one_line(str(data["message"]))  # It already starts with its subjects.
        code, reason = str(data["code"]), str(data.get("accepted", ""))
        return cls._from_parts(code, data["severity"], (), message, data["subjects"], reason)


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(name) for name in names if name))


def _on_one_line(text: str) -> str:
    return " ".join(text.splitlines())


def as_diagnostic(warning: str) -> Diagnostic:
    """A warning that may be plain text: one from an older result, or from a user's own record."""
    if isinstance(warning, Diagnostic):
        return warning
    return Diagnostic("stored-warning", warning)


def accepted(
    diagnostics: Iterable[Diagnostic], reasons: Mapping[str, str] | None
) -> list[Diagnostic]:
    """The diagnostics. A blocking one whose code has a reason becomes a warning that holds it."""
    result = []
    for each in diagnostics:
        reason = reasons.get(each.code) if reasons else None
        if reason and each.severity == "blocking":
            parts = (each._leading, each._statement, each.subjects, reason)
            result.append(Diagnostic._from_parts(each.code, "warning", *parts))
        else:
            result.append(each)
    return result


def common_reasons(sections: Iterable[Mapping[str, str] | None]) -> dict[str, str]:
    """The codes that every one of several `[accept]` sections has, each with all its reasons."""
    given = [section or {} for section in sections]
    codes = [code for code in (given[0] if given else ()) if all(code in each for each in given)]
    return {code: " / ".join(dict.fromkeys(each[code] for each in given)) for code in codes}


def merged(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The diagnostics, worst first. Those that say the same of several subjects become one."""
    by_statement: dict[tuple[str, ...], list[Diagnostic]] = {}
    for each in _without_repeats(diagnostics):
        key = (each.code, each.severity, each._statement, each.accepted)
        by_statement.setdefault(key, []).append(each)
    joined = [_of_all_subjects(group) for group in by_statement.values()]
    # Joining can make a new repeat: of a diagnostic that was joined earlier, and kept in a result.
    distinct = _without_repeats(joined)
    return tuple(sorted(distinct, key=lambda each: WORST_FIRST.index(each.severity)))


def _without_repeats(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Leave out repeats, such as a fresh diagnostic's copy in a result file."""
    kept: dict[tuple[Any, ...], Diagnostic] = {}
    for each in diagnostics:
        kept.setdefault(
            (each.code, each.severity, each.message, each.subjects, each.accepted), each
        )
    return list(kept.values())


def _of_all_subjects(group: list[Diagnostic]) -> Diagnostic:
    """One diagnostic in place of several that have the same statement."""
    first = group[0]
    if len(group) == 1:
        return first
    leading = [subject for each in group for subject in each._leading]
    if not all(each._leading for each in group):
        leading = []  # One of them holds for the whole answer, so naming some would mislead.
    subjects = _subjects_of(group)
    return Diagnostic._from_parts(
        first.code, first.severity, leading, first._statement, subjects, first.accepted
    )


def _subjects_of(group: list[Diagnostic]) -> list[str]:
    return [subject for each in group for subject in each.subjects]


def by_code(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """One diagnostic for each code, worst first, as an answer shows them.

    Where a code has several different messages, its `message` has a line for each.
    """
    groups: dict[str, list[Diagnostic]] = {}
    for each in merged(diagnostics):
        groups.setdefault(each.code, []).append(each)
    result = []
    for code, group in groups.items():
        worst, lines, subjects = group[0], "\n".join(group), _subjects_of(group)
        result.append(
            Diagnostic._from_parts(code, worst.severity, (), lines, subjects, worst.accepted)
        )
    return result


def diagnostics_to_json(diagnostics: Iterable[Diagnostic]) -> str:
    """Diagnostics as the text that a result file holds."""
    return json.dumps([each.to_dict() for each in diagnostics])


def diagnostics_from_json(text: str) -> tuple[Diagnostic, ...]:
    """The opposite of `diagnostics_to_json`."""
    try:
        return tuple(Diagnostic.from_dict(data) for data in json.loads(text))
    except (KeyError, TypeError, ValueError):
        raise InputError("are damaged", "compute the result again", "diagnostics") from None


def as_attributes(diagnostics: Iterable[Diagnostic]) -> dict[str, str]:
    """The two attributes in which a result keeps its diagnostics: as records, and as text."""
    kept = merged(diagnostics)
    return {"diagnostics": diagnostics_to_json(kept), "warnings": "\n".join(kept)}


def from_attributes(attributes: Mapping[Any, Any]) -> tuple[Diagnostic, ...]:
    """The diagnostics of a result. A line of `warnings` that has no record is kept too."""
    recorded = diagnostics_from_json(attributes.get("diagnostics", "[]"))
    lines = str(attributes.get("warnings", "")).splitlines()
    known = set(recorded)
    return (*recorded, *(as_diagnostic(line) for line in lines if line and line not in known))
