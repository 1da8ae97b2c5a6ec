"""How the sampler's kernels, which call each other across files, are compiled."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import cast

from numba.extending import register_jitable

from riskengine import jit

# numba's cache notices edits only in a kernel's own file, so each cache name carries them all.
_FOLDER = Path(__file__).parent
_SOURCES = sorted([_FOLDER / "layout.py", Path(__file__), *_FOLDER.glob("*_kernels.py")])
_REVISION = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))


def kernel(function: jit.Function) -> jit.Function:
    """A kernel that Python calls."""
    function.__qualname__ += f"_{_REVISION:08x}"
    return jit.kernel(function)


def inner(function: jit.Function) -> jit.Function:
    """A function that only kernels call. It cannot allocate, and so counts no references."""
    return cast(jit.Function, register_jitable(_nrt=False, error_model="numpy")(function))
