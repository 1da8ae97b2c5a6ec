import numpy as np
import xarray as xr

from riskengine import load_result, save_result


def test_every_kind_of_variable_comes_back_as_xarray_would_write_it(tmp_path):
    dataset = xr.Dataset(
        {
            "numbers": (("name", "row"), [[1.5, np.nan], [np.inf, 1e-300]], {"long_name": "text"}),
            "flags": ("row", [True, False]),
            "texts": ("name", np.array(["", "Flügel ✈"], dtype=object)),
            "none": (("name", "empty"), np.empty((2, 0))),
            "count": 3,
        },
        {
            "name": ["a", "b"],
            "hours": ("row", [1.0, 2.0]),
            "empty": np.empty(0, int),
            "alone": ("x", [1]),
        },
        {"format_version": 1, "riskengine_version": "0", "inputs": "x" * 200_000, "blank": ""},
    )
    save_result(dataset, tmp_path / "ours.h5")
    xr.testing.assert_identical(load_result(tmp_path / "ours.h5"), dataset)
    assert load_result(tmp_path / "ours.h5")["flags"].dtype == bool


def test_a_loaded_result_can_be_cut_down_and_saved_again(tmp_path):
    path = tmp_path / "result.h5"
    save_result(xr.Dataset(coords={"name": ["a", "longer"]}, attrs={"title": "a\0b"}), path)
    save_result(load_result(path).isel(name=[1]), path)
    assert load_result(path)["name"].values.tolist() == ["longer"]
    assert load_result(path).attrs["title"] == "a?b"
