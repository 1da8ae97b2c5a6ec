"""The compiled `Four` does what its plain Python form says."""

import numba
import numpy as np

from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of


def test_compiled_arithmetic_equals_that_of_arrays():
    def mixed(given, out):
        running = four(1.0, 2, 3.0, 4.0)
        for row in range(given.shape[0]):
            own = four_at(given, row, 1)
            running += 0.5 * own - running * own[2] + (3 - own) * 2
            put_four(out, row, 2, running)
        return total_of(running)

    given = np.random.default_rng(1).normal(size=(3, 7))[:, 1:]
    compiled, plain = np.zeros((2, 3, 7))
    np.testing.assert_allclose(numba.njit(mixed)(given, compiled), mixed(given, plain), 1e-13)
    np.testing.assert_allclose(compiled, plain, 1e-13)
    assert plain[:, 2:6].all()
