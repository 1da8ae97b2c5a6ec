"""The RARM risk index (Liao Figs. 1, 2 and 4), and the matrix that gives it a word."""

from __future__ import annotations

import functools
import math
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.decision.classification.schemes import (
    RARM_LEVELS,
    SEVERITIES,
    rarm_scheme,
    severity_letter,
)
from riskengine.model.base import Record

_LEVELS = tuple(str(level) for level in range(1, len(RARM_LEVELS) + 1))
INDICES = tuple(letter + level for level in _LEVELS for letter in SEVERITIES)

_Word = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,60}$")]


class RiskMatrix(Record):
    """Risk words: `level` maps "1" to "5" to the words for severities A to E.

    `words` ranks them, worst first. `confirmed` lists the indices whose words have been checked
    against an authority's document, or is "all".
    """

    name: _Word = "user's matrix"
    words: tuple[_Word, ...] = Field(min_length=1, max_length=len(INDICES))
    confirmed: tuple[str, ...] | str = ()
    level: dict[str, tuple[str, ...]]

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(set(self.words)) < len(self.words):
            raise InputError("lists a word twice", "list each once, worst first", "words")
        if sorted(self.level) != list(_LEVELS):
            raise InputError("does not have the keys 1 to 5", "give one row to each", "level")
        for level, row in self.level.items():
            if len(row) != len(SEVERITIES):
                raise InputError(f"has {len(row)} words", "give five, A to E", f"level.{level}")
            if unknown := [word for word in row if word not in self.words]:
                fix = "correct it, or add it to words"
                raise InputError(f"{unknown[0]!r} is not in words", fix, f"level.{level}")
        if self.confirmed != "all" and not set(self.confirmed) <= set(INDICES):
            fix = 'list indices such as ["B3", "B4"], or write "all"'
            raise InputError("names an unknown cell", fix, "confirmed")
        for index in INDICES:
            for milder in (chr(ord(index[0]) + 1) + index[1], f"{index[0]}{int(index[1]) + 1}"):
                if milder in INDICES and self.rank(milder) < self.rank(index):
                    fix = "put level 1 (frequent) and severity A first, and words worst first"
                    raise InputError(f"{milder} is a worse risk than {index}", fix, "level")
        return self

    def word(self, index: str) -> str:
        """The risk word of an index such as "B3"."""
        return self.level[index[1]][ord(index[0]) - ord("A")]

    def rank(self, index: str) -> int:
        """The place of an index's word among the words, 0 being the worst."""
        return self.words.index(self.word(index))

    def is_confirmed(self, index: str) -> bool:
        """Whether an index's word has been checked against an authority's document."""
        return self.confirmed == "all" or index in self.confirmed

    def marked_word(self, index: str) -> str:
        """The word, with an asterisk if its cell is unconfirmed."""
        return self.word(index) + "*" * (not self.is_confirmed(index))

    @property
    def footnote(self) -> str:
        """What the asterisk means."""
        return f"* From an unconfirmed cell of the {self.name}: check it with your authority."


def provisional_matrix_text() -> str:
    """The matrix file that ships in the package."""
    return (resources.files("riskengine") / "data" / "rarm-matrix.toml").read_text("utf-8")


@functools.cache
def provisional_matrix() -> RiskMatrix:
    """The matrix that ships in the package. Only B3 and B4 are confirmed."""
    return RiskMatrix.from_dict(tomllib.loads(provisional_matrix_text()))


@dataclass(frozen=True)
class Classification:
    """A RARM `index` such as "B3", with its `risk` word and whether that word is `confirmed`."""

    index: str
    risk: str
    confirmed: bool
    level: int
    level_name: str
    severity: str


def classify(
    sfhpof: float, *, aircraft: str, severity: str, matrix: RiskMatrix | None = None
) -> Classification:
    """Classify a probability of failure per flight hour (Liao Fig. 4).

    `aircraft` is "passenger", "military", "ejection-seat" or "uav", and `severity` is "A" to "E".
    A value on a boundary takes the worse level. `matrix` defaults to the provisional one.
    """
    matrix = matrix or provisional_matrix()
    level, letter = rarm_scheme(aircraft).level(sfhpof), severity_letter(severity)
    index = f"{letter}{level}"
    return Classification(
        index, matrix.word(index), matrix.is_confirmed(index), level, RARM_LEVELS[level - 1], letter
    )


def any_of(chances: Iterable[float]) -> float:
    """The chance of at least one of several independent events."""
    return abs(math.expm1(sum(math.log1p(-p) if p != 1 else -math.inf for p in chances)))


def classify_joined(
    sfhpofs: Sequence[float],
    severities: Sequence[str],
    *,
    aircraft: str,
    matrix: RiskMatrix | None = None,
) -> tuple[Classification, float]:
    """An aircraft's class from its independent locations, and the probability that it rests on.

    For each severity, the locations of that severity or worse are joined. The worst result counts.
    """
    matrix, options = matrix or provisional_matrix(), []
    letters = [severity_letter(severity) for severity in severities]
    for letter in sorted(set(letters)):
        joined = any_of(p for p, own in zip(sfhpofs, letters, strict=True) if own <= letter)
        options.append(
            (classify(joined, aircraft=aircraft, severity=letter, matrix=matrix), joined)
        )
    return min(options, key=lambda option: matrix.rank(option[0].index))
