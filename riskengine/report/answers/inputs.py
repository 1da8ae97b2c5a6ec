"""Every input as a key and its value, and where a result came from."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskengine.report.answer import Section, TextTable
from riskengine.version import __version__

MOST_KEYS = 300
_MOST_ITEMS = 16


def written(value: Any) -> str:
    """A value as a case file has it. A long list gives its length and its ends."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {written(item)}" for key, item in value.items())
    if isinstance(value, list):
        items = value if len(value) <= _MOST_ITEMS else [*value[:3], "...", *value[-2:]]
        text = ", ".join(
            f"{{{written(i)}}}" if isinstance(i, Mapping) else written(i) for i in items
        )
        return f"[{text}]" + f" ({len(value):,} in all)" * (len(value) > _MOST_ITEMS)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _is_section(value: Any) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, list) and any(isinstance(item, Mapping) for item in value)
    )


def _rows(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """A row for each table of keys, holding its plain values. A list has a row of its own."""
    if not _is_section(value):
        if value not in ("", [], None):
            yield key, written(value)
    elif isinstance(value, list):
        for number, item in enumerate(value, start=1):
            yield from _rows(item, f"{key}[{number}]")
    else:
        inner = {n: v for n, v in value.items() if not key or isinstance(v, Mapping | list)}
        if simple := {n: v for n, v in value.items() if n not in inner and v not in ("", None)}:
            yield key, written(simple)
        for name, item in inner.items():
            yield from _rows(item, f"{key}.{name}".lstrip("."))


def input_table(inputs: Mapping[str, Any]) -> TextTable:
    """The inputs, keyed as in their file, with defaults filled in."""
    rows = list(_rows({key: value for key, value in inputs.items() if key != "title"}, ""))
    note = "Defaults are included. A result file holds every table in full."
    return TextTable("Inputs by key", ("Key", "Value"), rows, left=2, note=note, most=MOST_KEYS)


def digest_of(text: str) -> str:
    """The digest of a result that stores none of its own."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def provenance(version: str, digest: str, more: Sequence[tuple[str, str]]) -> Section:
    """The version that computed the numbers, and the digest of their inputs."""
    rows = [
        ("Computed by", f"riskengine {version}"),
        ("Report written by", f"riskengine {__version__}"),
        ("Input digest (SHA-256)", digest),
        *more,
    ]
    return Section("Version and input digest", [TextTable("", (), rows, left=2)])
