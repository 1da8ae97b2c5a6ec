import numpy as np
import pytest
from scipy import special, stats

from riskengine import InputError
from riskengine.model.distributions import Lognormal, Mixture, Normal, Tabulated, Weibull
from riskengine.model.service.pod import ExponentialPod, LogLogisticPod, LognormalPod, TabulatedPod

SCORES = np.array([-9.0, -2.0, 0.0, 1.0, 9.0])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(mean=80, sd=4), stats.norm(80, 4)),
        (Lognormal(median=0.01, sigma=1.2), stats.lognorm(1.2, scale=0.01)),
        (Weibull(shape=0.45, scale=4e-5), stats.weibull_min(0.45, scale=4e-5)),
    ],
)
def test_both_tails_are_accurate(ours, theirs):
    values = ours.from_score(SCORES)
    np.testing.assert_allclose(ours.cdf(values), special.ndtr(SCORES), 1e-9)
    np.testing.assert_allclose(ours.sf(values), special.ndtr(-SCORES), 1e-9)
    np.testing.assert_allclose(ours.sf(values), theirs.sf(values), 1e-9)


def test_a_table_keeps_its_point_masses_and_log_tail():
    rows = [[1, 0.9], [2, 0.1], [2, 0.01], [4, 1e-12], [5, 0]]
    table = Tabulated(table=rows, probability="exceedance", interpolation="log")
    np.testing.assert_allclose(table.atoms(), [(1, 0.1), (2, 0.09)])
    np.testing.assert_allclose(
        table.sf([0.5, 1.5, 2, 3, 4.5, 6]), [1, 0.3, 0.01, 1e-7, 5e-13, 0], 1e-9
    )
    np.testing.assert_allclose(
        table.from_score(-special.ndtri([0.95, 0.3, 0.05, 1e-7])), [1, 1.5, 2, 3]
    )


def test_a_table_may_not_leave_its_tail_unstated():
    with pytest.raises(InputError, match="beyond the last size"):
        Tabulated(table=[[0, 0], [1, 0.999]])


def test_a_mixture_keeps_tiny_masses_between_its_components():
    small, large = Lognormal(median=1e-3, sigma=0.2), Lognormal(median=1, sigma=0.2)
    mixture = Mixture(weights=[0.5, 0.5], components=[small, large])
    expected = 0.5 * (small.sf(0.01) - small.sf(0.011))
    assert mixture.masses(np.array([0.01, 0.011]))[0] == pytest.approx(expected, rel=1e-9, abs=0)
    np.testing.assert_allclose(
        mixture.sf(mixture.from_score([1.0, 8.0])), special.ndtr([-1, -8]), 1e-9
    )
    assert np.mean(mixture.sample(np.random.default_rng(0), 10_000) > 0.03) == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize(
    ("pod", "sizes", "expected"),
    [
        (
            LognormalPod(median=0.05, sigma=1, smallest=0.01),
            [0.01, 0.05, 0.01 + 0.04 * np.e],
            [0, 0.5, 0.8413447],
        ),
        (LogLogisticPod(median=2, scale=0.5), [0, 2, 6], [0, 0.5, 0.9]),
        (
            ExponentialPod(rate=2, smallest=1, maximum=0.9),
            [1, 1.5, 99],
            [0, 0.9 * (1 - 1 / np.e), 0.9],
        ),
        (TabulatedPod(table=[[1, 0.2], [3, 0.8]]), [0.5, 2, 9], [0, 0.5, 0.8]),
    ],
)
def test_pod_curves(pod, sizes, expected):
    found, missed = pod.outcomes(np.array(sizes, dtype=float))
    np.testing.assert_allclose(found, expected, 1e-6)
    np.testing.assert_allclose(found + missed, 1, 1e-14)
