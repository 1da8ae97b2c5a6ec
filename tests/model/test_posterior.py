"""A size distribution that is weighted by a likelihood."""

import numpy as np
import pytest

from riskengine.model.distributions import Weibull
from riskengine.model.sizes.posterior import Posterior


def test_sizes_too_extreme_to_integrate_still_count_as_evidence():
    # 3% of this prior lies below 1e-300, and 4% above 1e100.
    prior, none = Weibull(shape=0.005, scale=0.01), np.empty(0)
    posterior = Posterior.of(prior, lambda sizes: np.full(np.shape(sizes), 0.25), none, none)
    assert posterior.evidence == pytest.approx(0.25, rel=1e-6, abs=0)
