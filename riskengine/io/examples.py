"""The examples that ship with the package: one TOML file each, or a folder of files.

To add one, put it in `examples`. The first line of its opening comment describes it. A line
`# Next: riskengine ...` in that comment says how to run it, and may name the example as THIS_FILE.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.core.text import listed, quoted
from riskengine.io.files import read_bytes, replacing

FOLDER = Path(__file__).parent.parent / "examples"


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.iterdir()) if path.name[0] not in "._"}


@dataclass(frozen=True)
class InitRequest:
    """The options of `init`. It is a plain dataclass, so that `init` need not wait for pydantic."""

    example: str = "wing-hole"
    """The name of the example to write."""
    path: Path | None = None
    """Where to write it. By default one case becomes case.toml, and a folder keeps its name."""
    force: bool = False
    """Whether to replace files that exist."""

    def __post_init__(self) -> None:
        if self.example not in _shipped():
            fix = f"choose {listed(_shipped(), 'or')}"
            raise InputError(f"{quoted(self.example)} is not an example", fix, option("example"))


def _opening_comment(example: Path) -> list[str]:
    """The lines of the comment that opens an example, without their # signs."""
    files = [example]
    if example.is_dir():
        files = sorted(example.glob("*.toml")) or sorted(example.glob("*.*"))
        # The main file is named after its folder, as study.toml is in fleet-study.
        files.sort(key=lambda file: file.stem not in example.stem.split("-"))
    for file in files:
        lines = read_bytes(file).decode().splitlines()
        comment = list(itertools.takewhile(lambda line: line.startswith("#"), lines))
        if comment:
            return [line.removeprefix("#").strip() for line in comment]
    return [""]


def describe_examples() -> dict[str, str]:
    """Each example's name, and the first line of the comment that opens it."""
    return {name: _opening_comment(path)[0] for name, path in _shipped().items()}


def next_step(name: str, written: Sequence[Path]) -> str:
    """The example's own `Next:` line, if it has one, naming its files where they were written."""
    places = {file.name: file for file in written} | {"THIS_FILE": written[0]}
    for line in _opening_comment(_shipped()[name]):
        if line.startswith("Next:"):
            return " ".join(str(places.get(word, word)) for word in line.split())
    return ""


def _copies(example: Path, target: Path | None) -> dict[Path, Path]:
    """Each file to be written, and the shipped file that it is a copy of."""
    if example.is_dir():
        folder = target or Path(example.name)
        files = [file for file in sorted(example.rglob("*")) if file.is_file()]
        return {folder / file.relative_to(example): file for file in files}
    if target is not None and target.suffix and not target.is_dir():
        return {target: example}
    return {(target or Path()) / "case.toml": example}


def write_example(request: InitRequest) -> list[Path]:
    """Copy an example, and list the files written."""
    copies = _copies(_shipped()[request.example], request.path)
    for copy in copies:
        if copy.exists() and not request.force:
            fix = f"give another name, or add {setting('force')}"
            raise InputError("already exists", fix, file=copy)
    for copy, original in copies.items():
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"this folder cannot be made ({error.strerror})"
            raise InputError(problem, "choose another place", file=copy.parent) from None
        with replacing(copy) as scratch:
            scratch.write_bytes(read_bytes(original))
    return list(copies)
