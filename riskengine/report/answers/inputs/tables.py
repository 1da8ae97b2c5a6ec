"""The tables of inputs, in words or by key, and where a result came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from riskengine.report.answer import Block, Section, TextTable
from riskengine.report.answers.inputs.as_typed import InputRow, input_rows, unit_words
from riskengine.version import __version__

if TYPE_CHECKING:
    from riskengine.model.case import Case
    from riskengine.model.growth.growth_case import GrowthCase

MOST_KEYS = 300
APPENDIX = "Appendix: inputs"
INPUTS_NOTE = (
    "Each value is as it was typed, or else its default. A sigma is the standard deviation of the "
    "natural logarithm. The stored result holds every table in full."
)
NOT_QUALIFIED = (
    "riskengine is not a qualified tool: no authority has approved it, so its results need an "
    "independent check."
)
_NO_SOURCE = "Not stated"
# These sections set the question, and so need no source.
_SETTINGS = ("units", "analysis")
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


class Sources:
    """The user's source for each input, by its key. It notes which of them it has given out."""

    def __init__(self, by_key: Mapping[str, str]) -> None:
        self._by_key, self.used = by_key, set[str]()

    def of(self, row: InputRow) -> str:
        """The sources of a row: those of its own keys, and of any section that it is in."""
        keys = [key for key in self._by_key if _is_about(key, row)]
        self.used.update(keys)
        return " ".join(self._by_key[key] for key in keys)

    def others(self) -> TextTable | str:
        """The sources that name no input."""
        rows = [(key, text) for key, text in self._by_key.items() if key not in self.used]
        return TextTable("Other sources", ("Of", "Source"), rows, left=2, most=None) if rows else ""


def _is_about(given: str, row: InputRow) -> bool:
    """Whether a key in `[report.sources]` bears on a row. It may leave out a list's numbers."""
    for key in {*row.keys, *(re.sub(r"\[\d+\]", "", key) for key in row.keys)}:
        is_one_parameter = len(row.keys) == 1 and given.startswith(f"{key}.")
        if key == given or key.startswith((f"{given}.", f"{given}[")) or is_one_parameter:
            return True
    return False


def worded_table(title: str, rows: Iterable[InputRow], *sources: Sources) -> TextTable:
    """Inputs in words, each with its source if any of them has one."""
    cells, previous = [], ""
    for row in rows:
        source = " ".join(filter(None, (each.of(row) for each in sources)))
        shown = "As above" if source and source == previous else source
        is_a_setting = row.keys[0].partition(".")[0] in _SETTINGS
        cells.append((row.label, row.text, shown or ("" if is_a_setting else _NO_SOURCE)))
        previous = source
    columns = 3 if any(source not in ("", _NO_SOURCE) for *_, source in cells) else 2
    headers = ("Input", "As given", "Source")[:columns]
    shown_rows = [row[:columns] for row in cells]
    return TextTable(title, headers, shown_rows, left=columns, most=MOST_KEYS, layout="inputs")


def case_tables(case: Case | GrowthCase) -> list[Block]:
    """Every input of a case in words, with the sources that its `[report]` gives."""
    notes = getattr(case, "report", None)
    sources = Sources(notes.sources if notes else {})
    table = worded_table("", input_rows(case, unit_words(case.units)), sources)
    return [replace(table, note=INPUTS_NOTE), sources.others()]


def provenance(version: str, digest: str, more: Sequence[tuple[str, str]]) -> Section:
    """The version that computed the numbers, and the digest of their inputs."""
    rows = [
        ("Computed by", f"riskengine {version}"),
        ("Report written by", f"riskengine {__version__}"),
        ("Input digest (SHA-256)", digest),
        *more,
    ]
    return Section("Version and input digest", [TextTable("", (), rows, left=2), NOT_QUALIFIED])
