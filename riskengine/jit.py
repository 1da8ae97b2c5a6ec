"""How kernels are compiled and cached, and the arithmetic that they share."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops vectorise; infinities and NaN keep their meaning.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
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
    twos = _rounded(bounded * (1 / _LN2))
    r = bounded - twos * _LN2
    series = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800)))
    series = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * series)))
    series = r * (1 + r * (1 / 2 + r * (1 / 6 + r * series)))
    scale = _power_of_two(twos) if x > -700.0 else 0.0
    return scale * series + scale, scale * series + (scale - 1)


# numba's cache notices edits only in a kernel's own file, so each cache name carries this one's.
with open(__file__, "rb") as _source:
    _REVISION = f"{zlib.crc32(_source.read()):08x}"


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and cache wherever a folder is writable."""
    function.__qualname__ += f"_{_REVISION}"
    options: dict[str, Any] = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can hold a cache.
        return cast(Function, numba.njit(**options)(function))
