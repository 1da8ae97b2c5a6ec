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

# Each of TOML's four kinds of string, so that a # inside one is passed over; or a comment.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|(#[^\n]*)',
    re.DOTALL,
)
_HEADER = re.compile(r"\s*\[\[?\s*[A-Za-z_][\w. -]*\]\]?\s*(#.*)?")
_SHORT_LIST, _LONGEST_QUOTE = 12, 120
_NAME_WEIGHT = 10
_ORPHANS = "# Comments on what has since been removed or replaced:"


def _same(old: Any, new: Any) -> bool:
    """Equality, in which 1 is 1.0 but not true, and nan is nan."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return _same_scalar(old, new)


def _same_scalar(old: Any, new: Any) -> bool:
    if isinstance(old, bool) != isinstance(new, bool):
        return False
    are_both_nan = old != old and new != new
    return bool(old == new or are_both_nan)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        keys = (f"{tomlkit.key(key).as_string()} = {_inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(keys)} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomlkit.item(value).as_string()


def _laid_out(value: Any) -> Any:
    """A key's value, for tomlkit. A long or a nested list has a line for each item."""
    if isinstance(value, list):
        is_nested = any(isinstance(item, list | dict) for item in value)
        if is_nested or len(value) > _SHORT_LIST:
            return tomlkit.value("[\n" + "".join(f"    {_inline(v)},\n" for v in value) + "]")
    return tomlkit.value(_inline(value))


def _section(keys: Mapping[str, Any]) -> items.Table:
    table = tomlkit.table()
    for key, value in keys.items():
        table[key] = _laid_out(value)
    return table


def _item(value: Any, is_section: bool) -> Any:
    if is_section and isinstance(value, dict):
        return _section(value)
    if is_section and _are_tables(value):
        blocks = tomlkit.aot()
        for keys in value:
            blocks.append(_section(keys))
        return blocks
    return _laid_out(value)


def _likeness(first: Mapping[str, Any], second: Mapping[str, Any]) -> int:
    """How many keys two blocks agree on. The same name outweighs the rest."""
    agreed = [key for key in first.keys() & second.keys() if _same(first[key], second[key])]
    return sum(_NAME_WEIGHT if key == "name" else 1 for key in agreed)


def _merge_blocks(blocks: Any, old: list[Any], new: list[Any]) -> None:
    """Change a list of [[blocks]]. Each that is still there keeps its own comments."""
    kept = list(old)

    def likeness_without(place: int) -> int:
        return sum(map(_likeness, kept[:place] + kept[place + 1 :], new))

    # The page does not say which were removed. It is those without which the rest agree best.
    while len(kept) > len(new):
        removed = max(range(len(kept)), key=likeness_without)
        del kept[removed], blocks[removed]
    for block, before, after in zip(blocks, kept, new, strict=False):
        _merge(block, before, after)
    for keys in new[len(kept) :]:
        blocks.append(_section(keys))


def _merge_rows(array: items.Array, old: list[Any], new: Any) -> bool:
    """Change the items that differ, if there are only a few. Returns whether it did."""
    if not isinstance(new, list) or len(old) != len(new):
        return False
    changed = [place for place in range(len(old)) if not _same(old[place], new[place])]
    if len(changed) > _SHORT_LIST:
        return False
    for place in changed:
        array[place] = tomlkit.value(_inline(new[place]))
    return True


def _merge_in_place(item: Any, old: Any, new: Any) -> bool:
    """Change only what differs inside an item, if its shape allows. Returns whether it did."""
    if isinstance(item, Mapping) and isinstance(new, dict):
        if isinstance(item, items.InlineTable) and old.keys() != new.keys():
            return False  # It is on one line, which is written afresh.
        _merge(item, old, new)
        return True
    if isinstance(item, items.AoT) and _are_tables(new):
        _merge_blocks(item, old, new)
        return True
    return isinstance(item, items.Array) and _merge_rows(item, old, new)


def _merge(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], top: bool = False) -> None:
    """Change a tomlkit table that reads as `old`, so that it reads as `new`."""
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old:
            table[key] = _item(value, is_section=top)
        elif not (_same(old[key], value) or _merge_in_place(table[key], old[key], value)):
            table[key] = _item(value, is_section=False)


class _HeaderComments:
    """Keeps the comments above a [header] with that header.

    tomlkit takes them to be the end of the table before, and would move or delete them with it. So
    they are taken out for the edit, and a numbered mark on each header says where they go back.
    """

    def __init__(self) -> None:
        self._mark = f"#{secrets.token_hex(8)}:"
        self._above_each: list[list[str]] = []

    def taken_out(self, text: str) -> str:
        lines: list[str] = []
        for line in text.split("\n"):
            if _HEADER.fullmatch(line):
                above: list[str] = []
                while lines and lines[-1].lstrip().startswith("#"):
                    above.insert(0, lines.pop())
                while lines and _is_blank(lines[-1]):
                    above.insert(0, lines.pop())
                line += f"{self._mark}{len(self._above_each)}"
                self._above_each.append(above)
            lines.append(line)
        return "\n".join(lines)

    def put_back(self, text: str) -> str:
        lines: list[str] = []
        for marked_line in text.split("\n"):
            line, is_marked, number = marked_line.partition(self._mark)
            if is_marked:
                _extend_with_one_gap(lines, self._above_each[int(number)])
            elif _HEADER.fullmatch(line) and lines and not _is_blank(lines[-1]):
                lines.append("")  # A new section stands clear of the one before.
            lines.append(line)
        return "\n".join(lines)


def _is_blank(line: str) -> bool:
    return not line.strip()


def _extend_with_one_gap(lines: list[str], more: list[str]) -> None:
    """Add `more`. If it starts with blank lines, they replace those that `lines` ends with."""
    if more and _is_blank(more[0]):
        while lines and _is_blank(lines[-1]):
            lines.pop()
    lines += more


def _merged(text: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    comments = _HeaderComments()
    document = tomlkit.parse(comments.taken_out(text))
    _merge(document, old, new, top=True)
    return comments.put_back(document.as_string())


def _comments(text: str) -> list[tuple[str, str]]:
    """Each comment, after what stands before it on its line."""
    comments = []
    for found in _TEXT_OR_COMMENT.finditer(text):
        if found[1]:
            line_start = text.rfind("\n", 0, found.start()) + 1
            comments.append((text[line_start : found.start()].strip(), found[1].rstrip()))
    return comments


def _with_every_comment(old: str, new: str) -> str:
    """A comment whose key has gone is kept at the end, with that key."""
    left = collections.Counter(comment for _, comment in _comments(new))
    lost = []
    for before, comment in _comments(old):
        left[comment] -= 1
        if left[comment] < 0:
            lost.append(f"# {before[-_LONGEST_QUOTE:]}  {comment}" if before else comment)
    lines = [new.rstrip("\n")]
    if lost:
        lines.append("")
        if _ORPHANS not in (*lost, *new.split("\n")):
            lines.append(_ORPHANS)
        lines += lost
    return "\n".join(lines) + "\n"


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
