"""A record's inputs in words, with their units, and as they were typed."""

from __future__ import annotations

import datetime
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from riskengine.core.text import counted
from riskengine.io.labels import field_wording, record_wording, table_columns
from riskengine.model.distributions import Fixed
from riskengine.model.records.base import Record
from riskengine.model.records.table import Column, Table
from riskengine.model.service.inspection import Repeating
from riskengine.model.service.pod import LogLogisticPod, LognormalPod, PodCurve
from riskengine.model.units import Units

# The keys that say which of several kinds a record is.
_TAGS = ("distribution", "law", "kind")
# These are shown elsewhere in a report, or are implied by the units of the values beside them.
_NOT_LISTED = {"title", "name", "report", "accept", "trial", "time", "cases", "fitted_to"}
# A number with more figures than this was computed or converted, and not typed.
_MOST_FIGURES_TYPED = 7
_MOST_ITEMS = 24
_COLUMN_NAMES = {"crack": "crack size", "beta": "β", "pod": "POD", "delta_k": "ΔK", "dadn": "da/dN"}
_UNIT_OF_COLUMN = {"delta_k": "{law_k}", "dadn": "{law_length}/cycle"}
_UNIT_OF_QUANTITY = {
    "length": "{length}",
    "stress": "{load}",
    "root_length": "√{length}",
    "time": "{time}",
}

UnitWords = Mapping[str, str]
"""What each name in a unit's template, such as "{length}", stands for at one place in a file."""


class InputRow(NamedTuple):
    """One input, or the plain values of one section."""

    keys: tuple[str, ...]
    """The key of each value in it, such as "inspection[1].pod"."""
    label: str
    text: str


def _figures(value: float) -> int:
    return len(f"{abs(value):.9e}".partition("e")[0].replace(".", "").rstrip("0"))


def typed(value: float) -> str:
    """A number as it was typed. One that was computed is given to four figures."""
    if isinstance(value, int) or _figures(value) <= _MOST_FIGURES_TYPED:
        return f"{value:,.10g}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:,.4g}"


def _equals(value: Any) -> str:
    return "≈" if isinstance(value, float) and _figures(value) > _MOST_FIGURES_TYPED else "="


def _rooted(unit: str) -> str:
    return re.sub(r"\*sqrt\((\w+)\)", r"√\1", unit)


def unit_words(units: Units, money: str = "", per: str = "flight") -> UnitWords:
    """The units at the top of a case or a study."""
    return {
        "length": units.length,
        "stress": units.stress,
        "load": units.stress,
        "toughness": _rooted(units.toughness_unit),
        "law_length": units.length,
        "law_k": f"{units.stress}√{units.length}",
        "money": money,
        "per": per,
    }


def _inside(record: Record, words: UnitWords) -> UnitWords:
    """The units within a record, some of which its own keys set."""
    own = dict(words)
    if isinstance(time := getattr(record, "time", None), str):
        own["time"] = time
    if hasattr(record, "law") and isinstance(units := getattr(record, "units", None), Units):
        own |= {"law_length": units.length, "law_k": _rooted(units.toughness_unit)}
    if record_wording(type(record)).get("file_is") and getattr(record, "scale", 1) != 1:
        own["load"] = "before the scale"
    own["horizon"] = "hours" if getattr(record, "hours", None) else "flights"
    return own


def _unit(template: str, words: UnitWords) -> str:
    text = re.sub(r"\{(\w+)\}", lambda match: words.get(match[1], ""), template)
    if ", " in text:  # A growth law's coefficient has no simple unit.
        return f"(for {text.replace(', ', ' and ')})"
    return "" if text == "×" else re.sub(r"^1/(\w+?)s?$", r"per \1", text).strip()


def _table_text(
    rows: Sequence[Sequence[float]], columns: Sequence[Column], words: UnitWords
) -> str:
    names = []
    for column in columns:
        template = _UNIT_OF_COLUMN.get(column.name, _UNIT_OF_QUANTITY.get(column.quantity, ""))
        name = _COLUMN_NAMES.get(column.name, column.name.replace("_", " "))
        unit = _unit(template, words)
        names.append(f"{name} ({unit})" if unit else name)
    shown = rows if len(rows) <= _MOST_ITEMS else [*rows[:3], *rows[-2:]]
    texts = [" → ".join(map(typed, row)).replace(" ", "\u00a0") for row in shown]
    if len(shown) < len(rows):
        texts.insert(3, "…")
    return f"{counted(len(rows), 'row')} of {' → '.join(names) or 'numbers'}: {'; '.join(texts)}"


def _table(record: Record, key: str, words: UnitWords) -> str | None:
    """A field's text if it holds a table, with the file that it was read from."""
    value = getattr(record, key)
    rows = value.rows() if isinstance(value, Table) else value
    if not (isinstance(rows, list | tuple) and isinstance(rows[0], list | tuple)):
        return None
    columns = table_columns(type(record), key) or ()
    files = [read_log.source for read_log in getattr(value, "read_logs", ())]
    return _table_text(rows, columns, words) + "".join(f" (from {file})" for file in files)


def _list_text(value: Sequence[Any], unit: str) -> str:
    shown = value if len(value) <= _MOST_ITEMS else [*value[:3], "…", *value[-2:]]
    count = f" ({len(value):,} in all)" if len(shown) < len(value) else ""
    is_text = isinstance(value[0], str)
    items = (", " if is_text else "; ").join(map(value_text, shown))
    return f"{items} {'' if is_text else unit}".rstrip() + count


def value_text(value: Any, unit: str = "") -> str:
    """One plain value, or a list or a dictionary of them, with its unit."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | datetime.date):
        return _rooted(str(value))
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {value_text(item, unit)}" for name, item in value.items())
    if isinstance(value, tuple | list):
        return _list_text(value, unit)
    return f"{typed(value)} {unit}".rstrip()


def _quoted_keys(pod: LognormalPod | LogLogisticPod) -> dict[str, float]:
    """The two numbers that such a POD was given by.

    A case keeps only its median and its spread, so the pair that was typed is found again as the
    one with the fewest figures. Every pair describes the same curve.
    """
    spread = "sigma" if isinstance(pod, LognormalPod) else "scale"
    values = {"median": pod.median, spread: getattr(pod, spread)}
    values |= {"a50": pod.size_found(0.5), "a90": pod.size_found(0.9)}
    pairs = [("median", spread), ("a90", spread), ("a50", "a90"), ("a50", spread)]
    pairs.append(("median", "a90"))
    finite = [pair for pair in pairs if all(values[key] < float("inf") for key in pair)]

    def figures(pair: tuple[str, str]) -> int:
        return sum(min(_figures(values[key]), _MOST_FIGURES_TYPED + 1) for key in pair)

    return {key: values[key] for key in min(finite, key=figures)}


def _says_nothing(record: Record, key: str) -> bool:
    """Whether a field is blank, or has a default that is 0, a factor of 1 or a whole section."""
    value, field = getattr(record, key), type(record).model_fields[key]
    if value is None or value == () or value == {}:
        return True
    if field.is_required() or value != field.get_default(call_default_factory=True):
        return False
    is_factor = field_wording(type(record), key).get("unit") == "×"
    return not value or is_factor or isinstance(value, Record)


def _given(record: Record) -> dict[str, Any]:
    """A record's values, in the order that its form has them."""
    fields = type(record).model_fields
    first = [key for key in record_wording(type(record)).get("order", ()) if key in fields]
    values = {
        key: getattr(record, key)
        for key in (*first, *fields)
        if not (key in _NOT_LISTED or key in _TAGS or _says_nothing(record, key))
    }
    if isinstance(record, LognormalPod | LogLogisticPod):
        rest = {key: values[key] for key in values if key not in ("median", "sigma", "scale")}
        return _quoted_keys(record) | rest
    return values


def in_sentence(label: str) -> str:
    """A label as it stands within a sentence. An abbreviation keeps its capitals."""
    return label[0].lower() + label[1:] if re.match(r"[A-Z][a-z]", label) else label


def _kind(record: Record) -> str:
    """What kind of distribution, law or geometry a record is, or "" for a plain section."""
    if not any(tag in type(record).model_fields for tag in _TAGS):
        return ""
    return str(record_wording(type(record)).get("label", ""))


def _is_one_value(record: Record) -> bool:
    """Whether a record is short enough for a line of its own, as a distribution is."""
    is_distribution = "distribution" in type(record).model_fields or isinstance(record, Repeating)
    return is_distribution and not any(map(_holds_records, _given(record).values()))


def _holds_records(value: Any) -> bool:
    items = value.values() if isinstance(value, Mapping) else value
    is_several = isinstance(value, tuple | Mapping)
    return isinstance(value, Record) or (is_several and isinstance(next(iter(items)), Record))


def _within_field(record: Record, key: str, words: UnitWords) -> tuple[str, UnitWords]:
    """A field's label, and the units of whatever it holds."""
    wording = field_wording(type(record), key)
    if "unit" in wording:
        words = {**words, "own": _unit(wording["unit"], words)}
    return wording.get("printed", wording["label"]), words


def _phrase(record: Record, key: str, value: Any, words: UnitWords) -> str:
    """One plain value with its name, such as "a90 = 1.5 mm"."""
    label, inner = _within_field(record, key, words)
    unit = inner["own"] if "unit" in field_wording(type(record), key) else ""
    if key in ("per", "tails", "locations"):
        return f"{in_sentence(label)} {value_text(value)}"
    return f"{in_sentence(label)} {_equals(value)} {value_text(value, unit)}"


def record_text(record: Record, words: UnitWords) -> str:
    """A distribution or a POD on one line, such as "Lognormal: a90 = 1.5 mm, sigma = 0.45"."""
    words = _inside(record, {"own": "", **words})
    if isinstance(record, Fixed):
        return value_text(record.value, words["own"])
    phrases, given = [], _given(record)
    for key, value in given.items():
        table = _table(record, key, words) if key in type(record).model_fields else None
        phrases.append(table or _phrase(record, key, value, words))
    text = ", ".join(sorted(phrases, key=lambda phrase: "→" in phrase))
    if isinstance(record, PodCurve) and "a90" not in given:
        a90 = record.size_found(0.9)
        reached = f"a90 ≈ {a90:.3g} {words['length']}" if a90 < float("inf") else "it has no a90"
        text += f" (so {reached})"
    return f"{_kind(record)}: {text}" if _kind(record) else text[0].upper() + text[1:]


def _rows_of_value(value: Any, key: str, label: str, words: UnitWords) -> Iterator[InputRow]:
    """The rows of a record, or of a list or a dictionary of records."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _rows_of_value(item, f"{key}.{name}", f"{label} “{name}”", words)
    elif isinstance(value, tuple):
        for number, item in enumerate(value, start=1):
            name = getattr(item, "name", "")
            own = f"{label} “{name}”" if name else f"{label} {number}" if value[1:] else label
            yield from _rows_of_value(item, f"{key}[{number}]", own, words)
    elif _is_one_value(value):
        yield InputRow((key,), label, record_text(value, words))
    else:
        yield from input_rows(value, words, key, label)


def input_rows(
    record: Record, words: UnitWords, key: str = "", label: str = "", skip: Sequence[str] = ()
) -> Iterator[InputRow]:
    """Every input in a record, but for the fields in `skip`. `key` and `label` are its own.

    A section's plain values share a row. Each table and each distribution has its own.
    """
    words = _inside(record, {"own": "", **words})
    plain, rows = {}, list[InputRow]()
    for name, value in _given(record).items():
        if name in skip:
            continue
        own_label, inner = _within_field(record, name, words)
        own_key = f"{key}.{name}" if key else name
        full_label = f"{label}: {in_sentence(own_label)}" if label else own_label
        if _holds_records(value):
            rows += _rows_of_value(value, own_key, full_label, inner)
        elif table := _table(record, name, inner):
            rows.append(InputRow((own_key,), full_label, table))
        elif label:
            plain[own_key] = _phrase(record, name, value, words)
        else:
            rows.append(InputRow((own_key,), full_label, value_text(value, inner["own"])))
    text = ": ".join(filter(None, (_kind(record), "; ".join(plain.values()))))
    if text:
        yield InputRow((key, *plain), label, text[0].upper() + text[1:])
    yield from rows


def label_of(record: Record, key: str) -> str:
    """What to call the input at a key such as "max_stress.location". A list counts from 1."""
    labels, value = list[str](), typing.cast(Any, record)
    for step in key.split("."):
        name, *numbers = re.split(r"\W+", step.rstrip("]"))
        if isinstance(value, Record) and name in type(value).model_fields:
            label = field_wording(type(value), name)["label"]
            value = getattr(value, name)
        else:  # A factor on one column of a table.
            column = name.removesuffix("_factor")
            label, value = _COLUMN_NAMES.get(column, column.replace("_", " ")), None
        for number in numbers:
            label, value = f"{label} {number}", value[int(number) - 1]
        labels.append(in_sentence(label) if labels else label[0].upper() + label[1:])
    first, *others = dict.fromkeys(labels)
    return f"{first}: {', '.join(others)}" if others else first
