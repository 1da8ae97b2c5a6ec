"""A Sphinx extension that writes the manual's generated references from the code, as Markdown."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer
import typer.main
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import riskengine
from riskengine.cli.app import _build
from riskengine.core.diagnostics import WORST_FIRST, catalogue

# Methods of public classes that only the package itself has a use for.
_PLUMBING = {
    *("table_units", "beyond_one_curve", "flight_load", "epochs", "original_part", "repaired_part"),
    *("design", "grown_curve", "of", "within", "holds_from_new", "all_aircraft", "logged_element"),
}


def commands() -> dict[str, Any]:
    """Each command by its name, such as "fit life"."""
    found = {}
    for name, command in typer.main.get_command(_build([])).commands.items():
        inner = getattr(command, "commands", {"": command})
        found |= {f"{name} {last}".strip(): each for last, each in inner.items()}
    return found


def _prose(text: str) -> str:
    """Help text, with its flags and keys as code and nothing else taken for markup."""
    code = r"`[^`]*`|(?<![\w-])--[a-z][a-z-]*|\[[a-z_]+\]"
    parts = re.split(f"({code})", text)
    parts[::2] = [re.sub(r"([*_<\[|\\])", r"\\\1", part) for part in parts[::2]]
    parts[1::2] = [f"`{part.strip('`')}`" for part in parts[1::2]]
    return "".join(parts)


def _row(name: str, text: str) -> str:
    """A line of `--help`, whose text may end in brackets that give a default or a range."""
    meaning, _, notes = text.partition("  [") if text[:1] != "[" else ("", "", text[1:])
    notes = "; ".join(note.removeprefix("default: ") for note in re.split(r"\]  \[|; ", notes[:-1]))
    name = name.removesuffix(" <path>").replace("|", r"\|")
    cells = f"`{name}`", _prose(meaning), _prose(notes)
    return f"| {' | '.join(cells)} |"


def command_reference() -> Iterator[str]:
    """The lines of a list of the commands, and then of a section on each."""
    found = commands()
    yield from ("| Command | Does |", "| --- | --- |")
    for name, command in found.items():
        yield f"| [`{name}`](#{name.replace(' ', '-')}) | {_prose(command.short_help)} |"
    for name, command in found.items():
        context = typer.Context(command)
        pieces = (piece.strip("{}") for piece in command.collect_usage_pieces(context))
        usage = " ".join(["riskengine", name, *pieces])
        yield f"\n## {name}\n\n```text\n{usage}\n```\n\n{_prose(inspect.cleandoc(command.help))}\n"
        yield from ("| Argument or option | Meaning | Default |", "| --- | --- | --- |")
        yield from (_row(*parameter.get_help_record(context)) for parameter in command.params)


def packages() -> list[Any]:
    """The packages whose `__all__` is public."""
    inner = [name for name in riskengine.__all__ if inspect.ismodule(getattr(riskengine, name))]
    return [riskengine, *(importlib.import_module(f"riskengine.{name}") for name in inner)]


def _docstring(thing: Any) -> str:
    """A docstring, with its examples and indented equations as code."""
    paragraphs = (inspect.getdoc(thing) or "").replace("  # doctest: +SKIP", "").split("\n\n")
    return "\n\n".join(
        f"```pycon\n{text}\n```" if text.startswith(">>>") else text for text in paragraphs
    )


def _signature(function: Any) -> str:
    signature = inspect.signature(function)
    shown = [each for name, each in signature.parameters.items() if name not in ("self", "cls")]
    # Annotations are kept as strings, which `str` would quote.
    return re.sub(r"""(: |-> )(['"])(.*?)\2""", r"\1\3", str(signature.replace(parameters=shown)))


def _entry(kind: str, head: str, body: str, depth: int = 4) -> str:
    fence = "`" * depth
    return f"{fence}{{py:{kind}}} {head}\n\n{body}\n{fence}\n"


def _own_classes(cls: type) -> list[type]:
    return [base for base in cls.__mro__[::-1] if base.__module__.startswith("riskengine.")]


def _fields(cls: Any) -> dict[str, str]:
    """A record's fields, each with the string that stands under it in the source."""
    names = getattr(cls, "_fields", None) or getattr(cls, "model_fields", ())
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    texts = {
        name: " ".join(lines).strip()
        for base in _own_classes(cls)
        for (owner, name), lines in ModuleAnalyzer.for_module(base.__module__)
        .find_attr_docs()
        .items()
        if owner == base.__qualname__
    }
    return {name: texts.get(name, "") for name in names if not name.startswith("_")}


def _class(name: str, cls: type) -> str:
    fields = _fields(cls)
    body = [_docstring(cls), ""]
    if any(fields.values()):
        body += ["| Field | Meaning |", "| --- | --- |"]
        body += [f"| `{key}` | " + text.replace("|", r"\|") + " |" for key, text in fields.items()]
    elif fields:
        body.append("Fields: " + ", ".join(f"`{key}`" for key in fields) + ".")
    body.append("")
    members = {key: each for base in _own_classes(cls) for key, each in vars(base).items()}
    for key, member in members.items():
        if key.startswith(("_", "model_")) or key in fields or key in _PLUMBING:
            continue
        if isinstance(member, property | functools.cached_property):
            body.append(_entry("property", key, _docstring(member)))
        elif inspect.isroutine(member):
            method = getattr(cls, key)
            body.append(_entry("method", key + _signature(method), _docstring(method)))
    return _entry("exception" if issubclass(cls, Exception) else "class", name, "\n".join(body), 5)


def python_reference() -> Iterator[str]:
    """The lines of a section on each package: a list of its names, and then each in full."""
    for package in packages():
        prefix = package.__name__
        things = {name: getattr(package, name) for name in package.__all__}
        things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
        names = sorted(filter(lambda name: callable(things[name]), things), key=str.swapcase)
        yield f"\n## {prefix}\n\n```{{py:module}} {prefix}\n```\n"
        yield package.__doc__.partition("\n")[0] + "\n"
        yield from ("| Name | In short |", "| --- | --- |")
        for name in names:
            summary = " ".join(_docstring(things[name]).partition("\n\n")[0].split())
            yield f"| {{py:obj}}`~{prefix}.{name}` | " + summary.replace("|", r"\|") + " |"
        yield ""
        for name in names:
            thing = things.pop(name)
            if inspect.isclass(thing):
                yield _class(name, thing)
            else:
                yield _entry("function", name + _signature(thing), _docstring(thing))
        for name, value in things.items():
            yield _entry("data", name, f"`{value!r}`")


def diagnostics_reference() -> Iterator[str]:
    """The lines of a table of codes for each topic, worst first."""
    entries = sorted(catalogue().items(), key=lambda item: WORST_FIRST.index(item[1].severity))
    for topic in sorted({entry.topic for _, entry in entries}):
        yield f"\n## {topic}\n"
        yield from ("| Code | Severity | Meaning | What to do |", "| --- | --- | --- | --- |")
        for code, entry in entries:
            if entry.topic == topic:
                meaning, remedy = _prose(entry.meaning), _prose(entry.remedy)
                yield f"| `{code}` | {entry.severity} | {meaning} | {remedy} |"


_GENERATED = {
    "reference/commands": command_reference,
    "reference/api": python_reference,
    "reference/diagnostics": diagnostics_reference,
}


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page in _GENERATED:
        source[0] += "\n" + "\n".join(_GENERATED[page]())


def setup(app: Sphinx) -> None:
    """Sphinx's entry point."""
    app.add_lexer("csv", TextLexer)
    # Commands have no prompt, so that they can be copied, and Pygments would take them for output.
    app.add_lexer("console", TextLexer)
    app.connect("source-read", _complete)
