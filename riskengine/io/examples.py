"""The examples that ship with the package: one TOML file each, or a folder of files.

To add one, put it in `examples`. Its first comment describes it, and a line `# Next: riskengine
...` in that comment says how to run it.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.io.files import read_bytes, replacing

FOLDER = Path(__file__).parent.parent / "examples"


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.iterdir()) if path.name[0] not in "._"}


def _opening_comments(path: Path) -> list[str]:
    """The comment that opens an example. In a folder, a file that its name mentions leads."""
    files = sorted(path.glob("*.toml")) or sorted(path.glob("*.*")) if path.is_dir() else [path]
    for file in sorted(files, key=lambda file: file.stem not in path.stem.split("-")):
        lines = read_bytes(file).decode().splitlines()
        if comments := [*itertools.takewhile(lambda line: line[:1] == "#", lines)]:
            return [line[1:].strip() for line in comments]
    return [""]


def describe_examples() -> dict[str, str]:
    """Each example's name, and the first line of the comment that opens it."""
    return {name: _opening_comments(path)[0] for name, path in _shipped().items()}


def next_step(name: str, written: Sequence[Path]) -> str:
    """The example's own `Next:` line, if it has one, naming its files where they were written."""
    source = _shipped()[name]
    places = {file.name: file for file in written} if source.is_dir() else {source.name: written[0]}
    line = next((line for line in _opening_comments(source) if line.startswith("Next:")), "")
    return " ".join(str(places.get(word, word)) for word in line.split())


def copy_example(name: str, target: Path | None, overwrite: bool) -> list[Path]:
    """Copy an example to `target`, and list the files written.

    By default a single case becomes case.toml, and a folder keeps its name.
    """
    source = _shipped().get(name)
    if source is None:
        raise InputError(
            f"'{name}' is not an example", f"choose from {', '.join(_shipped())}", "--example"
        )
    if source.is_dir():
        folder = target or Path(name)
        files = [file for file in sorted(source.rglob("*")) if file.is_file()]
        copies = {folder / file.relative_to(source): file for file in files}
    elif source.suffix != ".toml":
        copies = {
            target / source.name
            if target and target.is_dir()
            else target or Path(source.name): source
        }
    else:
        is_file = target is not None and target.suffix != "" and not target.is_dir()
        copies = {target if target and is_file else (target or Path()) / "case.toml": source}
    for copy in copies:
        if copy.exists() and not overwrite:
            raise InputError("already exists", "give another name, or add --force", file=copy)
    for copy, original in copies.items():
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot be made a folder ({error.strerror})"
            raise InputError(problem, "choose another place", file=copy.parent) from None
        with replacing(copy) as scratch:
            scratch.write_bytes(read_bytes(original))
    return list(copies)
