"""How kernels are compiled and cached, and the arithmetic that they share."""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import pickle
import signal
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

from riskengine.core.interrupt import uninterrupted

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
    """A checksum of this file and of the modules in `folder`, or in the `kernels` that holds it."""
    if folder.parent.name == "kernels":
        folder = folder.parent
    modules = folder.rglob("*.py") if folder.name == "kernels" else folder.glob("*.py")
    files = [Path(__file__), *sorted(modules)]
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


class _CheckedFiles(IndexDataCacheFile):
    """Cache files that prove themselves whole: damaged machine code would crash, or be wrong."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling damage can raise anything. The next save replaces the file.
            return {}

    def save(self, key: Any, data: Any) -> None:
        # With its key, since a write that fails can leave the index naming another's code.
        content = self._dump((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        if checksum != zlib.crc32(content):
            return None
        saved_key, data = pickle.loads(content)
        return data if saved_key == key else None


class _Cache(FunctionCache):
    """numba's cache, in which whatever cannot be read or written is only a miss."""

    # With these, machine code is loaded without first setting up the compiler, which is a fifth
    # of a short run's time. That leans on numba's internals.
    TESTED_WITH = ("0.68.",)

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            if not numba.__version__.startswith(self.TESTED_WITH):
                return super().load_overload(sig, target_context)
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # A command that ended in the middle of this would leave numba's temporary file behind.
        with contextlib.suppress(Exception), uninterrupted():
            super().save_overload(sig, data)


class _HeldInterrupt(event.Listener):
    """Keeps Ctrl-C until the compiler is between two passes.

    Raised anywhere else, it may fall in a finaliser or in a callback from LLVM, where Python
    prints it and carries on.
    """

    def __init__(self, handler: Callable[..., Any]) -> None:
        self.handler = handler
        self.pressed = False

    def __call__(self, number: int, frame: Any) -> None:
        self.pressed = True

    def on_start(self, event: Any = None) -> None:
        if self.pressed and threading.current_thread() is threading.main_thread():
            self.pressed = False
            self.handler(signal.SIGINT, None)

    def on_end(self, event: Any) -> None:
        pass


def _interruptible(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """`compile_for`, made to stop cleanly at Ctrl-C."""

    def compile_held(signature: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        is_main = threading.current_thread() is threading.main_thread()
        if not (is_main and callable(handler)) or isinstance(handler, _HeldInterrupt):
            return compile_for(signature)
        held = _HeldInterrupt(handler)
        signal.signal(signal.SIGINT, held)
        try:
            with event.install_listener("numba:run_pass", held):
                return compile_for(signature)
        finally:
            signal.signal(signal.SIGINT, handler)
            held.on_start()

    return compile_held


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and cache wherever a folder is writable.

    A kernel may call only code in its own folder, and in this file. The same holds for the
    constants that it reads. A folder named `kernels` counts as one with the folders inside it.
    numba's cache notices edits only in a kernel's own file, so a checksum of the folder and of this
    file is put in the kernel's name. An edit anywhere else would go unnoticed, and the old machine
    code would go on being run.
    """
    function.__qualname__ += f"_{_revision(Path(inspect.getfile(function)).parent)}"
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        compiled.compile = _interruptible(compiled.compile)
        with contextlib.suppress(Exception):  # No folder can hold a cache, or numba has changed.
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _LinkedOnly(JITCodeLibrary):
    """The code of a function that only kernels call, which is optimised once, as part of each.

    numba would optimise it and make machine code of it, with all that it calls, and then do so
    again for each caller in turn. That took over half of the first run's time.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, env: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _CalleeCompiler(Compiler):
    """numba's compiler, for functions that only kernels call."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # This leans on numba's internals, as `_Cache` does.
        if numba.__version__.startswith(_Cache.TESTED_WITH):
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "callee")


def _callee(function: Function, **options: Any) -> Function:
    options = {**_OPTIONS, "no_cfunc_wrapper": True, "pipeline_class": _CalleeCompiler, **options}
    return cast(Function, register_jitable(**options)(function))


def leaf(function: Function) -> Function:
    """Compile into the kernels that call it. It may not allocate, and so counts no references."""
    return _callee(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """As `leaf`, for long or ordered work: not inlined by force, and its sums keep their order."""
    # An option that is left unsaid is taken from the caller.
    return _callee(function, _nrt=False, fastmath=False, forceinline=False)


def helper(function: Function) -> Function:
    """As `inner`, for work that allocates. It compiles much sooner than a `kernel` would."""
    return _callee(function, _nrt=True, fastmath={"contract"}, forceinline=False)
