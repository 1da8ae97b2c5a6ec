"""How kernels are compiled and cached, and the arithmetic that they share."""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
}
_LN2 = math.log(2)


@intrinsic
def _power_of_two(context: Any, exponent: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(64)
        whole = builder.sext(builder.fptosi(arguments[0], ir.IntType(32)), bits)
        shifted = builder.shl(builder.add(whole, bits(1023)), bits(52))
        return builder.bitcast(shifted, ir.DoubleType())

    return numba.float64(numba.float64), build


@intrinsic
def _rounded(context: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.call(
            builder.module.declare_intrinsic("llvm.rint", [ir.DoubleType()]), arguments
        )

    return numba.float64(numba.float64), build


@register_jitable(fastmath={"contract"}, inline="never", forceinline=True)
def exp_pair(x: float) -> tuple[float, float]:
    """exp(x) and expm1(x), to 1e-13, in a form that vectorises. Below −700, exp is 0."""
    bounded = min(max(x, -700.0), 700.0)
    twos: float = _rounded(bounded * (1 / _LN2))  # type: ignore[call-arg]
    r = bounded - twos * _LN2
    # Estrin's scheme: its terms do not wait for each other, as Horner's do.
    square = r * r
    fourth = square * square
    low = 1 / 2 + r * (1 / 6) + square * (1 / 24 + r * (1 / 120))
    middle = 1 / 720 + r * (1 / 5040) + square * (1 / 40320 + r * (1 / 362880))
    high = 1 / 3628800 + r * (1 / 39916800)
    series = r + square * (low + fourth * (middle + fourth * high))
    scale = _power_of_two(twos) if x > -700.0 else 0.0
    return scale * series + scale, scale * series + (scale - 1)


@functools.cache
def _revision(folder: Path) -> str:
    """A checksum of this file and of the modules in `folder`."""
    files = [Path(__file__), *sorted(folder.glob("*.py"))]
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


class _QuickCache(FunctionCache):
    """Loads machine code without first setting up the compiler, a fifth of a short run's time."""

    # It leans on numba's internals, so any other version keeps numba's own cache.
    TESTED_WITH = ("0.68.",)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and cache wherever a folder is writable."""
    # numba's cache notices edits only in a kernel's own file. With its neighbours' checksum in its
    # name, it may call into any module beside it.
    function.__qualname__ += f"_{_revision(Path(inspect.getfile(function)).parent)}"
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        with contextlib.suppress(RuntimeError):  # No folder can hold a cache.
            if numba.__version__.startswith(_QuickCache.TESTED_WITH):
                compiled._cache = _QuickCache(function)
            else:
                compiled.enable_caching()
    return cast(Function, compiled)


def leaf(function: Function) -> Function:
    """Compile into the kernels that call it. It may not allocate, and so counts no references."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """As `leaf`, for long or ordered work: not inlined by force, and its sums keep their order."""
    options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options)(function))
