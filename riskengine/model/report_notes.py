"""`[report]`: the user's own words and pictures, for a report. They change no number."""

from __future__ import annotations

import base64
import binascii
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from riskengine.core.errors import InputError
from riskengine.core.text import LONGEST_TEXT
from riskengine.model.records.base import Date, HashableTexts, Record

MOST_PICTURE_BYTES = 5_000_000
# The first bytes of each kind of picture that a report shows.
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}

_Line = Annotated[str, Field(min_length=1, max_length=60)]
_Paragraphs = Annotated[str, Field(max_length=20_000)]


class ReportPicture(Record):
    """A photograph or a drawing. Once read it is kept whole, so that a result holds it too."""

    file: str
    """Its PNG or JPEG file."""
    caption: str = Field("", max_length=LONGEST_TEXT)
    """What it shows."""
    data: str = Field("", max_length=MOST_PICTURE_BYTES * 4 // 3 + 4, repr=False)
    """The file's bytes, in base 64. Reading a case or a study fills this in."""

    @model_validator(mode="before")
    @classmethod
    def _with_its_file_read(cls, keys: Any, info: ValidationInfo) -> Any:
        if not isinstance(keys, Mapping) or "data" in keys or not isinstance(keys.get("file"), str):
            return keys
        if "read_picture" not in (info.context or {}):
            problem = "names a picture, which only a case file or a study can do"
            raise InputError(problem, "use load_case or load_study", "file")
        return {**keys, "data": info.context["read_picture"](keys["file"])}  # type: ignore[index]

    @model_validator(mode="after")
    def _is_a_picture(self) -> Self:
        if not self.kind:
            raise InputError("is not a PNG or JPEG picture", "save it as one of those", "file")
        return self

    @property
    def kind(self) -> str:
        """Either "png" or "jpeg", by its first bytes. It is "" for anything else."""
        try:
            content = base64.b64decode(self.data, validate=True)
        except (binascii.Error, ValueError):
            return ""
        return next((kind for start, kind in _SIGNATURES.items() if content.startswith(start)), "")


def _flattened(sources: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in sources.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _by_dotted_key(sources: Any) -> Any:
    """TOML makes nested tables of a key with dots, such as `strength.toughness`."""
    return dict(_flattened(sources)) if isinstance(sources, Mapping) else sources


_Sources = Annotated[
    dict[str, Annotated[str, Field(max_length=LONGEST_TEXT)]],
    Field(max_length=300),
    BeforeValidator(_by_dotted_key),
    AfterValidator(HashableTexts),
]


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


class ReportNotes(Record):
    """What the engineer adds to a report. All of it is printed as plain text."""

    problem: str = Field("", max_length=600)
    """The problem in two sentences, for the first page. By default, the report writes them."""
    background: _Paragraphs = ""
    """How the problem came to light, and what has been done. A blank line starts a paragraph."""
    part: _Paragraphs = ""
    """A description of the part."""
    picture: tuple[ReportPicture, ...] = Field((), max_length=12)
    """Photographs and drawings."""
    sources: _Sources = Field(default_factory=HashableTexts)
    """Where each input came from, by its key, such as eifs or strength.toughness."""
    signatories: tuple[_Line, ...] = Field((), max_length=6)
    """The role of each person who signs. By default: prepared, checked and approved by."""
    issue: Annotated[str, Field(max_length=20), BeforeValidator(_number_as_text)] = ""
    """Which issue of the report this is, such as 2 or "B". By default, a line to fill in."""
    valid_until: Date | None = None
    """The last day on which the approval holds. By default, a line to fill in."""


class CaseNotes(ReportNotes):
    """A case's `[report]`. It also has what a study gives at the top of its file."""

    reference: str = Field("", max_length=100)
    """The report's number."""
    date: Date | None = None
    """The report's date. By default, the day on which it is written."""
    aircraft: Literal["passenger", "military", "ejection-seat", "uav"] | None = None
    """The class of aircraft. With the severity, it gives the RARM index."""
    severity: Literal["A", "B", "C", "D", "E"] | None = None
    """The severity of a failure, from A (catastrophic) to E (negligible)."""

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.aircraft is None) != (self.severity is None):
            missing = "severity" if self.aircraft else "aircraft"
            raise InputError("is needed for a RARM index", "give aircraft and severity", missing)
        return self
