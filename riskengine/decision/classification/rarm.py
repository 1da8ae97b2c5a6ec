"""The RARM risk index (Liao Figs. 1, 2 and 4), and the matrix that rates it.

An index such as "B3" joins a hazard's severity, from A (the worst) to E, and its level of
probability, from 1 (the likeliest) to 5. A risk matrix gives each index a rating, such as "low".
"""

from __future__ import annotations

import functools
import math
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.text import counted, quoted
from riskengine.decision.classification.schemes import (
    RARM_LEVELS,
    SEVERITIES,
    rarm_scheme,
    severity_letter,
)
from riskengine.model.records.base import Record

_LEVELS = tuple(str(level) for level in range(1, len(RARM_LEVELS) + 1))
_LETTERS = tuple(SEVERITIES)
INDICES = tuple(letter + level for level in _LEVELS for letter in SEVERITIES)

# One short line of text.
_Label = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,60}$")]


class RiskMatrix(Record):
    """An authority's rating of each RARM index."""

    name: _Label = "user's matrix"
    """What reports call it."""
    words: tuple[_Label, ...] = Field(min_length=1, max_length=len(INDICES))
    """Every rating that it uses, worst first."""
    confirmed: tuple[str, ...] | str = ()
    """The indices whose ratings have been checked against the authority's document, or "all"."""
    level: dict[str, tuple[str, ...]]
    """For each level of probability, "1" to "5", the ratings of the severities A to E."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(set(self.words)) < len(self.words):
            raise InputError("lists a rating twice", "list each once, worst first", "words")
        self._check_rows()
        if self.confirmed != "all" and not set(self.confirmed) <= set(INDICES):
            fix = 'list indices such as ["B3", "B4"], or write "all"'
            raise InputError("names an unknown cell", fix, "confirmed")
        self._check_order()
        return self

    def _check_rows(self) -> None:
        if sorted(self.level) != list(_LEVELS):
            fix = "give one row for each level of probability"
            raise InputError("does not have the keys 1 to 5", fix, "level")
        for level, row in self.level.items():
            if len(row) != len(SEVERITIES):
                fix = "give five, for the severities A to E"
                raise InputError(f"has {counted(len(row), 'rating')}", fix, f"level.{level}")
            for rating in row:
                if rating not in self.words:
                    problem = f"{quoted(rating)} is not in words, the list of ratings"
                    raise InputError(problem, "correct it, or add it there", f"level.{level}")

    def _check_order(self) -> None:
        """A matrix typed upside down or back to front would rate the worst risks as the least."""
        for index in INDICES:
            for milder in _milder_neighbours(index):
                if self.rank(milder) < self.rank(index):
                    fix = (
                        "start the rows at level 1 (frequent) and each row at severity A, and "
                        "list words from the worst rating to the best"
                    )
                    raise InputError(f"rates {milder} as a worse risk than {index}", fix, "level")

    def word(self, index: str) -> str:
        """The rating of an index such as "B3"."""
        return self.level[index[1]][_LETTERS.index(index[0])]

    def rank(self, index: str) -> int:
        """The place of an index's rating among `words`, 0 being the worst."""
        return self.words.index(self.word(index))

    def is_confirmed(self, index: str) -> bool:
        """Whether an index's rating has been checked against an authority's document."""
        return self.confirmed == "all" or index in self.confirmed

    def marked_word(self, index: str) -> str:
        """The rating, with an asterisk if its cell is unconfirmed."""
        if self.is_confirmed(index):
            return self.word(index)
        return f"{self.word(index)}*"

    @property
    def footnote(self) -> str:
        """What the asterisk means."""
        return f"* From an unconfirmed cell of the {self.name}: check it with your authority."


def _milder_neighbours(index: str) -> list[str]:
    """The indices that are one step less severe, and one step less likely, where there are any."""
    letter, level = index[0], index[1]
    neighbours = (f"{chr(ord(letter) + 1)}{level}", f"{letter}{int(level) + 1}")
    return [each for each in neighbours if each in INDICES]


def provisional_matrix_text() -> str:
    """The matrix file that ships in the package."""
    return (resources.files("riskengine") / "data" / "rarm-matrix.toml").read_text("utf-8")


@functools.cache
def provisional_matrix() -> RiskMatrix:
    """The matrix that ships in the package. Only B3 and B4 are confirmed."""
    return RiskMatrix.from_dict(tomllib.loads(provisional_matrix_text()))


@dataclass(frozen=True)
class Classification:
    """Where a probability per flight hour falls in a risk matrix."""

    index: str
    """The RARM index, such as "B3": the severity, and then the level of probability."""
    risk: str
    """The matrix's rating of that index, such as "medium"."""
    confirmed: bool
    """Whether that rating has been checked against an authority's document."""
    level: int
    """The level of probability, from 1 (frequent) to 5 (extremely improbable)."""
    level_name: str
    """That level in words, such as "remote"."""
    severity: str
    """The severity's letter, from "A" (catastrophic) to "E" (negligible)."""


def classify(
    sfhpof: float, *, aircraft: str, severity: str, matrix: RiskMatrix | None = None
) -> Classification:
    """Classify a probability per flight hour (Liao Fig. 4). A boundary takes the worse level."""
    matrix = matrix or provisional_matrix()
    level = rarm_scheme(aircraft).level(sfhpof)
    letter = severity_letter(severity)
    index = f"{letter}{level}"
    return Classification(
        index=index,
        risk=matrix.word(index),
        confirmed=matrix.is_confirmed(index),
        level=level,
        level_name=RARM_LEVELS[level - 1],
        severity=letter,
    )


def any_of(chances: Iterable[float]) -> float:
    """The chance of at least one of several independent events: 1 − ∏ (1 − p)."""
    # In logarithms, so that small chances keep their digits.
    log_of_none = sum(math.log1p(-chance) if chance != 1 else -math.inf for chance in chances)
    return abs(math.expm1(log_of_none))


class JoinedClassification(NamedTuple):
    """The classification of a whole aircraft."""

    classification: Classification
    sfhpof: float
    """The probability per flight hour that it rests on."""


def classify_joined(
    sfhpofs: Sequence[float],
    severities: Sequence[str],
    *,
    aircraft: str,
    matrix: RiskMatrix | None = None,
) -> JoinedClassification:
    """Classify an aircraft from its locations, which are taken to fail independently.

    For each severity, the chance of any failure that is at least so severe is classified. The one
    with the worst rating counts.
    """
    matrix = matrix or provisional_matrix()
    letters = [severity_letter(severity) for severity in severities]
    candidates = []
    for letter in sorted(set(letters)):
        as_severe = [each for each, own in zip(sfhpofs, letters, strict=True) if own <= letter]
        joined = any_of(as_severe)
        cell = classify(joined, aircraft=aircraft, severity=letter, matrix=matrix)
        candidates.append(JoinedClassification(cell, joined))
    return min(candidates, key=lambda candidate: matrix.rank(candidate.classification.index))
