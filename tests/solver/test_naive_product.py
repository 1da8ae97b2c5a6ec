"""The solver against the definitions taken literally, on cases unlike the benchmarks."""

import numpy as np
import pytest

from riskengine import sfpof
from validation.naive import naive_product

POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.6}
REPAIR = {"distribution": "lognormal", "median": 0.003, "sigma": 0.6}
VARIANTS = {
    "no inspection": {},
    "a dozen inspections": {
        "inspection": [{"flights": {"first": 12, "every": 8}, "pod": POD, "repair": REPAIR}]
    },
    "two kinds on one flight": {
        "inspection": [
            {"flights": [40, 60], "pod": POD, "repair": REPAIR, "probability": 0.8},
            {
                "hours": [120, 150],
                "pod": {
                    "distribution": "exponential",
                    "rate": 15,
                    "smallest": 0.02,
                    "maximum": 0.9,
                },
                "false_call": 0.05,
                "repair": {"distribution": "weibull", "shape": 2, "scale": 0.01},
            },
        ]
    },
    "a heavy tail past the critical size": {
        "eifs": {"distribution": "weibull", "shape": 0.4, "scale": 0.004},
        "growth": {
            "time": "flights",
            "interpolation": "linear",
            "table": [[0, 0], [70, 0.01], [130, 0.1], [170, 0.5]],
        },
        "inspection": [{"flights": [60], "pod": POD, "repair": REPAIR}],
    },
    "a mixture, and tabulated stress per hour": {
        "eifs": {
            "distribution": "mixture",
            "weights": [0.999, 0.001],
            "components": [REPAIR, {"distribution": "lognormal", "median": 0.05, "sigma": 0.7}],
        },
        "max_stress": {"table": [[18, 0.6], [24, 1e-2], [32, 1e-6], [48, 1e-14]], "per": "hour"},
        "strength": {"toughness": 40, "beta": 1.1},
    },
    "the lowest of three criteria, with a step": {
        "strength": {
            "toughness": {"distribution": "lognormal", "median": 45, "sigma": 0.08},
            "beta": [[0, 1.5], [0.2, 1.1], [1, 1.2]],
            "residual": [[0, 60], [0.1, 45], [0.1, 27], [1, 24]],
            "net_section": {"yield_strength": 55, "width": 2.2, "hole": 0.2, "tips": 2},
        },
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_method_agrees_with_the_flight_by_flight_product(make_case, variant):
    case = make_case(**VARIANTS[variant])
    result = sfpof(case.replace(analysis=case.analysis.replace(tolerance=1e-5)))
    naive = naive_product(case, cell=1 / 8, toughness_step=0.4)
    assert result["converged"].all()
    # The naive product's own error, from its cells of 1/8 flight, sets the margin.
    for method in case.analysis.methods:
        np.testing.assert_allclose(
            result["sfpof"].sel(sfpof_method=method), naive[method], 3e-4, 1e-18
        )
    np.testing.assert_allclose(result["cumulative_pof"], naive["cumulative"], 3e-4, 1e-18)
    if case.inspection:
        found = result["detected"].sel(sfpof_method=["lincoln", "prof-v3.0", "freudenthal"])
        np.testing.assert_allclose(found, naive["detected"], 3e-4)
