"""Files of each released format open, whole, and still give their answers."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from riskengine import load_case, load_result, sfpof
from riskengine.version import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_case_and_result_open_and_rerun(version):
    folder = FIXTURES / f"version-{version}"
    stored, case = load_result(folder / "result.h5"), load_case(folder / "case.toml")
    assert stored.attrs["format_version"] == version
    xr.testing.assert_equal(stored, xr.load_dataset(folder / "result.h5"))
    assert load_case(folder / "result.h5") == case
    fresh = sfpof(case)
    for name in ("sfpof", "sfhpof", "cumulative_pof", "detected", "detected_by_size", "hours"):
        assert fresh[name].dims == stored[name].dims
        np.testing.assert_allclose(fresh[name], stored[name], 1e-3, 1e-18)
