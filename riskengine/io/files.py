"""Opening and replacing files, so that a failure is explained and destroys nothing."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import os
import secrets
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from riskengine.core import limits
from riskengine.core.errors import InputError

PathLike = str | os.PathLike[str]

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def read_text(path: PathLike) -> str:
    """Read UTF-8, UTF-16, UTF-32 or else Windows-1252 text, with any line ending."""
    data = read_bytes(path)
    marked = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
    head = data[:200]
    if not marked and head.count(0) > len(head) // 4:
        marked = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in marked[:1] or ["utf-8-sig", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n")
    fix = "check that it is the right file, and if so save it as UTF-8"
    raise InputError("is not text in a known encoding", fix, file=path)


def _identity(path: PathLike) -> str:
    """What two names of one file share on Windows and macOS, which ignore letter case."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def _scratch(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")


def _check_place(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError("is not a file", "give a file name", file=path)
    if not os.path.isdir(path.parent):
        raise InputError("its folder does not exist", f"create {path.parent}", file=path)


def _why_held(target: Path) -> tuple[str, str] | None:
    """Why an existing file may not be replaced now, and the fix."""
    if not os.path.exists(target):
        return None
    try:
        target.open("rb+").close()
    except OSError:
        return "is open in another program, or is read-only", "close it, or choose another name"
    # Only Windows locks an open workbook. Elsewhere, Excel and LibreOffice leave a file beside it.
    for name in (f"~${target.name}", f".~lock.{target.name}#") * (os.name != "nt"):
        if os.path.exists(target.with_name(name)):
            return "is open in a spreadsheet", f"close it; if it is not open, delete {name}"
    return None


def _unwritable(path: PathLike, error: OSError) -> InputError:
    fix = "check the free space and the folder's permissions, and close it in other programs"
    return InputError(f"cannot be written ({_reason(error)})", fix, file=path)


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work, outputs that could not be written or would overwrite an input."""
    taken = {_identity(path): path for path in inputs}
    for path in (Path(output) for output in outputs if output is not None):
        target = Path(os.path.realpath(path))
        if (other := taken.get(_identity(path))) is not None:
            problem = "is also an input or another output"
            if Path(os.path.realpath(other)) != target:
                problem = f"differs from {other} only in letter case, which Windows ignores"
            raise InputError(problem, "choose a new name", file=path)
        _check_place(path)
        if held := _why_held(target):
            raise InputError(*held, file=path)
        try:
            (probe := _scratch(target)).touch()
            probe.unlink()
        except OSError as error:
            raise _unwritable(path, error) from None
        taken[_identity(path)] = path


def _put_in_place(scratch: Path, target: Path, name: PathLike) -> None:
    """If the file was opened during the work, the new one is kept beside it."""
    if _why_held(target) is None:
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
    """Yield a scratch path beside `path`, which takes its place only once it is whole."""
    _check_place(Path(path))
    target = Path(os.path.realpath(path))
    scratch = _scratch(target)
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _put_in_place(scratch, target, path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replace a file with UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
