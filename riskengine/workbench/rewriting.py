"""Writing new values into a TOML file's text, and keeping its comments and its layout."""

from __future__ import annotations

import collections
import contextlib
import re
import secrets
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w
import tomlkit
from tomlkit import items
from tomlkit.exceptions import TOMLKitError

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|(#[^\n]*)',
    re.DOTALL,
)
_HEADER = re.compile(r"\s*\[\[?\s*[A-Za-z_][\w. -]*\]\]?\s*(#.*)?")
_SHORT_LIST, _LONGEST_QUOTE = 12, 120
_ORPHANS = "# Comments on what has since been removed or replaced:"


def _same(old: Any, new: Any) -> bool:
    """Equality, in which 1 is 1.0 but not true, and nan is nan."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    is_equal = old == new or (old != old and new != new)
    return bool(is_equal) and isinstance(old, bool) == isinstance(new, bool)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _inline(value: Any, may_wrap: bool = True) -> str:
    if isinstance(value, dict):
        keys = (f"{tomlkit.key(k).as_string()} = {_inline(v, False)}" for k, v in value.items())
        return f"{{ {', '.join(keys)} }}" if value else "{}"
    if not isinstance(value, list):
        return tomlkit.item(value).as_string()
    parts = [_inline(item, False) for item in value]
    if may_wrap and (len(parts) > _SHORT_LIST or any(isinstance(v, list | dict) for v in value)):
        return "[\n" + "".join(f"    {part},\n" for part in parts) + "]"
    return f"[{', '.join(parts)}]"


def _section(keys: Mapping[str, Any]) -> items.Table:
    table = tomlkit.table()
    for key, value in keys.items():
        table[key] = tomlkit.value(_inline(value))
    return table


def _item(value: Any, is_section: bool) -> Any:
    if is_section and isinstance(value, dict):
        return _section(value)
    if is_section and _are_tables(value):
        blocks = tomlkit.aot()
        for keys in value:
            blocks.append(_section(keys))
        return blocks
    return tomlkit.value(_inline(value))


def _merge_blocks(blocks: Any, old: list[Any], new: list[Any]) -> None:
    """Each block that is still there keeps its own comments, whichever others were removed."""

    def likeness(first: Any, second: Any) -> int:
        shared = first.keys() & second.keys()
        return sum(_same(first[key], second[key]) * (10 if key == "name" else 1) for key in shared)

    old = list(old)
    while len(old) > len(new):
        gone = max(
            range(len(old)),
            key=lambda place: sum(map(likeness, old[:place] + old[place + 1 :], new)),
        )
        del old[gone], blocks[gone]
    for block, before, after in zip(blocks, old, new, strict=False):
        _merge(block, before, after)
    for keys in new[len(old) :]:
        blocks.append(_section(keys))


def _merge_rows(array: items.Array, old: list[Any], new: Any) -> bool:
    """Change the few items that differ, if there are only a few."""
    if not isinstance(new, list) or len(old) != len(new):
        return False
    changed = [place for place, pair in enumerate(zip(old, new, strict=True)) if not _same(*pair)]
    for place in changed if len(changed) <= _SHORT_LIST else ():
        array[place] = tomlkit.value(_inline(new[place], False))
    return len(changed) <= _SHORT_LIST


def _merge(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], top: bool = False) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and _same(old[key], value):
            continue
        there = table.get(key)
        if isinstance(there, items.InlineTable) and isinstance(value, dict):
            if old[key].keys() == value.keys():
                _merge(there, old[key], value)
                continue
        elif isinstance(there, Mapping) and isinstance(value, dict):
            _merge(there, old[key], value)
            continue
        elif isinstance(there, items.AoT) and _are_tables(value):
            _merge_blocks(there, old[key], value)
            continue
        elif isinstance(there, items.Array) and _merge_rows(there, old[key], value):
            continue
        table[key] = _item(value, top and key not in old)


def _merged(text: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """tomlkit gives the comments above a header to the table before. Here they go with it."""
    mark, lines, lifted = f"#{secrets.token_hex(8)}:", list[str](), list[list[str]]()
    for line in text.split("\n"):
        if _HEADER.fullmatch(line):
            above: list[str] = []
            for is_wanted in (lambda each: each.lstrip()[:1] == "#", lambda each: not each.strip()):
                while lines and is_wanted(lines[-1]):
                    above.insert(0, lines.pop())
            line += f"{mark}{len(lifted)}"
            lifted.append(above)
        lines.append(line)
    document = tomlkit.parse("\n".join(lines))
    _merge(document, old, new, top=True)
    lines = []
    for line in document.as_string().split("\n"):
        line, is_marked, number = line.partition(mark)
        if is_marked:
            above = lifted[int(number)]
            while lines and not lines[-1].strip() and above and not above[0].strip():
                lines.pop()
            lines += above
        elif _HEADER.fullmatch(line) and lines and lines[-1].strip():
            lines.append("")
        lines.append(line)
    return "\n".join(lines)


def _comments(text: str) -> list[tuple[str, str]]:
    """Each comment, after what stands before it on its line."""
    return [
        (text[text.rfind("\n", 0, found.start()) + 1 : found.start()].strip(), found[1].rstrip())
        for found in _TEXT_OR_COMMENT.finditer(text)
        if found[1]
    ]


def _with_every_comment(old: str, new: str) -> str:
    """A comment whose key has gone is kept at the end, with that key."""
    left = collections.Counter(comment for _, comment in _comments(new))
    lost = []
    for before, comment in _comments(old):
        left[comment] -= 1
        if left[comment] < 0:
            lost.append(f"# {before[-_LONGEST_QUOTE:]}  {comment}" if before else comment)
    ending = ["", *[_ORPHANS] * (_ORPHANS not in (*lost, *new.split("\n"))), *lost] * bool(lost)
    return "\n".join([new.rstrip("\n"), *ending, ""])


def rewritten(text: str, data: Mapping[str, Any]) -> str:
    """`text`, changed as little as will make it read as `data`. No comment is lost."""
    with contextlib.suppress(ValueError, TOMLKitError, LookupError, TypeError):
        if _same(old := tomllib.loads(text), data):
            return text
        merged = _with_every_comment(text, _merged(text, old, data))
        if _same(tomllib.loads(merged), data):
            return merged
    # The values matter more than a layout that could not be followed.
    return _with_every_comment(text, tomli_w.dumps(data))
