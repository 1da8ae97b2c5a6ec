"""Every input as a key and its value, and where a result came from."""

from __future__ import annotations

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
        if len(value) > _MOST_ITEMS:
            ends = [*value[:3], "...", *value[-2:]]
            return f"{written(ends)} ({len(value):,} in all)"
        return f"[{', '.join(map(_written_item, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _written_item(item: Any) -> str:
    """An item of a list. A table of keys is put in braces."""
    return f"{{{written(item)}}}" if isinstance(item, Mapping) else written(item)


def _rows(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """The rows for one input, under its `key`, such as "inspection[1].pod"."""
    if isinstance(value, Mapping):
        yield from _rows_of_section(value, key)
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        for number, item in enumerate(value, start=1):
            yield from _rows(item, f"{key}[{number}]")
    elif value not in ("", [], None):
        yield key, written(value)


def _rows_of_section(section: Mapping[str, Any], key: str) -> Iterator[tuple[str, str]]:
    """A section's plain values share one row. Each list or section inside it gets its own."""
    plain, nested = {}, {}
    for name, value in section.items():
        if isinstance(value, Mapping | list):
            nested[name] = value
        elif value not in ("", None):
            plain[name] = value
    if plain:
        yield key, written(plain)
    for name, value in nested.items():
        yield from _rows(value, f"{key}.{name}")


def input_table(inputs: Mapping[str, Any]) -> TextTable:
    """The inputs, keyed as in their file, with defaults filled in."""
    rows: list[tuple[str, str]] = []
    for key, value in inputs.items():
        if key != "title":
            rows += _rows(value, key)
    note = "Defaults are included. A result file holds every table in full."
    return TextTable("Inputs by key", ("Key", "Value"), rows, left=2, note=note, most=MOST_KEYS)


def provenance(version: str, digest: str, more: Sequence[tuple[str, str]]) -> Section:
    """The version that computed the numbers, and the digest of their inputs."""
    rows = [
        ("Computed by", f"riskengine {version}"),
        ("Report written by", f"riskengine {__version__}"),
        ("Input digest (SHA-256)", digest),
        *more,
    ]
    return Section("Version and input digest", [TextTable("", (), rows, left=2)])
