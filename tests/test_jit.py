"""The kernels' cache, and the exponential that they share."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from riskengine.jit import exp_pair, kernel

KERNEL = """
import numpy as np
from neighbour import factor
from riskengine.cli.common import announcing_compilation
from riskengine.jit import kernel

@kernel
def filled(count):
    return np.full(count, factor())

with announcing_compilation():
    print(filled(3).sum())
"""
NEIGHBOUR = """
from riskengine.jit import leaf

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
