"""The kernels' cache, and the exponential that they share."""

import math
import os
import runpy
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

from riskengine.core.jit import exp_pair, inner, kernel

KERNEL = """
import numpy as np
from neighbour import factor
from riskengine.cli.console import announcing_compilation
from riskengine.core.jit import kernel

@kernel
def filled(count):
    return np.full(count, factor())

with announcing_compilation():
    print(filled(3).sum())
"""
NEIGHBOUR = """
from riskengine.core.jit import leaf

@leaf
def factor():
    return {}
"""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder as Linux does")
def test_the_cache_needs_no_writable_package_and_notices_a_neighbours_edit(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "main.py").write_text(KERNEL, encoding="utf-8")
    # A file in the cache folder's place stops even a user whom permissions do not.
    (package / "__pycache__").touch()
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(factor):
        (package / "neighbour.py").write_text(NEIGHBOUR.format(factor), encoding="utf-8")
        command = [sys.executable, package / "main.py"]
        done = subprocess.run(command, capture_output=True, check=True, env=environment)
        return float(done.stdout), b"Compiling" in done.stderr

    assert [run(2.0), run(2.0), run(5.0)] == [(6, True), (6, False), (15, True)]


@kernel
def both(x):
    return exp_pair(x)


def test_the_polynomial_exponential_keeps_its_digits():
    for x in [*np.linspace(-699, 699, 4001), *np.geomspace(1e-300, 1, 99), -1e-20]:
        assert both(x) == pytest.approx((math.exp(x), math.expm1(x)), rel=2e-13, abs=0)
    assert both(-750.0) == (0, -1)


@inner
def lost_in_order(big, small):
    return (big + small) - big


@kernel
def calls_in_order(big, small):
    return lost_in_order(big, small)


def test_an_inner_function_keeps_the_order_of_its_sums():
    assert calls_in_order(1e20, 1.0) == 0


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Make the same kernel anew, as another process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "halving.py"
    source.write_text("def half(x):\n    return x / 2\n", encoding="utf-8")
    return lambda: kernel(runpy.run_path(str(source), run_name="__main__")["half"])


def is_hit(half):
    assert half(3.0) == 1.5
    return bool(half.stats.cache_hits)


DAMAGE = {
    "empty": lambda whole: b"",
    "cut short": lambda whole: whole[: len(whole) // 2],
    "zeros inside": lambda whole: whole[:100] + bytes(200) + whole[300:],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_a_miss_and_is_mended(fresh, tmp_path, ending, damage):
    assert not is_hit(fresh())
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [is_hit(fresh()), is_hit(fresh())] == [False, True]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cache_that_can_be_neither_read_nor_written_is_a_miss(fresh, tmp_path, ending):
    is_hit(fresh())
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.unlink()
    file.mkdir()
    assert [is_hit(fresh()), is_hit(fresh())] == [False, False]


def test_code_for_other_types_is_never_run(fresh, tmp_path):
    half = fresh()
    assert (half(3.0), half(3)) == (1.5, 1.5)
    for_floats, for_integers = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_hit(fresh())


@pytest.mark.parametrize("moment", ["numba:compile", "numba:llvm_lock"])
def test_ctrl_c_stops_a_compilation_even_from_a_finaliser(fresh, moment):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    class Presser(event.Listener):
        def __init__(self):
            self.once = [Finalised()]

        def on_start(self, event):
            self.once.clear()

        def on_end(self, event):
            pass

    half, before = fresh(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), event.install_listener(moment, Presser()):
            half(3.0)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert half(3.0) == 1.5
