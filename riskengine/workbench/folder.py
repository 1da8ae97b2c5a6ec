"""The one folder that the workbench may read and write."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.io.files import read_bytes, replacing, require_file
from riskengine.io.paths import checking_paths

DOCUMENTS = (".toml", ".h5", ".nc", ".hdf5")
TABLES = (".csv", ".tsv", ".txt", ".dat", ".out", ".sub", ".xlsx", ".xlsm", ".xls")

_MOST_LISTED, _MOST_FOLDERS = 500, 500
_PLAIN_NAME = re.compile(
    r'[^\x00-\x1f\ud800-\udfff<>:"/\\|?*.][^\x00-\x1f\ud800-\udfff<>:"/\\|?*]*'
)
_LONGEST_NAME = 120
# Windows takes these for devices, in any letter case and whatever follows the first dot.
_DEVICE = re.compile(
    r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE
)


def checked_name(name: str, endings: tuple[str, ...]) -> str:
    """A name for a new file, which every system takes, and which has one of `endings`."""
    if len(name) > _LONGEST_NAME or not _PLAIN_NAME.fullmatch(name):
        fix = 'give a short name with no folder, no dot at its start, and none of <>:"/\\|?*'
        raise InputError(f"{name[:60]!r} is not a plain file name", fix)
    if _DEVICE.fullmatch(name):
        raise InputError("is the name of a device on Windows", "choose another name", file=name)
    if not name.lower().endswith(endings):
        raise InputError("is not a known kind of file", f"use {', '.join(endings)}", file=name)
    return name


def spare_names(path: Path) -> Iterator[Path]:
    """`path`, then the same with -2, -3 and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


@dataclass(frozen=True)
class Folder:
    """The folder at `root`, a path with no links in it. The page names files from there."""

    root: Path

    @classmethod
    def around(cls, path: Path | None, root: Path | None = None) -> tuple[Folder, str | None]:
        """The folder to serve for a file or a folder, and the name of any file to open first."""
        if path is not None and os.path.isdir(path):
            path, root = None, root or path
        file = None if path is None else Path(os.path.realpath(require_file(path)))
        if root is None:
            root = Path() if file is None else file.parent
        elif not os.path.isdir(root):
            raise InputError("is not a folder", "check its name", option("folder"), root)
        folder = cls(Path(os.path.realpath(root)))
        if file is None:
            return folder, None
        return folder, folder.name_of(folder.inside(file))

    def inside(self, name: str | Path) -> Path:
        """The path of a file, if it is in the folder once every link is followed."""
        path = self.root / name
        with contextlib.suppress(OSError, ValueError):
            # The text is judged first: on Windows, following a network path would connect to it.
            if all(
                Path(resolve(path)).is_relative_to(self.root)
                for resolve in (os.path.abspath, os.path.realpath)
            ):
                return path
        fix = "copy it into that folder, or start the workbench on a folder that holds it"
        raise InputError("is outside the workbench's folder", fix, file=str(name)[:300])

    def name_of(self, path: Path) -> str:
        """What the page calls a file that is inside."""
        whole = path if path.is_relative_to(self.root) else Path(os.path.abspath(path))
        return whole.relative_to(self.root).as_posix()

    def shortened(self, text: str) -> str:
        """A message, with paths given from the folder."""
        return text.replace(f"{self.root}{os.sep}", "")

    def version_of(self, name: str) -> str:
        """Text that changes whenever the file does. It is empty if there is no such file."""
        try:
            facts = self.inside(name).stat()
        except (InputError, OSError):
            return ""
        return f"{facts.st_mtime_ns}-{facts.st_ctime_ns}-{facts.st_size}"

    @contextlib.contextmanager
    def confining(self, versions: dict[str, str]) -> Iterator[None]:
        """Refuse any named file that is outside, and note in `versions` each that is inside."""

        def check(path: Path) -> None:
            name = self.name_of(self.inside(path))
            versions.setdefault(name, self.version_of(name))

        with checking_paths(check):
            yield

    def files(self) -> list[str]:
        """The first few cases, studies, results and tables, nearest first."""
        found, waiting = [], [self.root]
        for folder in itertools.islice(waiting, _MOST_FOLDERS):
            with contextlib.suppress(OSError), os.scandir(folder) as entries:
                for entry in sorted(entries, key=lambda entry: entry.name.casefold()):
                    if entry.name.startswith((".", "~$", "__")) or entry.is_symlink():
                        continue
                    if entry.is_dir():
                        waiting.append(Path(entry.path))
                    elif entry.name.lower().endswith((*DOCUMENTS, *TABLES)):
                        found.append(self.name_of(Path(entry.path)))
        return found[:_MOST_LISTED]

    def add(self, beside: str, name: str, content: bytes) -> str:
        """Keep an uploaded file in the folder of `beside`. No file is ever replaced."""
        first = self.inside(beside or "-").parent / checked_name(name, (*DOCUMENTS, *TABLES))
        for path in spare_names(first):
            if not os.path.lexists(path):
                with replacing(self.inside(path)) as scratch:
                    scratch.write_bytes(content)
                break
            with contextlib.suppress(InputError):
                if read_bytes(self.inside(path)) == content:
                    break
        return path.name
