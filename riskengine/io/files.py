"""Opening and replacing files, so that a failure is explained and destroys nothing."""

from __future__ import annotations

import codecs
import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from riskengine import limits
from riskengine.errors import InputError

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


def read_bytes(path: PathLike) -> bytes:
    """Read a whole input file, within the size limit."""
    file = require_file(path)
    try:
        if file.stat().st_size > limits.FILE_BYTES:
            problem = f"is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
            raise InputError(problem, "thin it or split it", file=file)
        return file.read_bytes()
    except OSError as error:
        fix = "close it in other programs, and check its permissions"
        raise InputError(f"cannot be read ({_reason(error)})", fix, file=file) from None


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


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work, outputs that have no folder or would overwrite an input."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in (Path(output) for output in outputs if output is not None):
        if os.path.realpath(path) in taken:
            raise InputError("is also an input or another output", "choose a new name", file=path)
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("is not a file", "give a file name", file=path)
        if not os.path.isdir(path.parent):
            raise InputError("its folder does not exist", f"create {path.parent}", file=path)
        taken.add(os.path.realpath(path))


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only once it is whole."""
    check_outputs([path])
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        fix = "check the free space and the folder's permissions, and close it in other programs"
        raise InputError(f"cannot be written ({_reason(error)})", fix, file=path) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replace a file with UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
