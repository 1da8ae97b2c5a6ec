"""Opening and saving documents: the cases and the studies that the page edits.

A document's *stamp* is a digest of its file as the page last saw it. A save must give the stamp, so
it cannot overwrite what another program has written since.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import threading
import tomllib
from pathlib import Path
from typing import Any

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.io import examples
from riskengine.io.case import load_case
from riskengine.io.files import check_outputs, is_result_file, read_bytes, read_text, replacing
from riskengine.io.kinds import kind_of_file
from riskengine.workbench.folder import Folder, checked_name, spare_names
from riskengine.workbench.rewriting import rewritten
from riskengine.workbench.wire import packed

_KINDS = ("case", "growth", "study")
_ELSEWHERE = {
    "fleet": ("describes a simulated fleet", "run `riskengine simulate` on it"),
    "matrix": ("is a risk matrix", "open a case, and name this file under Classify"),
    "table": ("is a table", "open a case, and choose this file in its form or under Fit"),
}
# Windows cannot replace a file that is being read, so the page's reads take this lock too.
_saving = threading.RLock()


class ChangedOnDisk(Exception):
    """The file is not as the page last saw it. `stamp` is what it is now."""

    def __init__(self, stamp: str) -> None:
        self.stamp = stamp


def stamp_of(path: Path) -> str:
    """A digest of a file's bytes. It is empty if there is no such file."""
    with _saving:
        return hashlib.sha256(read_bytes(path)).hexdigest() if os.path.lexists(path) else ""


def parsed(text: str) -> dict[str, Any]:
    """A document's contents, for the page."""
    try:
        return dict(packed(tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The text is not valid TOML: {error}", "correct that line") from None


def _free(path: Path) -> Path:
    """`path`, or if that is taken the first numbered name that is not."""
    return next(each for each in spare_names(path) if not os.path.lexists(each))


def _document(folder: Folder, path: Path, kind: str, text: str, stamp: str) -> dict[str, Any]:
    """A document, for the page. If its text is not TOML it has no `data`, and opens as text."""
    try:
        data = parsed(text)
    except InputError:
        data = None
    return {"path": folder.name_of(path), "kind": kind, "text": text, "data": data, "stamp": stamp}


def open_file(folder: Folder, name: str) -> dict[str, Any]:
    """A case or a study. A result gives its case, under a name that is not yet saved."""
    path = folder.inside(name)
    if is_result_file(path):
        text = rewritten("", load_case(path).to_dict())
        return _document(folder, _free(path.with_suffix(".toml")), "case", text, "")
    # If it changes while it is read, the older stamp makes the next save ask first.
    stamp = stamp_of(path)
    if (kind := kind_of_file(path)) not in _KINDS:
        raise InputError(*_ELSEWHERE[kind], file=name)
    return _document(folder, path, kind, read_text(path), stamp)


def of_kind(folder: Folder, kind: str) -> list[str]:
    """The names of the folder's TOML files of one kind, such as "case"."""
    names = []
    for name in folder.files():
        with contextlib.suppress(InputError):
            if name.lower().endswith(".toml") and kind_of_file(folder.inside(name)) == kind:
                names.append(name)
    return names


def _leading_file(example: Path) -> Path | None:
    """An example's main file, if the page can open it. That of fleet-study is study.toml."""
    files = sorted(example.glob("*.toml")) if example.is_dir() else [example]
    if not files:
        return None
    leading = min(files, key=lambda file: file.stem not in example.stem.split("-"))
    return leading if kind_of_file(leading) in _KINDS else None


def list_examples() -> list[dict[str, Any]]:
    """The examples that the page can open, and those that are only tables to fit."""
    found = []
    for name, about in examples.describe_examples().items():
        source = next(examples.FOLDER.glob(f"{name}.*"), examples.FOLDER / name)
        leading = _leading_file(source)
        if leading or not any(source.glob("*.toml")):
            file = leading.name if leading else None
            about = about.replace("`", "")
            found.append({"name": name, "about": about, "file": file, "copied": source.is_dir()})
    return found


def open_example(folder: Folder, name: str) -> dict[str, Any] | None:
    """A lone case is opened unsaved. An example with several files is first copied in."""
    if (example := next((each for each in list_examples() if each["name"] == name), None)) is None:
        raise InputError(f"{name[:40]!r} is not an example", "choose one from the list")
    if not example["copied"]:
        source = examples.FOLDER / example["file"]
        path = _free(folder.root / source.name)
        return _document(folder, path, kind_of_file(source), read_text(source), "")
    target = _free(folder.root / name)
    examples.write_example(examples.InitRequest(name, target))
    if example["file"] is None:
        return None  # It holds only tables.
    return open_file(folder, folder.name_of(target / example["file"]))


def save(folder: Folder, name: str, text: str, stamp: str) -> str:
    """Write a document, if its file is still as `stamp` says. Returns the new stamp."""
    path = folder.inside(name)
    if not (stamp and path.suffix.lower() == ".toml"):
        checked_name(path.name, (".toml",))
    with _saving:
        if (found := stamp_of(path)) != stamp:
            raise ChangedOnDisk(found)
        ending = "\r\n" if stamp and b"\r\n" in read_bytes(path) else "\n"
        content = text.replace("\n", ending).encode(errors="replace")
        if len(content) > limits.FILE_BYTES:
            problem = f"would be larger than the limit of {limits.FILE_BYTES // 10**6} MB"
            raise InputError(problem, "keep its longest tables in files", file=name)
        check_outputs([path])
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return hashlib.sha256(content).hexdigest()
