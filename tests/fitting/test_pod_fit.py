import math

import numpy as np
import pytest

from riskengine import InputError
from riskengine.fitting import fit_pod_hit_miss, fit_pod_signal
from tests.fitting.diagnostics import codes
from validation.checks import pod_fits

SIZES, HITS = np.arange(1.0, 11), [0, 0, 0, 1, 0, 1, 1, 0, 1, 1]


def test_handbook_examples(shared, tmp_path):
    rows = list(pod_fits.comparisons(shared, tmp_path))
    assert len(rows) == 12 and [row for row in rows if not row.passed] == []


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog"])
@pytest.mark.parametrize("scale", ["log", "linear"])
def test_the_cases_curve_is_the_fitted_one(link, scale):
    fit = fit_pod_hit_miss(SIZES, HITS, link=link, size_scale=scale)
    assert fit.curve(factor=25.4)(25.4 * SIZES) == pytest.approx(fit.pod(SIZES), abs=5e-4)
    assert fit.pod([fit.a50, fit.a90]) == pytest.approx([0.5, 0.9])
    assert fit.a90_95 > fit.a90


def test_weak_trials_set_no_bound():
    fit = fit_pod_hit_miss([1, 2, 3, 4], [0, 1, 0, 1])
    assert fit.a90_95 == math.inf and "pod-fit-a90-unbounded" in codes(fit)


@pytest.mark.parametrize("hits", [[0, 0, 1, 1], [1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 1, 0]])
def test_no_maximum(hits):
    with pytest.raises(InputError, match="no maximum"):
        fit_pod_hit_miss([1, 2, 3, 4], hits)


def test_uncensored_signals_are_least_squares():
    signals = SIZES * np.exp(np.random.default_rng(1).normal(0, 0.2, 10))
    fit = fit_pod_signal(SIZES, signals, threshold=3, signal_scale="log")
    slope, intercept = np.polyfit(np.log(SIZES), np.log(signals), 1)
    assert (fit.signal.slope, fit.signal.intercept) == pytest.approx((slope, intercept))
    assert fit.a50 == pytest.approx(math.exp((math.log(3) - intercept) / slope))
    with pytest.raises(InputError, match="does not rise"):
        fit_pod_signal(SIZES, -signals, threshold=-3)
    with pytest.raises(InputError, match="no scatter"):
        fit_pod_signal(SIZES, SIZES, threshold=3, size_scale="linear")
