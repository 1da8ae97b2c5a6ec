"""Opening and replacing files, so that a failure is explained and destroys nothing."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import os
import secrets
import shutil
import stat
import time
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.interrupt import on_interrupt, uninterrupted

PathLike = str | os.PathLike[str]

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A virus scanner holds a new file for a moment. These are the pauses between tries to rename it.
_PAUSES_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else str(error)


def require_file(path: PathLike) -> Path:
    """Return `path` if it is an ordinary file: reading a device or a pipe might never end."""
    file = Path(path)
    if not os.path.isfile(file):
        if os.path.isdir(file):
            raise InputError("is a folder", "name a file inside it", file=file)
        problem = "is not a file" if os.path.exists(file) else "no such file"
        raise InputError(problem, "check the name and the folder", file=file)
    return file


def is_result_file(path: PathLike) -> bool:
    """Whether `path` is an HDF5 file, whatever its name."""
    try:
        with require_file(path).open("rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def unreadable(path: PathLike, error: OSError) -> InputError:
    """The error for a file that the system would not let us read."""
    fix = "close it in other programs, and check its permissions"
    return InputError(f"cannot be read ({_reason(error)})", fix, file=path)


def read_bytes(path: PathLike) -> bytes:
    """Read a whole input file, within the size limit."""
    file = require_file(path)
    try:
        if file.stat().st_size > limits.FILE_BYTES:
            problem = f"is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
            raise InputError(problem, "thin it or split it", file=file)
        return file.read_bytes()
    except OSError as error:
        raise unreadable(file, error) from None


def _unicode_text(data: bytes) -> str | None:
    """The text of UTF-8, UTF-16 or UTF-32 bytes, or None if they are none of these."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) // 4:
        # In UTF-16 with no mark, every other byte of plain English is zero.
        is_little_endian = head[1::2].count(0) > head[::2].count(0)
        encoding = "utf-16-le" if is_little_endian else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        return None


def is_in_code_page(path: PathLike) -> bool:
    """Whether a file exists and is not Unicode. Nothing in it says which code page it is in."""
    try:
        return _unicode_text(read_bytes(path)) is None
    except InputError:
        return False


def read_text(path: PathLike) -> str:
    """Read UTF-8, UTF-16, UTF-32 or else Windows-1252 text, with any line ending."""
    data = read_bytes(path)
    text = _unicode_text(data)
    if text is None:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
    if text is None or "\0" in text:
        fix = "check that it is the right file, and if so save it as UTF-8"
        raise InputError("is not text in a known encoding", fix, file=path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _identity(path: PathLike) -> str:
    """What two names of one file share on Windows and macOS, which ignore letter case."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`. It is removed afterwards, even after Ctrl-C."""
    folder = parent / f".{secrets.token_hex(6)}.part"

    def remove() -> None:
        # After Ctrl-C a writer is still running, and may add its file during the first attempt.
        for _ in range(3):
            shutil.rmtree(folder, ignore_errors=True)
            if not os.path.lexists(folder):
                return

    with on_interrupt(remove):
        try:
            with uninterrupted():
                # On Windows, a file would keep a private folder's permissions after leaving it.
                folder.mkdir(mode=0o777 if os.name == "nt" else 0o700)
            yield folder
        finally:
            remove()


def _check_target(path: Path) -> None:
    """Refuse a name that no file can have, or whose present contents could not be recovered."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError("is not a file", "give a file name", file=path)
    if not os.path.isdir(path.parent):
        raise InputError("its folder does not exist", f"create {path.parent}", file=path)
    if path.suffix.lower() == ".toml" and is_in_code_page(path):
        problem = "is not in UTF-8, so replacing it could lose its accented or non-Latin text"
        fix = "save it as UTF-8 in a text editor and open it again, or choose another name"
        raise InputError(problem, fix, file=path)


def _in_use(target: Path, name: PathLike) -> InputError | None:
    """Why an existing file may not be replaced now. `name` is what the user called it."""
    if not os.path.exists(target):
        return None
    try:
        target.open("rb+").close()
    except OSError:
        problem = "is open in another program, or is read-only"
        return InputError(problem, "close it, or choose another name", file=name)
    if os.name == "nt":
        return None
    # Only Windows locks an open workbook. Elsewhere, Excel and LibreOffice leave a file beside it.
    for lock in (f"~${target.name}", f".~lock.{target.name}#"):
        if os.path.exists(target.with_name(lock)):
            fix = f"close it; if it is not open, delete {lock}"
            return InputError("is open in a spreadsheet", fix, file=name)
    return None


def _unwritable(path: PathLike, error: OSError) -> InputError:
    fix = "check the free space and the folder's permissions, and close it in other programs"
    return InputError(f"cannot be written ({_reason(error)})", fix, file=path)


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work, outputs that could not be written or would overwrite an input."""
    taken = {_identity(path): path for path in inputs}
    for output in outputs:
        if output is None:
            continue
        path = Path(output)
        target = Path(os.path.realpath(path))
        if (other := taken.get(_identity(path))) is not None:
            problem = "is also an input or another output"
            if Path(os.path.realpath(other)) != target:
                problem = f"differs from {other} only in letter case, which Windows ignores"
            raise InputError(problem, "choose a new name", file=path)
        _check_target(path)
        if refusal := _in_use(target, path):
            raise refusal
        try:
            with scratch_folder(target.parent) as folder:
                (folder / "new").touch()
        except OSError as error:
            raise _unwritable(path, error) from None
        taken[_identity(path)] = path


def _copy_access(old: Path, new: Path) -> None:
    """Give a new file the owner, the group and the permissions of the file that it replaces.

    Each is kept as far as the system allows: only an administrator may give a file away, only a
    member of a group may give it to that group, and some disks have no permissions at all.
    """
    if os.name == "nt" or not os.path.exists(old):
        return
    before = old.stat()
    with contextlib.suppress(OSError):
        os.chown(new, -1, before.st_gid)
    with contextlib.suppress(OSError):
        os.chown(new, before.st_uid, -1)
    with contextlib.suppress(OSError):
        shutil.copystat(old, new)  # The mode, and on Linux any access control list.
    with contextlib.suppress(OSError):
        os.utime(new)  # `copystat` copied the old file's times too.
    if new.stat().st_gid != before.st_gid:
        # What the old group was allowed must not pass to another: it gets what everyone has.
        everyone = before.st_mode & stat.S_IRWXO
        with contextlib.suppress(OSError):
            new.chmod(stat.S_IMODE(before.st_mode) & ~stat.S_IRWXG | everyone << 3)


def _put_in_place(scratch: Path, target: Path, name: PathLike) -> None:
    """If the file was opened during the work, and stays open, the new one is kept beside it."""
    for pause in (0, *_PAUSES_SECONDS):
        time.sleep(pause)
        if _in_use(target, name) is None:
            with contextlib.suppress(PermissionError):
                scratch.replace(target)
                return
    spares = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(1))
    spare = next(path for path in spares if not os.path.lexists(path))
    scratch.rename(spare)
    problem = f"is open in another program, or is read-only, so the new one is {spare.name}"
    raise InputError(problem, "use that, or close the old one and rename it", file=name)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to, which takes the place of `path` only once it is whole.

    The new file keeps the old one's permissions. If `path` is a symbolic link, the link stays, and
    the file that it leads to is replaced.
    """
    _check_target(Path(path))
    target = Path(os.path.realpath(path))
    try:
        with scratch_folder(target.parent) as folder:
            scratch = folder / f"new{target.suffix}"
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            _copy_access(target, scratch)
            with uninterrupted():
                _put_in_place(scratch, target, path)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(path: PathLike, text: str) -> None:
    """Replace a file with UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
